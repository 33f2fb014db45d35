"""What all pictures share: their size, colours, lettering and panels. Lengths are in pixels, and y runs downwards."""

from functools import cache
from typing import Any, NamedTuple, TypeAlias

from PIL import ImageDraw, ImageFont

Canvas: TypeAlias = ImageDraw.ImageDraw

WIDTH = 720
HEIGHT = 400
INK = "#222222"
"""For text and axes."""
FAINT = "#b8b8b8"
"""For tasks that wait."""
TRACK = "#eeeeee"
"""For the unused part of a band or a slot."""
LOST_SPEED = "#f9d9d4"
"""For a server that is slowed or down."""
ALARM = "#c0281b"
"""For the cross on a server that is down."""
EXIT_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")


class Panel(NamedTuple):
    """A rectangle of the picture, in which one thing is drawn."""

    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        """The x of its right edge."""
        return self.left + self.width

    @property
    def bottom(self) -> float:
        """The y of its lower edge."""
        return self.top + self.height

    @property
    def corners(self) -> tuple[float, float, float, float]:
        """Its left, top, right and bottom, which is how Pillow takes a rectangle."""
        return self.left, self.top, self.right, self.bottom


def colour(number: int) -> str:
    """The colour of an exit or of a server, counted from 1. The colours repeat."""
    return EXIT_COLOURS[(number - 1) % len(EXIT_COLOURS)]


def write(canvas: Canvas, x: float, y: float, text: str, anchor: str = "lm", size: int = 13) -> None:
    """Write a line of text, in a font of `size` pixels, with its middle at height y.

    `anchor` is Pillow's: it puts the text's left end ("lm"), middle ("mm") or right end ("rm") at x.
    """
    canvas.text((x, y), text, INK, _font(size), anchor)


def write_title(canvas: Canvas, text: str) -> None:
    """Write the title of the whole picture."""
    write(canvas, 16, 20, text, size=18)


def write_heading(canvas: Canvas, panel: Panel, text: str) -> None:
    """Write a heading above a panel."""
    write(canvas, panel.left, panel.top - 16, text, size=15)


def draw_axis(canvas: Canvas, panel: Panel, name: str, end: str) -> None:
    """Draw an axis along the bottom of a panel, with 0 at its left, `name` in its middle and `end` at its right."""
    canvas.line((panel.left, panel.bottom, panel.right, panel.bottom), INK)
    y = panel.bottom + 16
    write(canvas, panel.left, y, "0", "lm")
    write(canvas, (panel.left + panel.right) / 2, y, name, "mm")
    write(canvas, panel.right, y, end, "rm")


@cache
def _font(size: int) -> Any:
    return ImageFont.load_default(size)
