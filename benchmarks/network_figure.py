"""What each of the paper's five open problems gains as the load grows: `python benchmarks/network_figure.py OUT_DIR`"""

import sys
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from edge_bench import evaluate
from edge_bench.output import plotting
from edge_bench.statistics import Estimate
from edge_env import load_scenario

WITHOUT: dict[str, tuple[str, dict[str, Any]]] = {
    "three-cells": ("one server", {"servers": [{"position": (100, 100)}]}),
    "two-models": ("one model", {"models": [{"profile": "tx2", "load_seconds": 0.04}]}),
    "split": ("no splits", {"splits": None}),
    "mimo": ("one antenna", {"antennas": 1, "streams": 1}),
    "noma": ("one layer", {"noma_level_db": None}),
}
"""For each preset, what it is without its feature: in words, and as the keys to change."""
LOADS = (0.25, 0.5, 0.75, 1, 1.25, 1.5)
"""The arrival rates, as multiples of each preset's own."""
LEGEND = {
    "packed": "packed",
    "tree-search": "tree-search on the home routes",
    "tree-search,without": "tree-search without the feature",
}
LOOKS = plotting.looks(list(LEGEND))


def completion(preset: str, policy: str, rates: list[float], **keys: Any) -> list[Estimate]:
    """A policy's completion rate at each arrival rate, in a preset with these keys changed."""
    scenarios = [load_scenario(preset, arrival_rate=rate, epochs=400, **keys) for rate in rates]
    return [evaluate(scenario, [policy], seeds=4).results[0].completion for scenario in scenarios]


def draw_panel(axes: Axes, preset: str) -> None:
    """Measure and draw one preset's three curves, and print their values."""
    without, keys = WITHOUT[preset]
    rates = [load * (load_scenario(preset).arrival_rate or 0) for load in LOADS]
    curves = {
        "packed": completion(preset, "packed", rates),
        "tree-search": completion(preset, "tree-search", rates),
        "tree-search,without": completion(preset, "tree-search", rates, **keys),
    }
    for name, estimates in curves.items():
        plotting.plot_estimates(axes, rates, estimates, LOOKS[name])
        print(preset, name, *(f"{100 * estimate.value:.1f}" for estimate in estimates))
    axes.set(title=f"{preset}, against {without}", xlabel="Tasks per second", ylim=(0, 102))
    axes.grid(color="#e6e6e6")
    axes.spines[["top", "right"]].set_visible(False)


def draw_figure() -> Figure:
    """Two rows of three panels: one for each preset, and the last for the legend."""
    figure = Figure((9, 5.6), layout="constrained")
    grid = figure.subplots(2, 3, sharey=True)
    *panels, legend_panel = grid.flat
    for axes, preset in zip(panels, WITHOUT, strict=True):
        draw_panel(axes, preset)
    for axes in grid[:, 0]:
        axes.set_ylabel("Completion rate (%)")
    legend_panel.axis("off")
    lines = [Line2D([], [], **look) for look in LOOKS.values()]
    legend_panel.legend(lines, list(LEGEND.values()), loc="center", frameon=False)
    return figure


if __name__ == "__main__":
    Path(sys.argv[1], "networks.png").write_bytes(plotting.to_bytes(draw_figure()))
