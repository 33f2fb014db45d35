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

SLACK_EDGES = np.arange(0, 1.76, 0.0625)
"""The edges of the picture's cells, in seconds."""
BAND_EDGES = np.geomspace(0.003, 1, 19)
"""The edges of its cells, in shares of the band."""
FEWEST_TASKS = 10
"""A cell with fewer tasks is left blank."""
LOWEST_SHOWN = 90
"""Where the curves' axis starts, in %. An untrained agent can be near 0, which would flatten the rest."""
HIGHEST_SHOWN = 97
"""Where it ends, just above what the shipped weights complete on `busy`."""


def served_share(scheduler: Scheduler) -> np.ndarray:
    """By slack and bandwidth, the share of waiting tasks that are served at once, on `busy`."""
    seen = []

    def watching(problem: edge_env.Problem) -> np.ndarray:
        chosen = np.asarray(scheduler(problem))
        is_served = np.isin(np.arange(len(problem)), chosen)
        seen.append([problem.rows["slack"], problem.bandwidth, is_served])
        return chosen

    edge_env.run(watching, edge_env.load_scenario("busy", epochs=8000), seed=0)
    slack, bandwidth, is_served = np.hstack(seen)
    waiting, _, _ = np.histogram2d(bandwidth, slack, (BAND_EDGES, SLACK_EDGES))
    served, _, _ = np.histogram2d(bandwidth, slack, (BAND_EDGES, SLACK_EDGES), weights=is_served)
    return np.where(waiting >= FEWEST_TASKS, served / np.maximum(waiting, 1), np.nan)


def who_is_served() -> Figure:
    """Which tasks the tree search serves at once, beside those that the learned scheduler does."""
    figure, panels = plotting.new_figure(2, width=7.6, height=3.6, sharey=True)
    schedulers = {"tree-search": baselines.tree_search, "learned": agents.load("busy")}
    for axes, (name, scheduler) in zip(panels, schedulers.items(), strict=True):
        mesh = axes.pcolormesh(SLACK_EDGES, 100 * BAND_EDGES, 100 * served_share(scheduler), vmin=0, vmax=100)
        axes.set(title=name, xlabel="Slack (s); an epoch is 0.25 s", yscale="log")
    panels[0].set_yticks([1, 10, 100], ["1", "10", "100"])
    panels[0].set_ylabel("Share of the band it needs (%)")
    figure.colorbar(mesh, ax=panels, label="Served in this epoch (%)")
    return figure


def title_of(run: Path) -> str:
    """A training run's algorithm, and whether it began by imitating."""
    settings = json.loads((run / "run.json").read_text())["settings"]
    if settings.get("imitate"):
        return f"{settings['algo']} after imitation"
    return str(settings["algo"])


def learning_curves(runs: list[Path]) -> Figure:
    """For each training run's folder, a panel of its completion rate in validation against the tree search's."""
    figure, panels = plotting.new_figure(len(runs), width=8.4, height=3.2, sharey=True)
    looks = plotting.looks(["learned", "tree-search"])
    for axes, run in zip(panels, runs, strict=True):
        for name, look in looks.items():
            points = EventAccumulator(str(run / "tensorboard" / name)).Reload().Scalars("validation/completion_rate")
            thousands_of_steps = [point.step / 1000 for point in points]
            percent_completed = [100 * point.value for point in points]
            axes.plot(thousands_of_steps, percent_completed, **look | {"markersize": 3})
        axes.set(title=title_of(run), xlabel="Steps (thousands)")
    panels[0].set_ylim(LOWEST_SHOWN, HIGHEST_SHOWN)
    panels[0].set_ylabel("Completion in validation (%)")
    plotting.add_legend(figure, looks)
    return figure


if __name__ == "__main__":
    out, *runs = map(Path, sys.argv[1:])
    (out / "who-is-served.png").write_bytes(plotting.to_bytes(who_is_served()))
    if runs:
        (out / "learning-curves.png").write_bytes(plotting.to_bytes(learning_curves(runs)))
