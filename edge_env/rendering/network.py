"""A network's epoch as a picture: a map of who went to which server, and each server's band and batch."""

import numpy as np
from PIL import Image, ImageDraw

from edge_env.rendering.canvas import (
    HEIGHT,
    INK,
    LOST_SPEED,
    TRACK,
    WIDTH,
    Canvas,
    Panel,
    colour,
    write,
    write_heading,
    write_title,
)
from edge_env.rendering.epoch import Epoch
from edge_env.rendering.frames import draw_legend, draw_queue, draw_shares
from edge_env.rendering.places import draw_map

_SERVERS = Panel(left=384, top=76, width=320, height=300)
"""The servers share this panel's height."""
_LOWEST_SERVER = 44
"""A server's strip gets at least this height. With many servers, the picture grows."""
_HIGHEST_SERVER = 100
"""A server's strip gets at most this height."""
_NARROWEST_LABELLED = 14
"""A block that is no wider than this has no room for its batch size."""


def as_network_picture(epoch: Epoch) -> np.ndarray:
    """Draw an epoch of a network, as an RGB array. Where tasks have no places, it has the queue instead of a map."""
    server_height = max(_LOWEST_SERVER, min(int(_SERVERS.height) // epoch.servers, _HIGHEST_SERVER))
    image = Image.new("RGB", (WIDTH, max(HEIGHT, 80 + epoch.servers * server_height)), "white")
    canvas = ImageDraw.Draw(image)
    write_title(canvas, epoch.title())
    if epoch.places is None:
        draw_legend(canvas, epoch.problem.profiles[0].exits)
        draw_queue(canvas, epoch)
    else:
        draw_map(canvas, epoch, [colour(server + 1) for server in epoch.problem.server[epoch.batch].tolist()])
    write_heading(canvas, _SERVERS, "Shares of the band; tasks in each block")
    for server in range(epoch.servers):
        panel = _SERVERS._replace(top=_SERVERS.top + server * server_height, height=server_height)
        _draw_server(canvas, epoch, server, panel)
    return np.array(image)


def _draw_server(canvas: Canvas, epoch: Epoch, server: int, panel: Panel) -> None:
    """Draw a line of text, the server's band below it, and its batch below that."""
    heading = f"{epoch.band_title(server)}; {epoch.gpu_title(server)}"
    if epoch.sites is not None:
        heading = f"{server}. {heading}"
    write(canvas, panel.left, panel.top + 7, heading)
    band = panel._replace(top=panel.top + 16, height=(panel.height - 20) / 2)
    _draw_layers(canvas, epoch, server, band)
    _draw_blocks(canvas, epoch, server, band._replace(top=band.bottom))


def _draw_layers(canvas: Canvas, epoch: Epoch, server: int, panel: Panel) -> None:
    """Draw a strip for each layer of the band. Beside a map it has the server's colour, and else those of the exits."""
    served = np.sort(epoch.on(server), order="exit")
    for layer in range(epoch.layers):
        rows = served[served["band"] % epoch.layers == layer]
        if epoch.places is None:
            fills = [colour(exit) for exit in rows["exit"]]
        else:
            fills = [colour(server + 1)] * len(rows)
        top = panel.top + layer * panel.height / epoch.layers
        strip = panel._replace(top=top, height=panel.height / epoch.layers - 2)
        draw_shares(canvas, strip, rows["bandwidth"], fills)


def _draw_blocks(canvas: Canvas, epoch: Epoch, server: int, panel: Panel) -> None:
    """Draw the compute slot, with a box for each block that is as wide as its time and gives its batch size."""
    canvas.rectangle(panel.corners, LOST_SPEED if epoch.share(server) < 1 else TRACK)
    slot = epoch.problem.compute_slot or 1
    left = float(panel.left)
    for block in epoch.blocks(server):
        right = left + panel.width * block.seconds / slot
        if block.size:
            canvas.rectangle((left, panel.top, right, panel.bottom), "white", INK)
        if right - left > _NARROWEST_LABELLED:
            write(canvas, (left + right) / 2, panel.top + panel.height / 2, str(block.size), "mm")
        left = right
