"""The units of an experiment: one scheduler on one world."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from edge_bench.jobs import Runner
from edge_bench.policies import resolve
from edge_bench.statistics import Estimate, ratio
from edge_env import Scenario

Key = TypeVar("Key")


@dataclass(frozen=True)
class Cell:
    scenario: Scenario
    policy: str
    seed: int

    def run(self) -> dict[str, Any]:
        outcome = resolve(self.policy, self.scenario).run(self.scenario, self.seed)
        return {name: getattr(outcome, name) for name in ("generated", "completed", "expired", "overflowed")}


class Tally(NamedTuple):
    """Counts for each world."""

    completed: np.ndarray
    generated: np.ndarray

    @classmethod
    def of(cls, results: Iterable[Mapping[str, Any]]) -> "Tally":
        return cls(*np.array([(result["completed"], result["generated"]) for result in results]).T)

    @property
    def rate(self) -> Estimate:
        return ratio(self.completed, self.generated)

    def lead_over(self, other: "Tally") -> Estimate:
        """In completion rate, paired world by world."""
        return ratio(self.completed - other.completed, self.generated, limits=(-1.0, 1.0))


def tally(runner: Runner, points: Mapping[Key, tuple[Scenario, str]], seeds: Sequence[int]) -> dict[Key, Tally]:
    """Run each point's policy in its scenario, on the same seeds."""
    results = iter(runner([Cell(*point, seed) for point in points.values() for seed in seeds]))
    return {key: Tally.of([next(results) for _ in seeds]) for key in points}
