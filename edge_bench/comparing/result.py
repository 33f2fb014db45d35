"""One policy's part of an evaluation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from edge_bench.comparing.fairness import Fairness, fairness_in
from edge_bench.comparing.metrics import is_a_bound
from edge_bench.comparing.totals import PERCENTILES, Totals, record_of
from edge_bench.statistics import Estimate, mean_over_worlds, ratio, with_runs
from edge_env.simulation.rollout import Outcome

_RATE = (0.0, 1.0)
"""The least and the most that a rate can be."""
_DIFFERENCE = (-1.0, 1.0)
"""The same for a difference of two rates."""
_NONE_COMPLETED = (
    "no task was completed. Check that the keys are in seconds, Hz and bits, and that the policy chooses any task; "
    "pack never serves one of negative worth"
)


@dataclass(frozen=True)
class Result:
    """How one policy did in an evaluation. Rates are fractions, and times are seconds.

    For a group of training runs, estimates are means over the runs, and their intervals cover the runs as well as the
    worlds. Its counts and latencies are those of all runs together.

    Attributes:
        policy: Its label in the table.
        options: The options that it played with, whether they were given or tuned.
        outcomes: What became of the tasks in each of the worlds 0, 1, 2... A group has them run after run.
        reference: The reference's outcomes in the same worlds; None if the problems are too large for the tree search.
        runs: A group's result for each of its runs. It is empty for a single policy.
        measured: For each of the user's metrics, its value for each of the `outcomes`; None if there are no metrics.
    """

    policy: str
    options: dict[str, Any]
    outcomes: list[Outcome]
    reference: list[Outcome] | None
    runs: tuple["Result", ...] = ()
    measured: dict[str, list[float]] | None = None

    @property
    def run_count(self) -> int:
        """How many training runs it rests on; 1 for a single policy."""
        return len(self.runs) or 1

    @property
    def seeds(self) -> int:
        """How many worlds each run played."""
        return len(self.outcomes) // self.run_count

    def _by_run(self, values: Sequence[float] | np.ndarray) -> np.ndarray:
        """Arrange a value for each outcome as a table, with a row for each run and a column for each world."""
        return np.reshape(values, (-1, self.seeds))

    def counts(self, name: str) -> np.ndarray:
        """Collect one field of every world's outcome.

        Args:
            name: A field of `Outcome`, such as "generated", "completed", "expired", "overflowed" or "gpu_seconds".

        Returns:
            An array with that field's value for each of the `outcomes`.
        """
        return np.array([getattr(outcome, name) for outcome in self.outcomes])

    @cached_property
    def totals(self) -> Totals:
        """The tasks `generated`, `completed`, `expired`, `overflowed` and `late` in all worlds, and the `notes`."""
        return Totals.of(record_of(outcome) for outcome in self.outcomes)

    @property
    def _generated(self) -> np.ndarray:
        """How many tasks arrived in each world. That is the same in every run."""
        return self.counts("generated")[: self.seeds]

    @property
    def completion(self) -> Estimate:
        """The share of all tasks that were completed in time, with its 95% interval."""
        completed = self._by_run(self.counts("completed"))
        over_worlds = ratio(completed.mean(axis=0), self._generated, _RATE)
        return with_runs(over_worlds, [self._rate_of_each_run(completed)], _RATE)

    @property
    def difference(self) -> Estimate | None:
        """Its completion rate minus the reference's, paired world by world; None if there is no `reference`."""
        if self.reference is None:
            return None
        own = self._by_run(self.counts("completed"))
        rival = self._by_run([outcome.completed for outcome in self.reference])
        over_worlds = ratio(own.mean(axis=0) - rival.mean(axis=0), self._generated, _DIFFERENCE)
        if self.is_the_reference:
            return over_worlds
        return with_runs(over_worlds, [self._rate_of_each_run(own), self._rate_of_each_run(rival)], _DIFFERENCE)

    @property
    def is_the_reference(self) -> bool:
        """Whether it is what the others are paired with."""
        return self.outcomes is self.reference

    def _rate_of_each_run(self, completed: np.ndarray) -> np.ndarray:
        return completed.sum(axis=1) / self._generated.sum()

    @cached_property
    def fairness(self) -> Fairness:
        """The `worst_device`'s completion rate and the `jain_index`, with 95% intervals; each None without devices."""
        return Fairness.of([fairness_in(outcome) for outcome in self.outcomes], self.run_count)

    @property
    def metrics(self) -> dict[str, Estimate | None]:
        """Each of the user's metrics as its mean over the worlds, with its 95% interval; None if it has no value."""
        return {name: mean_over_worlds(self._by_run(values)) for name, values in (self.measured or {}).items()}

    def remarks(self) -> list[str]:
        """Return the lines that a reader needs on its runs, on a rate of 0 and on worlds that a metric leaves out."""
        lines = []
        if self.totals.generated and not self.totals.completed:
            lines.append(_NONE_COMPLETED)
        if self.runs:
            rates = ", ".join(f"{100 * run.completion.value:.2f}" for run in self.runs)
            lines.append(remark_on_runs(self._by_run(self.counts("completed")), f"complete {rates}%"))
        for name, values in (self.measured or {}).items():
            left_out = np.count_nonzero(~np.isfinite(self._by_run(values)).all(axis=0))
            if left_out and has_a_schedule(self):
                lines.append(f"{name} leaves out {left_out} of {self.seeds} worlds, in which it is no finite number")
        return lines

    @cached_property
    def latencies(self) -> np.ndarray:
        """The seconds from request to result of every completed task, world after world."""
        latency = np.concatenate([outcome.latency for outcome in self.outcomes])
        return latency[~np.isnan(latency)]

    @cached_property
    def percentiles(self) -> list[float] | None:
        """The 50th, 95th and 99th percentiles of the `latencies`, in seconds; None if no task was completed."""
        if not len(self.latencies):
            return None
        return np.percentile(self.latencies, PERCENTILES).tolist()

    @property
    def decision_seconds(self) -> float | None:
        """The wall-clock seconds of one decision, as the median of the worlds' medians; None if none was timed."""
        times = [outcome.decision_seconds for outcome in self.outcomes if outcome.decision_seconds is not None]
        if not times:
            return None
        return float(np.median(times))

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain data, as it stands in the `results` that `--json` writes.

        Returns:
            The `policy` and its `options`; the `completion_rate` with its `ci95` and `per_seed`; the counts of
                `totals`; the `difference` with its `difference_ci95`; `latency_seconds` by percentile;
                `decision_seconds`; the `notes`; the `value` and `ci95` of the `worst_device`, the `jain_index` and
                each of the `metrics`; and the same data for each of a group's `runs`. What could not be measured is
                None.
        """
        latency: Sequence[float | None] = self.percentiles or [None] * len(PERCENTILES)
        difference, difference_low, difference_high = self.difference or (None, None, None)
        totals = self.totals.to_dict()
        notes = totals.pop("notes")
        return {
            "policy": self.policy,
            "options": self.options,
            "completion_rate": self.completion.value,
            "ci95": [self.completion.low, self.completion.high],
            "per_seed": self._rates_by_seed(),
            **totals,
            "difference": difference,
            "difference_ci95": [difference_low, difference_high],
            "latency_seconds": {f"p{level}": value for level, value in zip(PERCENTILES, latency, strict=True)},
            "decision_seconds": self.decision_seconds,
            "notes": notes,
            **{name: _as_data(estimate) for name, estimate in self.fairness._asdict().items()},
            "metrics": {name: _as_data(estimate) for name, estimate in self.metrics.items()},
            "runs": [run.to_dict() for run in self.runs],
        }

    def _rates_by_seed(self) -> list[float | None]:
        """Each world's completion rate, as the mean over the runs; None for a world without tasks."""
        completed = self._by_run(self.counts("completed")).mean(axis=0).tolist()
        pairs = zip(completed, self._generated.tolist(), strict=True)
        return [done / arrived if arrived else None for done, arrived in pairs]

    def to_row(self) -> dict[str, Any]:
        """Give the result as one row of a table, as `--csv` writes it.

        Returns:
            What `to_dict` gives, less `per_seed`, with one value in each column: an interval has the columns `_low`
                and `_high`, each latency percentile has its own, and options and notes are text. `runs` is their
                number, and a metric's columns start with `metric_`.
        """
        row = self.to_dict()
        del row["per_seed"]
        row["options"] = " ".join(f"{key}={value}" for key, value in self.options.items())
        for name in ("ci95", "difference_ci95"):
            low, high = row.pop(name)
            row[f"{name}_low"] = low
            row[f"{name}_high"] = high
        for name, seconds in row.pop("latency_seconds").items():
            row[f"latency_{name}_seconds"] = seconds
        # These come last, so that the other columns keep their places.
        row["notes"] = "; ".join(row.pop("notes"))
        for name in ("runs", *Fairness._fields):
            del row[name]
        row["runs"] = self.run_count
        row |= self.fairness.to_row()
        for name, metric in row.pop("metrics").items():
            row[f"metric_{name}"] = metric["value"]
            row[f"metric_{name}_ci95_low"], row[f"metric_{name}_ci95_high"] = metric["ci95"]
        return row


def remark_on_runs(completed: np.ndarray, figures: str) -> str:
    """Say what a group's intervals cover.

    Args:
        completed: The tasks that it completed, with a row for each run and a column for each world.
        figures: What the runs do, such as "complete 91.20, 90.85%".

    Returns:
        A line to show below a table.
    """
    if len(completed) == 1:
        return "one run, so its intervals leave training out"
    line = f"its {len(completed)} runs {figures}; its intervals cover runs and worlds"
    if len(np.unique(completed, axis=0)) < len(completed):
        line += ". Some runs did alike in every world: check that they were trained with different seeds"
    return line


def _as_data(estimate: Estimate | None) -> dict[str, Any]:
    value, low, high = map(_finite, estimate or (None, None, None))
    return {"value": value, "ci95": [low, high]}


def _finite(number: float | None) -> float | None:
    """None in the place of infinity, which JSON cannot hold."""
    if number is None or not math.isfinite(number):
        return None
    return number


def has_a_schedule(result: Result) -> bool:
    """Whether it says what became of each task. A bound gives only counts."""
    return not any(is_a_bound(outcome) for outcome in result.outcomes)
