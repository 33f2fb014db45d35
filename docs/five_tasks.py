"""Draw the timeline of idea.md from that page's own program: `python docs/five_tasks.py`"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

import baselines
import edge_env
from edge_env.epoch.problem import Scheduler
from edge_env.simulation.rollout import Outcome

PAGE = Path(__file__).with_name("idea.md")
NAMES = "ABCDE"
"""The tasks, in arrival order."""
_UPLOAD_COLOUR = "#9FD3F2"
_BLOCK_COLOURS = ("#F5C766", "#D55E00")
_WAITING = {"color": "#777777", "linestyle": ":", "marker": "o", "markevery": [0], "markersize": 4}
_DEADLINE = {"color": "black", "linestyle": "", "marker": "|", "markersize": 14, "markeredgewidth": 2}


class Epoch(NamedTuple):
    """One choice of a scheduler."""

    start_ms: float
    problem: edge_env.Problem
    chosen: np.ndarray
    """The rows of the problem that were served."""

    def block_ms(self) -> list[float]:
        """How long each block of the batch takes."""
        exits = self.problem.exit[self.chosen]
        times = []
        for block, seconds in enumerate(self.problem.profile.block_seconds, start=1):
            batch_size = np.count_nonzero(exits >= block)
            times.append(1000 * seconds[batch_size - 1] if batch_size else 0.0)
        return times


def run_the_page() -> dict[str, Any]:
    """Run the page's program, and return the names that it defines."""
    (program,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    names: dict[str, Any] = {}
    exec(program, names)
    return names


def play(scheduler: Scheduler, scenario: edge_env.Scenario) -> tuple[list[Epoch], Outcome]:
    """Play the example, and return each epoch's choice and the outcome."""
    epochs: list[Epoch] = []

    def recording(problem: edge_env.Problem) -> np.ndarray:
        chosen = np.sort(scheduler(problem))
        # No epoch of the example is skipped, since its queue is empty only at the end.
        start_ms = 1000 * scenario.period * (len(epochs) + 1)
        epochs.append(Epoch(start_ms, problem, chosen))
        return chosen

    return epochs, edge_env.run(recording, scenario, seed=0)


def _draw_tasks(axes: Axes, first: Epoch, slot_ms: float, served_at: dict[int, float]) -> None:
    """Draw each task's arrival, its wait and its deadline."""
    for task in range(len(NAMES)):
        arrival = first.start_ms - 1000 * first.problem.waited[task]
        due = first.start_ms + slot_ms + 1000 * first.problem.slack[task]
        axes.plot([arrival, served_at.get(task, due)], [task, task], **_WAITING)
        axes.plot(due, task, **_DEADLINE)
        if task not in served_at:
            axes.text(due + 6, task, "lost", color="#B00020", weight="bold", va="center")


def _draw_epoch(axes: Axes, epoch: Epoch, slot_ms: float) -> None:
    """Draw each served task's upload, and the blocks that it runs."""
    problem = epoch.problem
    for row in epoch.chosen:
        task = problem.id[row]
        upload = axes.barh(task, slot_ms, left=epoch.start_ms, height=0.7, color=_UPLOAD_COLOUR)
        axes.bar_label(upload, [f"{problem.bandwidth[row]:.1f} of the band"], label_type="center", fontsize=9)
        start = epoch.start_ms + slot_ms
        for block, duration in enumerate(epoch.block_ms()[: problem.exit[row]]):
            axes.barh(task, duration, left=start, height=0.7, color=_BLOCK_COLOURS[block])
            start += duration


def _draw_timeline(axes: Axes, title: str, scheduler: Scheduler, scenario: edge_env.Scenario) -> None:
    epochs, outcome = play(scheduler, scenario)
    slot_ms = 1000 * scenario.slot
    served_at = {}
    for epoch in epochs:
        _draw_epoch(axes, epoch, slot_ms)
        for task in epoch.problem.id[epoch.chosen]:
            served_at[task] = epoch.start_ms
    _draw_tasks(axes, epochs[0], slot_ms, served_at)

    axes.set_title(f"{title}: {outcome.completed} of {outcome.generated} completed", loc="left", weight="bold")
    axes.set_yticks(range(len(NAMES)), list(NAMES))
    axes.set_ylim(len(NAMES) - 0.4, -0.6)
    axes.set_xticks(slot_ms * np.arange(5))
    axes.set_xlim(0, 4.3 * slot_ms)
    axes.tick_params(labelbottom=True, left=False)
    axes.grid(axis="x", color="#CCCCCC")
    axes.set_axisbelow(True)
    axes.spines[["top", "right", "left"]].set_visible(False)


def main() -> None:
    page = run_the_page()
    figure = Figure(figsize=(6.4, 4.8), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True)
    _draw_timeline(upper, "The best for one epoch", baselines.tree_search, page["scenario"])
    _draw_timeline(lower, "Looking ahead", page["look_ahead"], page["scenario"])
    lower.set_xlabel("time in ms; each slot lasts from one grey line to the next")
    legend = [
        Line2D([], [], label="waits", **_WAITING),
        Patch(color=_UPLOAD_COLOUR, label="uploads"),
        Patch(color=_BLOCK_COLOURS[0], label="block 1"),
        Patch(color=_BLOCK_COLOURS[1], label="block 2"),
        Line2D([], [], label="deadline", **_DEADLINE),
    ]
    figure.legend(handles=legend, loc="outside upper center", ncols=len(legend), frameon=False)
    figure.savefig(PAGE.parent / "figures/five-tasks.png", dpi=150)


if __name__ == "__main__":
    main()
