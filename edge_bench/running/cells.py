"""The usual jobs (a policy in one world or in several, and a training run), and the tally of their results.

Each job has the two methods of `shipping.Job`: `describe` gives its key, and `run` its result.
"""

import base64
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

import agents
from agents.settings import TrainingSettings
from agents.storage import runs
from edge_bench.comparing.rollouts import Policy, play_worlds
from edge_bench.comparing.totals import Totals, record_of
from edge_bench.running.parcels import Files, PolicyParcel, ScenarioParcel
from edge_bench.running.runner import Runner
from edge_bench.statistics import Estimate, ratio
from edge_env import Scenario
from edge_env.reading.in_memory import Source

Key = TypeVar("Key")


def record_worlds(policy: Policy, scenario: Scenario, seeds: Iterable[int]) -> list[dict[str, Any]]:
    """Play the worlds of these seeds, and return what a store keeps of each."""
    return [record_of(outcome) for outcome in play_worlds(policy, scenario, seeds)]


@dataclass(frozen=True)
class Cell:
    """The job of playing a policy in the world of one seed. Its result is that world's record."""

    scenario: ScenarioParcel
    policy: PolicyParcel
    seed: int

    def describe(self) -> dict[str, Any]:
        return {
            "kind": "evaluate",
            "scenario": self.scenario.describe(),
            "policy": self.policy.describe(),
            "seed": self.seed,
        }

    def run(self) -> dict[str, Any]:
        scenario = self.scenario.open()
        [record] = record_worlds(self.policy.open(scenario), scenario, [self.seed])
        return record


@dataclass(frozen=True)
class Trial:
    """The job of playing a policy in a scenario's first `seeds` worlds, for which it is tuned only once."""

    scenario: ScenarioParcel
    policy: PolicyParcel
    seeds: int

    def describe(self) -> dict[str, Any]:
        return {
            "kind": "suite",
            "scenario": self.scenario.describe(),
            "policy": self.policy.describe(),
            "seeds": self.seeds,
        }

    def run(self) -> dict[str, Any]:
        scenario = self.scenario.open()
        return {"worlds": record_worlds(self.policy.open(scenario), scenario, range(self.seeds))}


@dataclass(frozen=True)
class Training:
    """The job of training a scheduler on a scenario. Its result holds the best weights."""

    scenario: ScenarioParcel
    settings: TrainingSettings

    def describe(self) -> dict[str, Any]:
        return {
            "kind": "train",
            "scenario": self.scenario.describe(),
            "settings": self.settings.model_dump(mode="json"),
        }

    def __hash__(self) -> int:
        return hash((self.scenario, self.settings.model_dump_json()))

    def run(self) -> dict[str, Any]:
        scenario = self.scenario.open().replace(epochs=None)  # Those are the evaluation's, not an episode's.
        with tempfile.TemporaryDirectory() as folder:
            progress = agents.train(scenario, folder, **self.settings.keys_and_values())
            weights = base64.b64encode(Path(folder, runs.WEIGHTS).read_bytes()).decode()
        return {"best_steps": progress.best_steps, "validation_rate": progress.best_rate, "weights": weights}

    @staticmethod
    def policy(result: Mapping[str, Any]) -> PolicyParcel:
        """The policy that plays the weights in a training job's result."""
        weights = base64.b64decode(result["weights"])
        return PolicyParcel(spec="", files=Files.of({runs.WEIGHTS: weights}))


class _CountsByWorld(NamedTuple):
    completed: np.ndarray
    generated: np.ndarray


class Tally(_CountsByWorld):
    """One policy's counts in some worlds. It unpacks as the pair of `completed` and `generated`.

    Attributes:
        completed: The number of tasks that were completed in each world.
        generated: The number of tasks that arrived in each world.
        totals: All counts summed over the worlds, and their notes.
    """

    totals = Totals()

    @classmethod
    def of(cls, results: Iterable[Mapping[str, Any]]) -> "Tally":
        """Tally some worlds, given the record that a store keeps of each."""
        records = list(results)
        completed = np.array([record["completed"] for record in records])
        generated = np.array([record["generated"] for record in records])
        tally = cls(completed, generated)
        tally.totals = Totals.of(records)
        return tally

    @property
    def rate(self) -> Estimate:
        """The share of all tasks that were completed, with its 95% interval."""
        return ratio(self.completed, self.generated)

    def lead_over(self, other: "Tally") -> Estimate:
        """This completion rate minus that of another policy in the same worlds, paired world by world."""
        return ratio(self.completed - other.completed, self.generated, limits=(-1.0, 1.0))


def tally(runner: Runner, points: Mapping[Key, tuple[Scenario, str]], seeds: Sequence[int]) -> dict[Key, Tally]:
    """Play several policies and scenarios on the same seeds, as one batch of cells.

    Args:
        runner: Where the cells run. If one fails, its error is raised.
        points: Under any keys, a scenario and the policy to play in it, as `--policy` takes it.
        seeds: The worlds to play at each point.

    Returns:
        The counts of each point, under its key.
    """
    parcel_of_policy = lru_cache(PolicyParcel.of)
    files_read: dict[Source, Files] = {}
    cells = []
    for scenario, policy in points.values():
        scenario_parcel = ScenarioParcel.of(scenario, files_read)
        cells += [Cell(scenario_parcel, parcel_of_policy(policy), seed) for seed in seeds]
    results = iter(runner(cells))
    return {key: Tally.of(islice(results, len(seeds))) for key in points}
