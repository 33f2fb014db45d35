"""A grid of scenario values, policies and seeds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from agents.settings import TrainingSettings
from edge_bench.comparing import policies
from edge_bench.comparing.assignments import parse_assignments, split_list
from edge_bench.comparing.fairness import Fairness
from edge_bench.comparing.summary import too_short
from edge_bench.comparing.totals import Totals
from edge_bench.running.cells import Cell, Tally, Training
from edge_bench.running.parcels import AlreadyRead, PolicyParcel, ScenarioParcel
from edge_bench.running.runner import Runner
from edge_bench.running.shipping import Job
from edge_env import InputError, Scenario, load_scenario
from edge_env.checks.errors import check_count, collecting, notice
from edge_env.own_worlds.sampling import why_without_effect
from edge_env.reading.files import write_atomically
from edge_env.scenarios.presets import PRESETS, ScenarioLike, load_to_play
from edge_env.seeds import EVALUATION_SEEDS

TRAIN = "train"
"""The name of a policy that is first trained on each point's scenario. Its options are the training settings."""
MAX_CELLS = 10_000_000
"""A larger grid is taken for a mistake."""
Point = dict[str, Any]
"""A value for each varied key."""


class Group(NamedTuple):
    """One policy at one point, over all seeds.

    Attributes:
        point: The values of the varied keys.
        policy: The policy, as it was given.
        results: For each seed, its cell's result, or a text that says why there is none.
    """

    point: Point
    policy: str
    results: list[dict[str, Any] | str]

    @property
    def tally(self) -> Tally | None:
        """The counts of each world; None if a cell failed, or no task arrived."""
        records = self._records
        if len(records) < len(self.results) or not any(record["generated"] for record in records):
            return None
        return Tally.of(records)

    @property
    def totals(self) -> Totals:
        """The summed counts and the notes of the cells that did not fail."""
        return Totals.of(self._records)

    @property
    def fairness(self) -> Fairness:
        """The worst device and Jain's index, over the cells that did not fail."""
        return Fairness.of(self._records)

    @property
    def _records(self) -> list[dict[str, Any]]:
        return [result for result in self.results if isinstance(result, dict)]


class _Plan(NamedTuple):
    """What to do for one policy at one point. `job` is its training, or else a `Cell` to be copied for each seed."""

    point: Point
    spec: str
    job: Cell | Training


@dataclass
class Sweep:
    """A grid to run. Making one checks everything that can be checked before the first cell runs.

    Attributes:
        scenario: The scenario that each point changes.
        changes: Scenario keys that are the same at every point.
        vary: The values of each varied key. That is a scenario key, or `scenario` itself.
        policies: Texts that `--policy` takes, or `train` with training settings.
        seeds: How many worlds each policy plays at each point.
        trust: Whether a world function that a file names may run.
        first_scenario: The scenario at the first point.
        failures: Why a job failed, by the job's hash.
        notices: Lines on how the scenarios' files were read, and caveats on short worlds. The dict is an ordered set.
        remarks: The lines to print below the table, also as an ordered set: those caveats, and once the results are
            written, each policy's remarks.
    """

    scenario: ScenarioLike
    changes: dict[str, Any]
    vary: dict[str, list[Any]]
    policies: list[str]
    seeds: int
    trust: bool = False

    def __post_init__(self) -> None:
        self._check_size()
        self.failures: dict[int, str] = {}
        self.notices: dict[str, None] = {}
        self.remarks: dict[str, None] = {}
        self._files_read: AlreadyRead = {}
        self._check_trust()
        for point in self._points():
            self._check_point(point)
            self._notice_overridden_keys(point)
        self.first_scenario = self._scenario_at(next(self._points()))
        self._prepared = {spec: _prepare(spec, self.first_scenario) for spec in self.policies}

    @property
    def cells(self) -> int:
        """The number of jobs: a world for each point, policy and seed, and the training runs."""
        points = math.prod(len(values) for values in self.vary.values())
        trainings = sum(_is_training(spec) for spec in self.policies)
        return points * (len(self.policies) * self.seeds + trainings)

    def run(self, runner: Runner) -> None:
        """Run the jobs that have no stored result: first the trainings, and then the worlds.

        Args:
            runner: Runs them, and stores their results. A job that fails goes into `failures`.
        """

        def note_failure(job: Job, message: str) -> None:
            self.failures[hash(job)] = message

        trainings = (plan.job for plan in self._plans() if isinstance(plan.job, Training))
        runner.complete(trainings, note_failure)
        cells = (cell for plan in self._plans() for cell in self._cells_of(plan, runner))
        runner.complete(cells, note_failure)

    def groups(self, runner: Runner) -> Iterator[Group]:
        """Read the results back.

        Args:
            runner: The one that `run` was given.

        Yields:
            A group for each point and policy, in the grid's order.
        """
        for plan in self._plans():
            results = [self._result_of(cell, runner) for cell in self._cells_of(plan, runner)]
            if not results:  # Its training failed, which is then the reason for every seed.
                results = [self._result_of(plan.job, runner)] * self.seeds
            yield Group(plan.point, plan.spec, results)

    def export_weights(self, runner: Runner, folder: Path) -> Iterator[tuple[Point, str, Path]]:
        """Write what each training run learned into a folder that `--policy` takes.

        Args:
            runner: Its store holds the runs.
            folder: Each run gets a subfolder of it.

        Yields:
            The point, the policy's text and the subfolder of each run that succeeded.
        """
        for plan in self._plans():
            if not isinstance(plan.job, Training):
                continue
            trained = _trained_policy(plan.job, runner)
            if trained is None or trained.files is None:
                continue
            subfolder = folder / trained.files.digest[:12]
            for name, data in trained.files.contents.items():
                write_atomically(subfolder / name, data)
            yield plan.point, plan.spec, subfolder

    def _check_size(self) -> None:
        """Refuse a grid that is empty or too large."""
        check_count("seeds", self.seeds, EVALUATION_SEEDS)
        for key, values in self.vary.items():
            if not isinstance(values, list) or not values:
                raise InputError(f"vary needs a list of values for {key}, such as [50, 100].")
        if not self.policies:
            raise InputError("a sweep needs at least one policy.")
        if self.cells > MAX_CELLS:
            raise InputError(f"a sweep may have {MAX_CELLS:,} cells, not {self.cells:,}. Vary less.")

    def _check_trust(self) -> None:
        """Refuse an untrusted world function at any point, before that of another has run."""
        choices = {key: values for key, values in self.vary.items() if key in ("scenario", "world")}
        first_point = next(self._points())
        for values in product(*choices.values()):
            self._scenario_at(first_point | dict(zip(choices, values, strict=True)))

    def _check_point(self, point: Point) -> None:
        """Build the point's scenario and read its files, so that a mistake shows now. Keep its notices and caveats."""
        scenario = self._scenario_at(point)
        self._parcel(scenario)
        caveats = too_short(scenario).values()
        self.notices |= dict.fromkeys([*scenario.notices, *caveats])
        self.remarks |= dict.fromkeys(caveats)

    def _notice_overridden_keys(self, point: Point) -> None:
        """For each key that has its first value here, give notice if the world function makes all its values alike."""
        if self._scenario_at(point).world is None:
            return
        for key, values in self.vary.items():
            if len(values) == 1 or point[key] is not values[0]:
                continue
            scenarios = [self._scenario_at(point | {key: value}) for value in values]
            if reason := why_without_effect(key, scenarios):
                with collecting() as notices:
                    notice(key, f"varying it has no effect, since {reason}")
                self.notices |= dict.fromkeys(notices)

    def _points(self) -> Iterator[Point]:
        for values in product(*self.vary.values()):
            yield dict(zip(self.vary, values, strict=True))

    def _scenario_at(self, point: Point) -> Scenario:
        keys = self.changes | point
        base = keys.pop("scenario", self.scenario)
        return load_to_play(load_scenario(base, **keys), self.trust)

    def _parcel(self, scenario: Scenario) -> ScenarioParcel:
        """Parcel a scenario, with each of its files as it was when the sweep began."""
        return ScenarioParcel.of(scenario, self._files_read)

    def _plans(self) -> Iterator[_Plan]:
        for point in self._points():
            scenario = self._parcel(self._scenario_at(point))
            for spec, prepared in self._prepared.items():
                if isinstance(prepared, PolicyParcel):
                    yield _Plan(point, spec, Cell(scenario, prepared, seed=0))
                else:
                    yield _Plan(point, spec, Training(scenario, prepared))

    def _cells_of(self, plan: _Plan, runner: Runner) -> Iterator[Cell]:
        """A cell for each seed; none if the policy had to be trained, and that failed."""
        policy: PolicyParcel | None
        if isinstance(plan.job, Training):
            policy = _trained_policy(plan.job, runner)
        else:
            policy = plan.job.policy
        if policy is not None:
            for seed in range(self.seeds):
                yield Cell(plan.job.scenario, policy, seed)

    def _result_of(self, job: Job, runner: Runner) -> dict[str, Any] | str:
        """The job's stored result, or why there is none."""
        return runner.result(job) or self.failures.get(hash(job), "its file is gone")


def _is_training(spec: str) -> bool:
    return split_list(spec)[0] == TRAIN


def _prepare(spec: str, scenario: Scenario) -> PolicyParcel | TrainingSettings:
    """Check a policy's text, and turn it into a parcel, or into the settings with which it is to be trained."""
    if not _is_training(spec):
        policies.check(spec, scenario)
        return PolicyParcel.of(spec)
    settings = TrainingSettings(**parse_assignments(split_list(spec)[1:]))
    mixes_in_a_file = any(name not in PRESETS for name in settings.mix)
    if settings.holdout or mixes_in_a_file:
        raise InputError(
            "in a sweep, train takes no holdout, and only presets in mix. Use `edge-bench train` for those."
        )
    return settings


def _trained_policy(training: Training, runner: Runner) -> PolicyParcel | None:
    """What a training run learned; None if the store has no result of it."""
    result = runner.result(training)
    if not result:
        return None
    return training.policy(result)
