"""One policy's part of an evaluation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from edge_bench.comparing.totals import PERCENTILES, Totals, record_of
from edge_bench.statistics import Estimate, ratio
from edge_env.simulation.rollout import Outcome


@dataclass(frozen=True)
class Result:
    """How one policy did in an evaluation. Rates are fractions, and times are seconds.

    Attributes:
        policy: Its label in the table.
        options: The options that it played with, whether they were given or tuned.
        outcomes: What became of the tasks in each of the worlds 0, 1, 2...
        reference: The tree search's outcomes in the same worlds; None if the problems are too large for it.
    """

    policy: str
    options: dict[str, Any]
    outcomes: list[Outcome]
    reference: list[Outcome] | None

    def counts(self, name: str) -> np.ndarray:
        """Collect one field of every world's outcome.

        Args:
            name: A field of `Outcome`, such as "generated", "completed", "expired", "overflowed" or "gpu_seconds".

        Returns:
            An array with that field's value for each world, in the order of the seeds.
        """
        return np.array([getattr(outcome, name) for outcome in self.outcomes])

    @cached_property
    def totals(self) -> Totals:
        """The tasks `generated`, `completed`, `expired`, `overflowed` and `late` in all worlds, and the `notes`."""
        return Totals.of(record_of(outcome) for outcome in self.outcomes)

    @property
    def completion(self) -> Estimate:
        """The share of all tasks that were completed in time, with its 95% interval over the worlds."""
        return ratio(self.counts("completed"), self.counts("generated"))

    @property
    def difference(self) -> Estimate | None:
        """Its completion rate minus the tree search's, paired world by world; None if there is no `reference`."""
        if self.reference is None:
            return None
        lead = self.counts("completed") - [outcome.completed for outcome in self.reference]
        return ratio(lead, self.counts("generated"), limits=(-1.0, 1.0))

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
                `decision_seconds`; and the `notes`. What could not be measured is None.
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
            "per_seed": [_completion_rate(outcome) for outcome in self.outcomes],
            **totals,
            "difference": difference,
            "difference_ci95": [difference_low, difference_high],
            "latency_seconds": {f"p{level}": value for level, value in zip(PERCENTILES, latency, strict=True)},
            "decision_seconds": self.decision_seconds,
            "notes": notes,
        }

    def to_row(self) -> dict[str, Any]:
        """Give the result as one row of a table, as `--csv` writes it.

        Returns:
            What `to_dict` gives, less `per_seed`, with one value in each column: an interval has the columns `_low`
                and `_high`, each latency percentile has its own, and options and notes are text.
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
        row["notes"] = "; ".join(row.pop("notes"))  # Last, so that the other columns keep their places.
        return row


def _completion_rate(outcome: Outcome) -> float | None:
    if not outcome.generated:
        return None
    return outcome.completed / outcome.generated
