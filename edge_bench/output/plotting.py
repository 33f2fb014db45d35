"""How every figure looks. A scheduler keeps its colour and marker everywhere; the colours suit colour-blind readers."""

import io
import warnings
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
    "packed": ("#AA4499", "*"),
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
_LINES = ("-", "--", ":", "-.")
Look = dict[str, Any]


def looks(policies: Iterable[str]) -> dict[str, Look]:
    """Line properties by policy. Variants of one scheduler differ in their dashes."""
    known, others = dict(_LOOKS), cycle(_OTHERS)
    found: dict[str, Look] = {}
    for policy in dict.fromkeys(policies):
        name = policy.split(",")[0]
        colour, marker = known[name] = known.get(name) or next(others)
        variant = sum(other.split(",")[0] == name for other in found)
        found[policy] = {"color": colour, "marker": marker, "markersize": 4.5, "linewidth": 1.5}
        found[policy] |= {"linestyle": ":" if colour == "#000000" else _LINES[variant % len(_LINES)]}
        found[policy] |= {"markerfacecolor": "white"} if variant else {}
    return found


def new_figure(panels: int = 1, width: float = 7.0, height: float = 4.4, **shared: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure((width, height), layout="constrained")
    panel_list = list(figure.subplots(1, panels, squeeze=False, **shared)[0])
    for axes in panel_list:
        axes.grid(color="#e6e6e6")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panel_list


def plot_estimates(axes: Axes, x: Sequence[Any], estimates: Sequence[Estimate], look: Look, scale: float = 100) -> None:
    """A line with its 95% intervals as bars."""
    value, low, high = scale * np.array(estimates).T
    axes.plot(x, value, **look)
    if (high > low).any():
        axes.errorbar(x, value, (value - low, high - value), fmt="none", ecolor=look["color"], elinewidth=1, capsize=2)


def plain(name: str, longest: int = 44) -> str:
    """A user's name as a label: never read as mathematics, and short enough to leave room for the plot."""
    short = name if len(name) <= longest else f"{name[: longest // 2]}…{name[1 - longest // 2 :]}"
    return short.replace("$", r"\$")


def add_legend(figure: Figure, entries: Mapping[str, Look]) -> None:
    """Below the plot, where it covers nothing."""
    labels = [plain(name) for name in entries]
    columns = max(1, min(4, int(figure.get_figwidth() * 13 / (max(map(len, labels)) + 8))))
    handles = [Line2D([], [], **look) for look in entries.values()]
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=9, handlelength=3)


def to_bytes(figure: Figure, file_format: str = "png") -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The table beside a figure has the name in full.
        figure.savefig(
            buffer, format=file_format, dpi=130, metadata={"CreationDate": None} if file_format == "pdf" else None
        )
    return buffer.getvalue()
