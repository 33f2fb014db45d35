"""Run policies through the suite."""

import os
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge_bench import names
from edge_bench.comparing import policies as naming
from edge_bench.comparing.evaluation import labelled
from edge_bench.running.cells import Tally
from edge_bench.running.parcels import PolicyParcel, ScenarioParcel
from edge_bench.running.runner import open_runner
from edge_bench.standard.scores import Row, Scores
from edge_env import InputError, Scenario, load_scenario
from edge_env.checks.errors import unknown


def scenarios_of(version: str) -> tuple[dict[str, Scenario], int]:
    """By name; and its number of seeds."""
    files = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
    if version not in files:
        raise unknown("suite", version, files)
    tables = tomllib.loads(files[version].read_text(encoding="utf-8"))
    presets = {name: load_scenario(name) for name in tables["presets"]}
    return presets | {name: Scenario(**keys) for name, keys in tables["scenarios"].items()}, tables["seeds"]


@dataclass(frozen=True)
class Trial:
    """A policy in all of one scenario's worlds, so that it is tuned only once."""

    scenario: ScenarioParcel
    policy: PolicyParcel
    seeds: int

    def describe(self) -> dict[str, Any]:
        parcels = {"scenario": self.scenario.describe(), "policy": self.policy.describe()}
        return {"kind": "suite", **parcels, "seeds": self.seeds}

    def run(self) -> dict[str, Any]:
        scenario = self.scenario.open()
        return _play(self.policy.open(scenario), scenario, self.seeds)


def _play(policy: naming.Policy, scenario: Scenario, seeds: int) -> dict[str, Any]:
    outcomes = (policy.run(scenario, seed) for seed in range(seeds))
    return {"worlds": [{"completed": own.completed, "generated": own.generated} for own in outcomes]}


def suite(
    policies: Sequence[Any] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    version: str = "v0",
    jobs: int | None = 1,
    cluster: str | None = None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Scores:
    """The standard test, for policies as `evaluate` takes them.

    Those given by name run on `jobs` processes (None for all cores), and are kept in the folder `out`, to resume.
    """
    (scenarios, seeds), specs, homes = scenarios_of(version), dict(labelled(policies)), names.as_they_are()
    with names.ours():
        parcels = {label: PolicyParcel.of(spec) for label, spec in specs.items() if isinstance(spec, str)}
        for parcel in parcels.values():
            if parcel.spec.partition(",")[0] in naming.BUILT_IN:  # A mistyped option should cost no time.
                naming.check(parcel.spec, next(iter(scenarios.values())))
        trials: dict[tuple[str, str | None], Trial] = {}
        for name, scenario in scenarios.items():
            optimum = PolicyParcel.of("packed" if scenario.is_network else naming.REFERENCE)
            for label, policy in (*parcels.items(), (None, optimum)):
                trials[name, label] = Trial(ScenarioParcel.of(scenario, {}), policy, seeds)
        failures: dict[Any, str] = {}
        distinct, folder = list(dict.fromkeys(trials.values())), None if out is None else Path(out)
        with open_runner(folder, jobs, cluster, lambda done: on_progress(done, len(distinct))) as runner:
            runner.complete(distinct, failures.__setitem__)
            found = {key: runner.result(trial) or failures[trial] for key, trial in trials.items()}
        for name, label in ((name, label) for name in scenarios for label in specs if label not in parcels):
            try:
                policy_ = naming.resolve(specs[label], scenarios[name], homes=homes)
                found[name, label] = _play(policy_, scenarios[name], seeds)
            except InputError as error:
                found[name, label] = str(error)
    counts: dict[Any, Any] = {
        key: own if isinstance(own, str) else Tally.of(own["worlds"]) for key, own in found.items()
    }
    for label in (None, *specs):
        causes = [own for name in scenarios if isinstance(own := counts[name, label], str)]
        if len(causes) == len(scenarios) or (causes and label is None):
            raise InputError(f"{label or 'the one-epoch optimum'} did not run: {causes[0]}")
    return Scores(version, [Row(name, counts[name, None], {k: counts[name, k] for k in specs}) for name in scenarios])
