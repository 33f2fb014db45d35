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
from edge_bench.running.parcels import AlreadyRead, Files, PolicyParcel, ScenarioParcel
from edge_bench.running.runner import Runner
from edge_bench.statistics import Estimate, ratio
from edge_env import Scenario

Key = TypeVar("Key")


def record_worlds(policy: Policy, scenario: Scenario, seeds: Iterable[int]) -> list[dict[str, Any]]:
    """Play some worlds, and reduce each to plain data.

    Args:
        policy: What plays.
        scenario: What the worlds are drawn from.
        seeds: One for each world.

    Returns:
        For each world, its counts, latency percentiles and notes, as `record_of` gives them.
    """
    return [record_of(outcome) for outcome in play_worlds(policy, scenario, seeds)]


@dataclass(frozen=True)
class Cell:
    """The job of playing a policy in one world.

    Attributes:
        scenario: What the world is drawn from.
        policy: What plays.
        seed: The world's seed.
    """

    scenario: ScenarioParcel
    policy: PolicyParcel
    seed: int

    def describe(self) -> dict[str, Any]:
        """Return the job's key in a store."""
        return {
            "kind": "evaluate",
            "scenario": self.scenario.describe(),
            "policy": self.policy.describe(),
            "seed": self.seed,
        }

    def run(self) -> dict[str, Any]:
        """Play the world, and return what `record_of` gives for it."""
        scenario = self.scenario.open()
        [record] = record_worlds(self.policy.open(scenario), scenario, [self.seed])
        return record


@dataclass(frozen=True)
class Trial:
    """The suite's job: playing a policy in several worlds of a scenario, so that it is loaded and tuned only once.

    Attributes:
        scenario: What the worlds are drawn from.
        policy: What plays.
        seeds: How many worlds to play. They are those of the seeds 0, 1, 2...
    """

    scenario: ScenarioParcel
    policy: PolicyParcel
    seeds: int

    def describe(self) -> dict[str, Any]:
        """Return the job's key in a store."""
        return {
            "kind": "suite",
            "scenario": self.scenario.describe(),
            "policy": self.policy.describe(),
            "seeds": self.seeds,
        }

    def run(self) -> dict[str, Any]:
        """Play the worlds, and return under "worlds" what `record_of` gives for each."""
        scenario = self.scenario.open()
        return {"worlds": record_worlds(self.policy.open(scenario), scenario, range(self.seeds))}


@dataclass(frozen=True)
class Training:
    """The job of training a scheduler.

    Attributes:
        scenario: What to train on.
        settings: How to train.
    """

    scenario: ScenarioParcel
    settings: TrainingSettings

    def describe(self) -> dict[str, Any]:
        """Return the job's key in a store."""
        return {
            "kind": "train",
            "scenario": self.scenario.describe(),
            "settings": self.settings.model_dump(mode="json"),
        }

    def __hash__(self) -> int:
        return hash((self.scenario, self.settings.model_dump_json()))

    def run(self) -> dict[str, Any]:
        """Train, and return the best `weights` as a file in base64, with their `best_steps` and `validation_rate`."""
        scenario = self.scenario.open().replace(epochs=None)  # It sets a world's length, not an episode's.
        with tempfile.TemporaryDirectory() as folder:
            progress = agents.train(scenario, folder, **self.settings.keys_and_values())
            weights = base64.b64encode(Path(folder, runs.WEIGHTS).read_bytes()).decode()
        return {"best_steps": progress.best_steps, "validation_rate": progress.best_rate, "weights": weights}

    @staticmethod
    def policy(result: Mapping[str, Any]) -> PolicyParcel:
        """Turn a finished training into a policy.

        Args:
            result: What `run` returned.

        Returns:
            The parcel of a policy that plays its weights.
        """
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
        """Tally some worlds.

        Args:
            results: What `record_of` gave for each.

        Returns:
            Their counts, in the same order.
        """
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
        """Compare with another policy, world by world.

        Args:
            other: The other policy's counts in the same worlds, in the same order.

        Returns:
            This completion rate minus the other's, with its 95% interval.
        """
        return ratio(self.completed - other.completed, self.generated, limits=(-1.0, 1.0))


def tally(runner: Runner, points: Mapping[Key, tuple[Scenario, str]], seeds: Sequence[int]) -> dict[Key, Tally]:
    """Play several policies and scenarios on the same seeds, as one batch of cells.

    Args:
        runner: Where the cells run. If one fails, its error is raised.
        points: Pairs of a scenario and a policy's text as `--policy` takes it, under keys of the caller's choice.
        seeds: The worlds to play at each point.

    Returns:
        The counts of each point, under its key.
    """
    parcel_of_policy = lru_cache(PolicyParcel.of)
    files_read: AlreadyRead = {}
    cells = []
    for scenario, policy in points.values():
        scenario_parcel = ScenarioParcel.of(scenario, files_read)
        cells += [Cell(scenario_parcel, parcel_of_policy(policy), seed) for seed in seeds]
    results = iter(runner(cells))
    return {key: Tally.of(islice(results, len(seeds))) for key in points}
