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
    """One policy's outcomes on the worlds 0, 1, 2..., and tree-search's on the same."""

    policy: str
    options: dict[str, Any]
    outcomes: list[Outcome]
    reference: list[Outcome] | None
    """None where the problems are too large for the tree search."""

    def counts(self, name: str) -> np.ndarray:
        """That field of each world's `Outcome`, such as "completed"."""
        return np.array([getattr(outcome, name) for outcome in self.outcomes])

    @cached_property
    def totals(self) -> Totals:
        """The counts of all its worlds, and their notes."""
        return Totals.of(record_of(outcome) for outcome in self.outcomes)

    @property
    def completion(self) -> Estimate:
        """Completed over generated, with its 95% interval."""
        return ratio(self.counts("completed"), self.counts("generated"))

    @property
    def difference(self) -> Estimate | None:
        """In completion rate, paired with tree-search world by world."""
        if self.reference is None:
            return None
        lead = self.counts("completed") - [outcome.completed for outcome in self.reference]
        return ratio(lead, self.counts("generated"), limits=(-1.0, 1.0))

    @cached_property
    def latencies(self) -> np.ndarray:
        """Of the completed tasks."""
        latency = np.concatenate([outcome.latency for outcome in self.outcomes])
        return latency[~np.isnan(latency)]

    @cached_property
    def percentiles(self) -> list[float] | None:
        """The 50th, 95th and 99th of the latencies; None if no task was completed."""
        if not len(self.latencies):
            return None
        return np.percentile(self.latencies, PERCENTILES).tolist()

    @property
    def decision_seconds(self) -> float | None:
        """The median wall-clock time of a decision; None for a policy that makes none in each epoch."""
        times = [outcome.decision_seconds for outcome in self.outcomes if outcome.decision_seconds is not None]
        if not times:
            return None
        return float(np.median(times))

    def to_dict(self) -> dict[str, Any]:
        """Its entry in the `results` that `--json` writes."""
        latency: Sequence[float | None] = self.percentiles or [None] * len(PERCENTILES)
        difference = self.difference or (None, None, None)
        totals = self.totals.to_dict()
        notes = totals.pop("notes")
        return {
            "policy": self.policy,
            "options": self.options,
            "completion_rate": self.completion.value,
            "ci95": [self.completion.low, self.completion.high],
            "per_seed": [_completion_rate(outcome) for outcome in self.outcomes],
            **totals,
            "difference": difference[0],
            "difference_ci95": list(difference[1:]),
            "latency_seconds": {f"p{level}": value for level, value in zip(PERCENTILES, latency, strict=True)},
            "decision_seconds": self.decision_seconds,
            "notes": notes,
        }

    def to_row(self) -> dict[str, Any]:
        """What `--csv` writes: `to_dict`, flat."""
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
