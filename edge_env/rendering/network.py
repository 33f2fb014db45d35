"""A network's epoch as a picture: a map of who went to which server, and each server's band and batch."""

import numpy as np
from PIL import Image, ImageDraw

from edge_env.rendering.frames import FAINT, INK, SIZE, TRACK, Epoch, colour, draw_legend, draw_queue, write

_LEAST_PITCH = 44


def as_network_picture(epoch: Epoch) -> np.ndarray:
    servers = len(epoch.problem.profiles)
    pitch = max(_LEAST_PITCH, min(300 // servers, 100))
    image = Image.new("RGB", (SIZE[0], max(SIZE[1], 80 + servers * pitch)), "white")
    canvas = ImageDraw.Draw(image)
    write(canvas, 16, 20, epoch.title(), size=18)
    if epoch.sites is None:
        draw_legend(canvas, epoch.problem.profiles[0].exits)
        draw_queue(canvas, epoch, left=16, top=76, width=330, height=284)
    else:
        _draw_map(canvas, epoch, left=16, top=76, width=330, height=308)
    write(canvas, 384, 60, "Shares of the band; tasks in each block", size=15)
    for server in range(servers):
        _draw_server(canvas, epoch, server, left=384, top=76 + server * pitch, width=320, height=pitch)
    return np.array(image)


def _draw_map(canvas: ImageDraw.ImageDraw, epoch: Epoch, left: int, top: int, width: int, height: int) -> None:
    assert epoch.sites is not None and epoch.places is not None
    fixed = np.vstack([epoch.sites, [(0, 0), epoch.area] if any(epoch.area) else epoch.places])
    low, span = fixed.min(axis=0), np.ptp(fixed, axis=0).clip(1)
    scale = min((width - 20) / span[0], (height - 20) / span[1])

    def at(place: np.ndarray) -> tuple[float, float]:
        x, y = (np.clip(place - low, 0, span) - span / 2) * scale
        return left + width / 2 + x, top + height / 2 - y

    write(canvas, left, top - 16, f"Map, {span[0]:,.0f} by {span[1]:,.0f} m; grey tasks wait", size=15)
    canvas.rectangle((left, top, left + width, top + height), outline=FAINT)
    for row in np.flatnonzero(epoch.problem.home):
        canvas.circle(at(epoch.places[row]), 2, FAINT)
    for row, server in zip(epoch.batch, epoch.problem.server[epoch.batch].tolist(), strict=True):
        canvas.line((*at(epoch.places[row]), *at(epoch.sites[server])), colour(server + 1))
        canvas.circle(at(epoch.places[row]), 3, colour(server + 1))
    for server, (x, y) in enumerate(map(at, epoch.sites)):
        canvas.rectangle((x - 9, y - 9, x + 9, y + 9), "white", colour(server + 1), 2)
        write(canvas, x, y, str(server), "mm")


def _draw_server(
    canvas: ImageDraw.ImageDraw, epoch: Epoch, server: int, left: int, top: int, width: int, height: int
) -> None:
    rows, bar, slot = np.sort(epoch.on(server), order="exit"), (height - 20) / 2, epoch.problem.compute_slot or 1
    name = "" if epoch.sites is None else f"{server}. "
    write(canvas, left, top + 7, f"{name}{epoch.band_title(server)}; {epoch.gpu_title(server)}")
    for layer in range(epoch.layers):
        x, y, thick = float(left), top + 16 + layer * bar / epoch.layers, bar / epoch.layers - 2
        canvas.rectangle((left, y, left + width, y + thick), TRACK)
        for row in rows[rows["band"] % epoch.layers == layer]:
            fill = colour(row["exit"] if epoch.sites is None else server + 1)
            canvas.rectangle((x, y, x + width * row["bandwidth"], y + thick), fill, "white")
            x += width * row["bandwidth"]
    x, y = float(left), top + 16 + bar
    canvas.rectangle((left, y, left + width, y + bar), TRACK)
    for size, seconds in epoch.blocks(server):
        end = x + width * seconds / slot
        if size:
            canvas.rectangle((x, y, end, y + bar), "white", INK)
        if end - x > 14:
            write(canvas, (x + end) / 2, y + bar / 2, str(size), "mm")
        x = end
