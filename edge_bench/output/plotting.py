"""How every figure looks. A scheduler keeps its colour and marker everywhere; the colours suit colour-blind readers."""

import io
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from edge_bench.statistics import Estimate

# From the palettes of Okabe and Ito, and of Paul Tol.
_LOOKS = {
    "tree-search": ("#0072B2", "o"),
    "best-shelf": ("#56B4E9", "s"),
    "fifo": ("#E69F00", "v"),
    "static-batch": ("#CC79A7", "^"),
    "learned": ("#D55E00", "D"),
    "index": ("#009E73", "P"),
    "packed-index": ("#117733", "d"),
    "packed": ("#AA4499", "s"),
    "proportional-fair": ("#6699CC", "+"),
    "least-loaded": ("#CC6677", "H"),
    "two-choices": ("#DDCC77", "8"),
    "milp": ("#332288", "X"),
    "edf": ("#999933", "<"),
    "best-channel": ("#44AA99", ">"),
    "nexus": ("#882255", "p"),
    "clipper": ("#664422", "h"),
    "random": ("#999999", "x"),
    "hindsight-bound": ("#000000", "_"),
    "compute limit": ("#000000", ""),
}
_OTHERS = (("#EE3377", "*"), ("#33BBEE", "d"), ("#225555", "H"), ("#555555", "1"), ("#EE7733", "8"))
"""The colours and markers that users' own policies get in turn."""
_LABEL_STEP = 16
"""By how many characters shortened labels are lengthened at a time, until no two read the same."""
_LIMIT_COLOUR = "#000000"
"""The colour of bounds, which are dotted."""
_LINES = ("-", "--", ":", "-.")
_CHARACTERS_PER_INCH = 13
"""Roughly how many characters of a legend fit into an inch."""
_HANDLE_CHARACTERS = 8
"""The room that a legend's sample of a line takes beside its label."""
_MOST_LEGEND_COLUMNS = 4
Look = dict[str, Any]
"""The keywords with which Matplotlib draws a policy's line."""


def looks(policies: Iterable[str]) -> dict[str, Look]:
    """Choose how each policy is drawn.

    Args:
        policies: Their labels. What precedes a comma is the scheduler, so `fifo,drop=hopeless` is a variant of `fifo`.

    Returns:
        A look for each label, no two alike. Variants of one scheduler share a colour, and differ in their dashes.
    """
    known = dict(_LOOKS)
    others = cycle(_OTHERS)
    uses: Counter[str] = Counter()
    found = {}
    for policy in dict.fromkeys(policies):
        name = policy.split(",")[0]
        if name not in known:
            known[name] = next(others)
        colour, marker = known[name]
        found[policy] = _look(colour, marker, variant=uses[colour + marker])
        uses[colour + marker] += 1
    return found


def _look(colour: str, marker: str, variant: int) -> Look:
    """Make one look. `variant` is the number of earlier policies that have this colour and marker."""
    rounds, dashes = divmod(variant, len(_LINES))
    look = {"color": colour, "marker": marker, "markersize": 4.5, "linewidth": 1.5, "linestyle": _LINES[dashes]}
    if colour == _LIMIT_COLOUR and not variant:
        look["linestyle"] = ":"
    if variant:
        look["markerfacecolor"] = "white"
    if rounds:  # The dashes have run out, so a number takes the marker's place.
        look |= {"marker": f"${rounds}$", "markersize": 7}
    return look


def new_figure(panels: int = 1, width: float = 7.0, height: float = 4.4, **shared: Any) -> tuple[Figure, list[Axes]]:
    """Start a figure in our style.

    Args:
        panels: How many plots stand side by side.
        width: The whole figure's width, in inches.
        height: Its height, in inches.
        shared: Keywords for Matplotlib's `subplots`, such as `sharey=True`.

    Returns:
        The figure, and its panels from left to right.
    """
    figure = Figure((width, height), layout="constrained")
    panel_list = list(figure.subplots(1, panels, squeeze=False, **shared)[0])
    for axes in panel_list:
        axes.grid(color="#e6e6e6")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panel_list


def plot_estimates(axes: Axes, x: Sequence[Any], estimates: Sequence[Estimate], look: Look, scale: float = 100) -> None:
    """Draw a line through estimates, with their 95% intervals as bars.

    Args:
        axes: The panel to draw in.
        x: Where each estimate stands.
        estimates: Their values and intervals.
        look: How the line is drawn.
        scale: What the estimates are multiplied by. The default shows fractions as percentages.
    """
    value, low, high = scale * np.array(estimates).T
    axes.plot(x, value, **look)
    if (high > low).any():
        axes.errorbar(x, value, (value - low, high - value), fmt="none", ecolor=look["color"], elinewidth=1, capsize=2)


def plain(name: str, longest: int = 44) -> str:
    """Make a user's name safe as a label.

    Args:
        name: Any text.
        longest: The most characters to show. A longer name is cut in the middle.

    Returns:
        The label, escaped so that Matplotlib does not read it as mathematics.
    """
    if len(name) > longest:
        half = longest // 2
        name = f"{name[:half]}…{name[1 - half :]}"
    return name.replace("$", r"\$")


def plain_labels(names: Sequence[str], longest: int = 44) -> list[str]:
    """Make several names safe as labels, as `plain` does.

    Args:
        names: Any texts.
        longest: The most characters to show. It is raised if different names would read the same.

    Returns:
        A label for each name.
    """
    while True:
        labels = [plain(name, longest) for name in names]
        if len(set(labels)) == len(set(names)):
            return labels
        longest += _LABEL_STEP


def add_legend(figure: Figure, entries: Mapping[str, Look]) -> None:
    """Add a legend below the plot, where it covers nothing.

    Args:
        figure: The figure to add it to.
        entries: Each label, with the look of its line.
    """
    labels = plain_labels(list(entries))
    entry_width = max(map(len, labels)) + _HANDLE_CHARACTERS
    entries_that_fit = int(figure.get_figwidth() * _CHARACTERS_PER_INCH / entry_width)
    columns = max(1, min(entries_that_fit, _MOST_LEGEND_COLUMNS))
    handles = [Line2D([], [], **look) for look in entries.values()]
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=9, handlelength=3)


def to_bytes(figure: Figure, file_format: str = "png") -> bytes:
    """Render a figure.

    Args:
        figure: What to render.
        file_format: "png", "pdf" or "svg".

    Returns:
        The content of a file of that format.
    """
    metadata = None
    if file_format == "pdf":
        metadata = {"CreationDate": None}  # So that the same figure gives the same file.
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The table beside a figure has the name in full.
        figure.savefig(buffer, format=file_format, dpi=130, metadata=metadata)
    return buffer.getvalue()
