"""The two pictures of docs/learned.md: `python benchmarks/learning_figures.py OUT_DIR RUN...`"""

import json
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import agents
import baselines
import edge_env
from edge_bench.output import plotting
from edge_env.epoch.problem import Scheduler

SLACK_EDGES, BAND_EDGES, FEWEST = np.arange(0, 1.76, 0.0625), np.geomspace(0.003, 1, 19), 10


def served_share(scheduler: Scheduler) -> np.ndarray:
    """By slack and bandwidth, the share of waiting tasks that are served at once, on `busy`."""
    seen = []

    def watching(problem: edge_env.Problem) -> np.ndarray:
        chosen = np.asarray(scheduler(problem))
        seen.append([problem.rows["slack"], problem.bandwidth, np.isin(np.arange(len(problem)), chosen)])
        return chosen

    edge_env.run(watching, edge_env.load_scenario("busy", epochs=8000), seed=0)
    slack, bandwidth, served = np.hstack(seen)
    waiting, taken = (np.histogram2d(bandwidth, slack, (BAND_EDGES, SLACK_EDGES), weights=w)[0] for w in (None, served))
    return np.where(waiting >= FEWEST, taken / np.maximum(waiting, 1), np.nan)


def who_is_served() -> Figure:
    figure, panels = plotting.new_figure(2, width=7.6, height=3.6, sharey=True)
    schedulers = {"tree-search": baselines.tree_search, "learned": agents.load("busy")}
    for axes, (name, scheduler) in zip(panels, schedulers.items(), strict=True):
        mesh = axes.pcolormesh(SLACK_EDGES, 100 * BAND_EDGES, 100 * served_share(scheduler), vmin=0, vmax=100)
        axes.set(title=name, xlabel="Slack (s); an epoch is 0.25 s", yscale="log")
    panels[0].set_yticks([1, 10, 100], ["1", "10", "100"])
    panels[0].set_ylabel("Share of the band it needs (%)")
    figure.colorbar(mesh, ax=panels, label="Served in this epoch (%)")
    return figure


def curves(runs: list[Path]) -> Figure:
    figure, panels = plotting.new_figure(len(runs), width=7.6, height=3.2)
    looks = plotting.looks(["learned", "tree-search"])
    for axes, run in zip(panels, runs, strict=True):
        for name, look in looks.items():
            points = EventAccumulator(str(run / "tensorboard" / name)).Reload().Scalars("validation/completion_rate")
            axes.plot([p.step / 1000 for p in points], [100 * p.value for p in points], **look | {"markersize": 3})
        axes.set(title=json.loads((run / "run.json").read_text())["settings"]["algo"], xlabel="Steps (thousands)")
    panels[0].set_ylabel("Completion in validation (%)")
    plotting.add_legend(figure, looks)
    return figure


if __name__ == "__main__":
    out, *runs = map(Path, sys.argv[1:])
    (out / "who-is-served.png").write_bytes(plotting.to_bytes(who_is_served()))
    if runs:
        (out / "learning-curves.png").write_bytes(plotting.to_bytes(curves(runs)))
