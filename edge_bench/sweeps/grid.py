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
from edge_bench.comparing.summary import too_short
from edge_bench.comparing.totals import Totals
from edge_bench.running.cells import Cell, Tally, Training
from edge_bench.running.parcels import Files, PolicyParcel, ScenarioParcel
from edge_bench.running.runner import Runner
from edge_bench.running.shipping import Job
from edge_env import InputError, Scenario, load_scenario
from edge_env.checks.errors import check_count
from edge_env.reading.files import write_atomically
from edge_env.reading.in_memory import Source
from edge_env.scenarios.presets import ScenarioLike
from edge_env.worlds.seeds import EVALUATION_SEEDS

TRAIN = "train"
"""A policy that is first trained on each point's scenario, with its options as the training settings."""
MAX_CELLS = 10_000_000
Point = dict[str, Any]


class Group(NamedTuple):
    """One policy at one point, over all seeds."""

    point: Point
    policy: str
    results: list[dict[str, Any] | str]
    """For each seed its result, or why there is none."""

    @property
    def tally(self) -> Tally | None:
        """None if a cell failed, or no task arrived."""
        records = self._records
        if len(records) < len(self.results) or not any(record["generated"] for record in records):
            return None
        return Tally.of(records)

    @property
    def totals(self) -> Totals:
        """Of the cells that did not fail."""
        return Totals.of(self._records)

    @property
    def _records(self) -> list[dict[str, Any]]:
        return [result for result in self.results if isinstance(result, dict)]


@dataclass
class Sweep:
    scenario: ScenarioLike
    changes: dict[str, Any]
    vary: dict[str, list[Any]]
    """Values for scenario keys, or for `scenario` itself."""
    policies: list[str]
    seeds: int

    def __post_init__(self) -> None:
        """Checks everything that can be checked before the first cell runs."""
        check_count("seeds", self.seeds, EVALUATION_SEEDS)
        if empty := [key for key, values in self.vary.items() if not isinstance(values, list) or not values]:
            raise InputError(f"vary needs a list of values for {empty[0]}, such as [50, 100].")
        if not self.policies:
            raise InputError("a sweep needs at least one policy.")
        if self.cells > MAX_CELLS:
            raise InputError(f"a sweep may have {MAX_CELLS:,} cells, not {self.cells:,}. Vary less.")
        self.failures: dict[int, str] = {}
        self._shared: dict[Source, Files] = {}
        self.notices: dict[str, None] = {}
        """The readers', and those about short worlds, in order and each once."""
        self.remarks: dict[str, None] = {}
        """What belongs below the table: short worlds, and once the results are written, each policy's remarks."""
        for point in self._points():
            scenario = self._scenario_at(point)
            self._parcel(scenario)
            caveats = too_short(scenario).values()
            self.notices |= dict.fromkeys([*scenario.notices, *caveats])
            self.remarks |= dict.fromkeys(caveats)
        self.first_scenario = self._scenario_at(next(self._points()))
        self._policies = {spec: _prepare(spec, self.first_scenario) for spec in self.policies}

    @property
    def cells(self) -> int:
        trainings = sum(_is_training(spec) for spec in self.policies)
        return math.prod(map(len, self.vary.values())) * (len(self.policies) * self.seeds + trainings)

    def run(self, runner: Runner) -> None:
        def note(job: Job, message: str) -> None:
            self.failures[hash(job)] = message

        runner.complete((job for _, _, job in self._plans() if isinstance(job, Training)), note)
        firsts = (_first_cell(runner, job) for _, _, job in self._plans())
        runner.complete((cell for first in firsts if first for cell in self._over_seeds(first)), note)

    def groups(self, runner: Runner) -> Iterator[Group]:
        """Read back from the store, in the grid's order."""
        for point, spec, job in self._plans():
            first = _first_cell(runner, job)
            jobs: Iterator[Job] = self._over_seeds(first) if first else (job for _ in range(self.seeds))
            yield Group(point, spec, [runner.result(j) or self.failures.get(hash(j), "its file is gone") for j in jobs])

    def export_weights(self, runner: Runner, folder: Path) -> Iterator[tuple[Point, str, Path]]:
        """Write what each training cell learned into a folder that `--policy` takes."""
        for point, spec, job in self._plans():
            if isinstance(job, Training) and (result := runner.result(job)) and (files := job.policy(result).files):
                for name, data in files.contents.items():
                    write_atomically(folder / files.digest[:12] / name, data)
                yield point, spec, folder / files.digest[:12]

    def _points(self) -> Iterator[Point]:
        return (dict(zip(self.vary, values, strict=True)) for values in product(*self.vary.values()))

    def _scenario_at(self, point: Point) -> Scenario:
        keys = self.changes | point
        return load_scenario(keys.pop("scenario", self.scenario), **keys)

    def _parcel(self, scenario: Scenario) -> ScenarioParcel:
        """With each file as it was when the sweep began."""
        return ScenarioParcel.of(scenario, self._shared)

    def _plans(self) -> Iterator[tuple[Point, str, Cell | Training]]:
        for point in self._points():
            parcel = self._parcel(self._scenario_at(point))
            for spec, policy in self._policies.items():
                yield (
                    point,
                    spec,
                    Cell(parcel, policy, 0) if isinstance(policy, PolicyParcel) else Training(parcel, policy),
                )

    def _over_seeds(self, first: Cell) -> Iterator[Cell]:
        return (Cell(first.scenario, first.policy, seed) for seed in range(self.seeds))


def _is_training(spec: str) -> bool:
    return split_list(spec)[0] == TRAIN


def _prepare(spec: str, scenario: Scenario) -> PolicyParcel | TrainingSettings:
    if not _is_training(spec):
        policies.check(spec, scenario)
        return PolicyParcel.of(spec)
    settings = TrainingSettings(**parse_assignments(split_list(spec)[1:]))
    if settings.holdout or any(Path(name).suffix for name in settings.mix):
        raise InputError(
            "in a sweep, train takes no holdout, and only presets in mix. Use `edge-bench train` for those."
        )
    return settings


def _first_cell(runner: Runner, job: Cell | Training) -> Cell | None:
    if isinstance(job, Cell):
        return job
    result = runner.result(job)
    return Cell(job.scenario, job.policy(result), 0) if result else None
