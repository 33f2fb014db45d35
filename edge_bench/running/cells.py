"""The usual jobs: a policy on one world or on several, and one training run."""

import base64
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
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
    """A policy in one world."""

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
    """A policy in all of one scenario's worlds, so that it is tuned only once."""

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
        with tempfile.TemporaryDirectory() as folder:
            progress = agents.train(
                self.scenario.open().replace(epochs=None), folder, **self.settings.keys_and_values()
            )
            weights = base64.b64encode(Path(folder, runs.WEIGHTS).read_bytes()).decode()
        return {"best_steps": progress.best_steps, "validation_rate": progress.best_rate, "weights": weights}

    @staticmethod
    def policy(result: Mapping[str, Any]) -> PolicyParcel:
        return PolicyParcel("", Files.of({runs.WEIGHTS: base64.b64decode(result["weights"])}))


class _CountsByWorld(NamedTuple):
    completed: np.ndarray
    generated: np.ndarray


class Tally(_CountsByWorld):
    """The tasks `completed` and `generated` in each world, as a pair, and the `totals` of all the worlds."""

    totals = Totals()

    @classmethod
    def of(cls, results: Iterable[Mapping[str, Any]]) -> "Tally":
        """Of worlds as a store keeps them."""
        records = list(results)
        completed = np.array([record["completed"] for record in records])
        generated = np.array([record["generated"] for record in records])
        tally = cls(completed, generated)
        tally.totals = Totals.of(records)
        return tally

    @property
    def rate(self) -> Estimate:
        return ratio(self.completed, self.generated)

    def lead_over(self, other: "Tally") -> Estimate:
        """In completion rate, paired world by world."""
        return ratio(self.completed - other.completed, self.generated, limits=(-1.0, 1.0))


def tally(runner: Runner, points: Mapping[Key, tuple[Scenario, str]], seeds: Sequence[int]) -> dict[Key, Tally]:
    """Run each point's policy in its scenario, on the same seeds."""
    policy_parcel = lru_cache(PolicyParcel.of)
    read: dict[Source, Files] = {}
    parcels = [(ScenarioParcel.of(scenario, read), policy_parcel(policy)) for scenario, policy in points.values()]
    results = iter(runner([Cell(*parcel, seed) for parcel in parcels for seed in seeds]))
    return {key: Tally.of([next(results) for _ in seeds]) for key in points}
