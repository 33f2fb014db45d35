"""The usual jobs: one scheduler on one world, and one training run."""

import base64
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

import agents
from agents import runs
from agents.settings import TrainingSettings
from edge_bench.comparing.evaluation import COUNTS, PERCENTILES
from edge_bench.running.parcels import Files, PolicyParcel, ScenarioParcel
from edge_bench.running.runner import Runner
from edge_bench.statistics import Estimate, ratio
from edge_env import Scenario
from edge_env.reading.given import Source

Key = TypeVar("Key")


@dataclass(frozen=True)
class Cell:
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
        """Holds no wall-clock time, so that it is the same wherever it runs."""
        scenario = self.scenario.open()
        outcome = self.policy.open(scenario).run(scenario, self.seed)
        latency = outcome.latency[~np.isnan(outcome.latency)]
        levels = np.percentile(latency, PERCENTILES).tolist() if len(latency) else [None] * len(PERCENTILES)
        percentiles = {f"latency_p{p}_seconds": level for p, level in zip(PERCENTILES, levels, strict=True)}
        return (
            {name: getattr(outcome, name) for name in (*COUNTS, "late")}
            | percentiles
            | {"notes": "; ".join(outcome.notes)}
        )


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
    policy_parcel = lru_cache(PolicyParcel.of)
    read: dict[Source, Files] = {}
    parcels = [(ScenarioParcel.of(scenario, read), policy_parcel(policy)) for scenario, policy in points.values()]
    results = iter(runner([Cell(*parcel, seed) for parcel in parcels for seed in seeds]))
    return {key: Tally.of([next(results) for _ in seeds]) for key in points}
