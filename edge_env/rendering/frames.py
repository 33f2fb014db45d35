"""One epoch as a picture: the queue, the band's shares, and the batch shrinking from block to block."""

import numpy as np
from PIL import Image, ImageDraw

from edge_env.rendering.canvas import (
    EXIT_COLOURS,
    FAINT,
    HEIGHT,
    LOST_SPEED,
    TRACK,
    WIDTH,
    Canvas,
    Panel,
    colour,
    draw_axis,
    write,
    write_heading,
    write_title,
)
from edge_env.rendering.epoch import Epoch
from edge_env.rendering.places import draw_map
from edge_env.rendering.text import as_text as as_text  # Both releases had it in this module.

_QUEUE = Panel(left=16, top=76, width=330, height=284)
_BAND = Panel(left=384, top=76, width=320, height=44)
_BATCH = Panel(left=384, top=176, width=320, height=184)
_FEWEST_TASKS = 40
"""A panel has room for at least this many tasks, so that its scale stays still while there are few."""
_NARROWEST_LABELLED = 12
"""A block that is no wider than this has no room for its batch size."""


def as_picture(epoch: Epoch) -> np.ndarray:
    """Draw an epoch of a system with one route, as an RGB array. With positions, a map replaces the queue."""
    image = Image.new("RGB", (WIDTH, HEIGHT), "white")
    canvas = ImageDraw.Draw(image)
    write_title(canvas, epoch.title())
    draw_legend(canvas, epoch.problem.profile.exits)
    if epoch.devices is None:
        draw_queue(canvas, epoch)
    else:
        draw_map(canvas, epoch, [colour(exit) for exit in epoch.problem.exit[epoch.batch]])
    _draw_band(canvas, epoch, _BAND)
    _draw_batch(canvas, epoch, _BATCH)
    return np.array(image)


def draw_legend(canvas: Canvas, exits: int) -> None:
    """Show the colour of each exit, and that of a task that waits, at the top right."""
    write(canvas, 384, 20, "Exit")
    for exit in range(1, min(exits, len(EXIT_COLOURS)) + 1):
        _draw_swatch(canvas, 382 + 34 * exit, colour(exit), str(exit))
    _draw_swatch(canvas, 644, FAINT, "waits")


def _draw_swatch(canvas: Canvas, left: int, fill: str, label: str) -> None:
    canvas.rectangle((left, 14, left + 12, 26), fill)
    write(canvas, left + 16, 20, label)


def draw_queue(canvas: Canvas, epoch: Epoch, panel: Panel = _QUEUE) -> None:
    """Draw a bar for each task, as long as its slack. A task that is served has its exit's colour."""
    write_heading(canvas, panel, "Queue: a bar for each task")
    spacing = panel.height / max(epoch.waiting, _FEWEST_TASKS)
    thickness = max(spacing - 2, 0)
    for place, row in enumerate(epoch.by_deadline()):
        task = epoch.problem.records[row]
        top = panel.top + place * spacing
        length = max(1, panel.width * task["slack"] / epoch.longest_slack)
        fill = colour(task["exit"]) if row in epoch.batch else FAINT
        canvas.rectangle((panel.left, top, panel.left + length, top + thickness), fill)
    draw_axis(canvas, panel, "slack to its deadline", f"{epoch.longest_slack:.2f} s")


def draw_shares(canvas: Canvas, panel: Panel, shares: np.ndarray, fills: list[str]) -> None:
    """Draw a band as wide as the panel, filled from the left with these shares in these colours."""
    canvas.rectangle(panel.corners, TRACK)
    left = float(panel.left)
    for share, fill in zip(shares, fills, strict=True):
        right = left + panel.width * share
        canvas.rectangle((left, panel.top, right, panel.bottom), fill, "white")
        left = right


def _draw_band(canvas: Canvas, epoch: Epoch, panel: Panel) -> None:
    write_heading(canvas, panel, epoch.band_title())
    served = np.sort(epoch.problem.records[epoch.batch], order="exit")
    draw_shares(canvas, panel, served["bandwidth"], [colour(exit) for exit in served["exit"]])


def _draw_batch(canvas: Canvas, epoch: Epoch, panel: Panel) -> None:
    """Draw a column for each block, as wide as its time and as high as its batch, in the colours of the exits."""
    is_slowed = epoch.share() < 1
    key = "tasks by block" if is_slowed else "tasks in each block"  # The share makes the heading longer.
    write_heading(canvas, panel, f"{epoch.gpu_title()}; {key}")
    canvas.rectangle(panel.corners, LOST_SPEED if is_slowed else TRACK)
    blocks = epoch.blocks()
    slot = epoch.problem.compute_slot or 1
    task_height = (panel.height - 20) / max(blocks[0].size, _FEWEST_TASKS)

    left = float(panel.left)
    for index, block in enumerate(blocks):
        right = left + panel.width * block.seconds / slot
        # The tasks that go on to later blocks are painted over the column, so each exit's own tasks stay in sight.
        for exit, later_block in enumerate(blocks[index:], start=index + 1):
            if later_block.size:
                top = panel.bottom - later_block.size * task_height
                canvas.rectangle((left, top, right, panel.bottom), colour(exit), "white")
        if right - left > _NARROWEST_LABELLED:
            write(canvas, (left + right) / 2, panel.bottom - block.size * task_height - 10, str(block.size), "mm")
        left = right
    draw_axis(canvas, panel, "time in the compute slot", f"{1000 * slot:.0f} ms")
