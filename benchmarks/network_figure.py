"""Draws what each of the paper's five open problems gains as the load grows. Takes the folder for the picture."""

import sys
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from edge_bench import evaluate
from edge_bench.output import plotting
from edge_env import load_scenario

WITHOUT = {
    "three-cells": ("one server", {"servers": [{"position": (100, 100)}]}),
    "two-models": ("one model", {"models": [{"profile": "tx2", "load_seconds": 0.04}]}),
    "split": ("no splits", {"splits": None}),
    "mimo": ("one antenna", {"antennas": 1, "streams": 1}),
    "noma": ("one layer", {"noma_level_db": None}),
}
LOADS = (0.25, 0.5, 0.75, 1, 1.25, 1.5)
LOOKS = plotting.looks(["packed", "tree-search", "tree-search,without"])
NAMES = ("packed", "tree-search on the home routes", "tree-search without the feature")

figure = Figure((9, 5.6), layout="constrained")
*panels, spare = figure.subplots(2, 3, sharey=True).flat
for axes, (name, (without, keys)) in zip(panels, WITHOUT.items(), strict=True):
    rates = [load * (load_scenario(name).arrival_rate or 0) for load in LOADS]
    for (policy, look), changes in zip(LOOKS.items(), ({}, {}, keys), strict=True):
        scenarios = (load_scenario(name, arrival_rate=rate, epochs=400, **changes) for rate in rates)
        estimates = [evaluate(own, [policy.split(",")[0]], 4).results[0].completion for own in scenarios]
        plotting.plot_estimates(axes, rates, estimates, look)
        print(name, policy, *(f"{100 * estimate.value:.1f}" for estimate in estimates))
    axes.set(title=f"{name}, against {without}", xlabel="Tasks per second", ylim=(0, 102))
    axes.grid(color="#e6e6e6")
    axes.spines[["top", "right"]].set_visible(False)
for axes in panels[::3]:
    axes.set_ylabel("Completion rate (%)")
spare.axis("off")
spare.legend([Line2D([], [], **look) for look in LOOKS.values()], NAMES, loc="center", frameon=False)
Path(sys.argv[1], "networks.png").write_bytes(plotting.to_bytes(figure))
