"""One epoch as a picture or as text: the queue, the band's shares, and the batch shrinking from block to block."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from edge_env.epoch.problem import Problem

SIZE = (720, 400)
INK, FAINT, TRACK = "#222222", "#b8b8b8", "#eeeeee"
EXIT_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
_TEXT_ROWS, _TEXT_BAR = 12, 30


class Epoch(NamedTuple):
    number: int
    problem: Problem
    served: np.ndarray | None
    """None before the decision."""
    longest_slack: float
    layers: int = 1
    sites: np.ndarray | None = None
    """Where the servers are, if they have places."""
    places: np.ndarray | None = None
    """Where each row's task is."""
    area: tuple[float, float] = (0, 0)

    @property
    def batch(self) -> np.ndarray:
        return np.empty(0, int) if self.served is None else self.served

    def title(self) -> str:
        served = "" if self.served is None else f", {len(self.served)} served"
        return f"Epoch {self.number}: {self.problem.home.sum()} waiting{served}"

    def on(self, server: int) -> np.ndarray:
        """The rows that it serves."""
        return self.problem.records[self.batch[self.problem.server[self.batch] == server]]

    def blocks(self, server: int = 0) -> list[tuple[int, float]]:
        """Each block's batch size and time."""
        rows = self.on(server)
        return list(zip(*self.problem.profiles[server].batch(rows["exit"], rows["entry"]), strict=True))

    def by_deadline(self) -> np.ndarray:
        """A row for each task: the one that is served, or else its home."""
        problem = self.problem
        shown = np.union1d(self.batch, np.flatnonzero(problem.home & ~np.isin(problem.task, problem.task[self.batch])))
        return shown[np.argsort(problem.records["slack"][shown], kind="stable")]

    def band_title(self, server: int = 0) -> str:
        rows = self.on(server)
        used = np.bincount(rows["band"] % self.layers, rows["bandwidth"], self.layers)
        return f"Band: {' and '.join(f'{share:.0%}' for share in used)} used"

    def gpu_title(self, server: int = 0) -> str:
        busy = sum(seconds for _, seconds in self.blocks(server))
        return f"GPU: {1000 * busy:.0f} of {1000 * (self.problem.compute_slot or 0):.0f} ms"


def as_text(epoch: Epoch) -> str:
    problem, order = epoch.problem, epoch.by_deadline()
    lines = [epoch.title(), "task exit   band  slack to its deadline (* served)"]
    for task in order[:_TEXT_ROWS]:
        row = problem.records[task]
        bar = ("*" if task in epoch.batch else "-") * max(1, round(_TEXT_BAR * row["slack"] / epoch.longest_slack))
        lines.append(f"{row['task']:4} {row['exit']:4} {min(row['bandwidth'], 9.99):6.1%} {row['slack']:5.2f} s {bar}")
    if len(order) > _TEXT_ROWS:
        lines.append(f"and {len(order) - _TEXT_ROWS} with later deadlines")
    for server in range(len(problem.profiles)):
        sizes = " > ".join(str(size) for size, _ in epoch.blocks(server))
        lines += [f"Server {server}"] * (len(problem.profiles) > 1)
        lines += [epoch.band_title(server), f"{epoch.gpu_title(server)}; batch size by block: {sizes}"]
    return "\n".join([*lines, ""])


def as_picture(epoch: Epoch) -> np.ndarray:
    image = Image.new("RGB", SIZE, "white")
    canvas = ImageDraw.Draw(image)
    write(canvas, 16, 20, epoch.title(), size=18)
    draw_legend(canvas, epoch.problem.profile.exits)
    draw_queue(canvas, epoch, left=16, top=76, width=330, height=284)
    _draw_band(canvas, epoch, left=384, top=76, width=320, height=44)
    _draw_batch(canvas, epoch, left=384, top=176, width=320, height=184)
    return np.array(image)


@cache
def _font(size: int) -> Any:
    return ImageFont.load_default(size)


def write(canvas: ImageDraw.ImageDraw, x: float, y: float, text: str, anchor: str = "lm", size: int = 13) -> None:
    canvas.text((x, y), text, INK, _font(size), anchor)


def colour(exit: int) -> str:
    return EXIT_COLOURS[(exit - 1) % len(EXIT_COLOURS)]


def draw_legend(canvas: ImageDraw.ImageDraw, exits: int) -> None:
    write(canvas, 384, 20, "Exit")
    for exit in range(1, min(exits, len(EXIT_COLOURS)) + 1):
        canvas.rectangle((382 + 34 * exit, 14, 394 + 34 * exit, 26), colour(exit))
        write(canvas, 398 + 34 * exit, 20, str(exit))
    canvas.rectangle((644, 14, 656, 26), FAINT)
    write(canvas, 660, 20, "waits")


def draw_axis(canvas: ImageDraw.ImageDraw, left: int, right: int, y: int, name: str, end: str) -> None:
    canvas.line((left, y, right, y), INK)
    for x, text, anchor in ((left, "0", "lm"), ((left + right) / 2, name, "mm"), (right, end, "rm")):
        write(canvas, x, y + 16, text, anchor)


def draw_queue(canvas: ImageDraw.ImageDraw, epoch: Epoch, left: int, top: int, width: int, height: int) -> None:
    write(canvas, left, top - 16, "Queue: a bar for each task", size=15)
    pitch = height / max(epoch.problem.home.sum(), 40)
    for place, task in enumerate(epoch.by_deadline()):
        row, y = epoch.problem.records[task], top + place * pitch
        end = left + max(1, width * row["slack"] / epoch.longest_slack)
        canvas.rectangle((left, y, end, y + max(pitch - 2, 0)), colour(row["exit"]) if task in epoch.batch else FAINT)
    draw_axis(canvas, left, left + width, top + height, "slack to its deadline", f"{epoch.longest_slack:.2f} s")


def _draw_band(canvas: ImageDraw.ImageDraw, epoch: Epoch, left: int, top: int, width: int, height: int) -> None:
    write(canvas, left, top - 16, epoch.band_title(), size=15)
    canvas.rectangle((left, top, left + width, top + height), TRACK)
    x = float(left)
    for row in np.sort(epoch.problem.records[epoch.batch], order="exit"):
        canvas.rectangle((x, top, x + width * row["bandwidth"], top + height), colour(row["exit"]), "white")
        x += width * row["bandwidth"]


def _draw_batch(canvas: ImageDraw.ImageDraw, epoch: Epoch, left: int, top: int, width: int, height: int) -> None:
    write(canvas, left, top - 16, f"{epoch.gpu_title()}; tasks in each block", size=15)
    canvas.rectangle((left, top, left + width, top + height), TRACK)
    blocks, slot = epoch.blocks(), epoch.problem.compute_slot or 1
    x, bottom, pitch = float(left), top + height, (height - 20) / max(blocks[0][0], 40)
    for block, (size, seconds) in enumerate(blocks):
        end = x + width * seconds / slot
        for exit, (entering, _) in enumerate(blocks[block:], block + 1):  # Later exits are painted over earlier ones.
            if entering:
                canvas.rectangle((x, bottom - entering * pitch, end, bottom), colour(exit), "white")
        if end - x > 12:
            write(canvas, (x + end) / 2, bottom - size * pitch - 10, str(size), "mm")
        x = end
    draw_axis(canvas, left, left + width, bottom, "time in the compute slot", f"{1000 * slot:.0f} ms")
