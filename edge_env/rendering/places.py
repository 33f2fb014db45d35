"""The map: where the servers, the devices and the tasks are, and who is served by whom."""

from collections.abc import Callable

import numpy as np

from edge_env.rendering.canvas import ALARM, FAINT, LOST_SPEED, Canvas, Panel, colour, write, write_heading
from edge_env.rendering.epoch import Epoch

_MAP = Panel(left=16, top=76, width=330, height=308)
_SERVER_RADIUS = 9
"""Half the side of a server's square."""
_WAITING_DEVICE = "#777777"
"""Darker than the ring of an idle one."""

_PixelOf = Callable[[np.ndarray], tuple[float, float]]


def draw_map(canvas: Canvas, epoch: Epoch, served_colours: list[str], panel: Panel = _MAP) -> None:
    """Draw each device, or else each task, as a dot. One that is served has a line to its server.

    Args:
        canvas: What to draw on.
        epoch: An epoch that has `places`.
        served_colours: A colour for each row of its batch.
        panel: Where the map goes.
    """
    assert epoch.places is not None
    corner, extent = _view(epoch)
    pixels_per_metre = min((panel.width - 20) / extent[0], (panel.height - 20) / extent[1])

    def pixel_of(place: np.ndarray) -> tuple[float, float]:
        """North is up, and a place outside the view is drawn at its edge."""
        from_centre = np.clip(place - corner, 0, extent) - extent / 2
        east, north = from_centre * pixels_per_metre
        return panel.left + panel.width / 2 + east, panel.top + panel.height / 2 - north

    key = "grey tasks wait" if epoch.devices is None else "grey waits, a ring is idle"
    write_heading(canvas, panel, f"Map, {extent[0]:,.0f} by {extent[1]:,.0f} m; {key}")
    canvas.rectangle(panel.corners, outline=FAINT)
    _draw_unserved(canvas, epoch, pixel_of)
    for row, fill in zip(epoch.batch, served_colours, strict=True):
        task = pixel_of(epoch.places[row])
        if epoch.sites is not None:
            canvas.line([task, pixel_of(epoch.sites[epoch.problem.server[row]])], fill)
        canvas.circle(task, 3, fill)
    if epoch.sites is not None:
        for server, site in enumerate(epoch.sites):
            _draw_server(canvas, server, pixel_of(site), epoch.share(server))


def _view(epoch: Epoch) -> tuple[np.ndarray, np.ndarray]:
    """The south-west corner of what the map shows, and its width and height, in metres."""
    in_view = [points for points in (epoch.sites, epoch.reach) if points is not None]
    if any(epoch.area):
        in_view.append(np.array([(0, 0), epoch.area]))
    elif epoch.places is not None:
        in_view.append(epoch.places)
    points = np.vstack(in_view)
    return points.min(axis=0), np.ptp(points, axis=0).clip(1)


def _draw_unserved(canvas: Canvas, epoch: Epoch, pixel_of: _PixelOf) -> None:
    """Draw a ring for each device, and a dot wherever a task waits. Those that are served are painted over later."""
    assert epoch.places is not None
    waiting = epoch.places[epoch.problem.home]
    if epoch.devices is None:
        for place in waiting:
            canvas.circle(pixel_of(place), 2, FAINT)
        return
    for place in epoch.devices:
        canvas.circle(pixel_of(place), 3, outline=FAINT)
    for place in waiting:
        canvas.circle(pixel_of(place), 3, _WAITING_DEVICE)


def _draw_server(canvas: Canvas, server: int, pixel: tuple[float, float], share: float) -> None:
    """Draw a numbered square, tinted from the top by the speed that it has lost, and crossed out if it is down."""
    x, y = pixel
    box = Panel(x - _SERVER_RADIUS, y - _SERVER_RADIUS, 2 * _SERVER_RADIUS, 2 * _SERVER_RADIUS)
    canvas.rectangle(box.corners, "white")
    if share < 1:
        canvas.rectangle(box._replace(height=box.height * (1 - share)).corners, LOST_SPEED)
    canvas.rectangle(box.corners, outline=colour(server + 1), width=2)
    if share == 0:
        canvas.line((box.left - 3, box.top - 3, box.right + 3, box.bottom + 3), ALARM, 2)
        canvas.line((box.left - 3, box.bottom + 3, box.right + 3, box.top - 3), ALARM, 2)
    write(canvas, x, y, str(server), "mm")
