"""Run policies through the suite."""

import os
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from edge_bench.comparing import policies as naming
from edge_bench.comparing.labels import is_group, label_of, labelled, runs_of
from edge_bench.running.cells import Tally, Trial, record_worlds
from edge_bench.running.parcels import PolicyParcel, ScenarioParcel
from edge_bench.running.runner import Runner, open_runner
from edge_bench.suites.parts import QUICK_SEEDS, part_of, shortened
from edge_bench.suites.scores import GroupTally, Row, Scores
from edge_env import InputError, Scenario, load_scenario
from edge_env.checks.errors import unknown
from edge_env.own_code import name_clashes

_Run = tuple[str, str]
"""A policy's label, and the name of one of its runs. A single policy has one run."""
_Place = tuple[str, _Run | None]
"""A scenario's name and a run, which is None for the one-epoch optimum."""
_Played = dict[_Place, Tally | str]
"""For each place, the policy's counts, or a text that says why it could not play."""


def scenarios_of(version: str) -> tuple[dict[str, Scenario], int]:
    """Read a version of the suite.

    Args:
        version: Its name, such as "v0".

    Returns:
        Its scenarios by name, the presets first; and the number of worlds that are played of each.
    """
    files = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
    if version not in files:
        raise unknown("suite", version, files)
    tables = tomllib.loads(files[version].read_text(encoding="utf-8"))
    presets = {name: load_scenario(name) for name in tables["presets"]}
    unseen = {name: Scenario(**keys) for name, keys in tables["scenarios"].items()}
    return presets | unseen, tables["seeds"]


def suite(
    policies: Sequence[Any] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    version: str = "v0",
    part: str | None = None,
    quick: bool = False,
    reference: str | None = None,
    jobs: int | None = 1,
    cluster: str | None = None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Scores:
    """Run the benchmark's standard test: play each policy in the same worlds of a fixed set of scenarios.

    A policy that is given as text, such as "edf" or "my_rules:schedule", runs as a job for each scenario, which can be
    stored and sent to a worker. One that is given as an object plays in this process, anew each time.

    Args:
        policies: A list, or a dict that gives each a name, of any policies that `evaluate` takes. A name that recurs
            is numbered: `PPO`, `PPO (2)`. In a dict, a list of training runs gets one score, whose interval covers
            the runs as well as the worlds.
        out: A folder that keeps the jobs' results, so that a second call resumes or reuses them.
        version: Which set of scenarios to play. A released version never changes.
        part: Play only "presets", "unseen", "one-route", "networks" or the scenario of this name. That gives no score.
        quick: Play a few short worlds of each scenario, to try a policy out. That gives no score either.
        reference: The label or the text of the policy over which the others' leads are given. It plays even if it is
            not listed. By default it is "packed-index", if that is listed. No score depends on it.
        jobs: How many processes run the jobs; None for one on each core.
        cluster: The address of a Dask scheduler, to run the jobs there instead.
        on_progress: Called after each job with the number of finished jobs, and the number of all.

    Returns:
        The `Scores`, which print as a table: a row for each scenario, and a score for each policy.

    Raises:
        InputError: If an argument is wrong, or a policy can play none of the scenarios.
    """
    scenarios, seeds = scenarios_of(version)
    if part is not None:
        scenarios = part_of(scenarios, part)
    if quick:
        scenarios = {name: shortened(scenario) for name, scenario in scenarios.items()}
        seeds = QUICK_SEEDS

    specs = dict(labelled(policies))
    if reference is not None:
        reference = label_of(reference, specs) or reference
        specs.setdefault(reference, reference)
    runs = {(label, name): run for label, spec in specs.items() for name, run in runs_of(label, spec).items()}
    named = {key: run for key, run in runs.items() if isinstance(run, str)}
    objects = {key: run for key, run in runs.items() if key not in named}
    folder = None
    if out is not None:
        folder = Path(out)

    homes = name_clashes.as_they_are()
    with name_clashes.ours():
        trials = _trials(named, scenarios, seeds)
        total = len(set(trials.values()))
        with open_runner(folder, jobs, cluster, lambda done: on_progress(done, total)) as runner:
            played = _run_trials(runner, trials)
        played |= _play_objects(objects, scenarios, seeds, homes)

    rows = [_row(name, specs, played) for name in scenarios]
    for label in specs:
        if all(isinstance(row.played[label], str) for row in rows):
            raise InputError(f"{label} did not run: {rows[0].played[label]}")
    return Scores(version, rows, part=part, quick=bool(quick), reference=reference)


def _trials(specs: dict[_Run, str], scenarios: dict[str, Scenario], seeds: int) -> dict[_Place, Trial]:
    """Make a job in each scenario for each policy that is given as text, and one for the optimum."""
    parcels = {run: PolicyParcel.of(spec) for run, spec in specs.items()}
    first_scenario = next(iter(scenarios.values()))
    for parcel in parcels.values():
        if parcel.spec.partition(",")[0] in naming.BUILT_IN:  # A mistyped option should cost no time.
            naming.check(parcel.spec, first_scenario)

    trials: dict[_Place, Trial] = {}
    for name, scenario in scenarios.items():
        scenario_parcel = ScenarioParcel.of(scenario, {})
        for run, parcel in parcels.items():
            trials[name, run] = Trial(scenario_parcel, parcel, seeds)
        trials[name, None] = Trial(scenario_parcel, PolicyParcel.of(_optimum_of(scenario)), seeds)
    return trials


def _optimum_of(scenario: Scenario) -> str:
    """The built-in policy that stands for the one-epoch optimum in this scenario."""
    if scenario.is_network:
        return "packed"
    return naming.REFERENCE


def _run_trials(runner: Runner, trials: dict[_Place, Trial]) -> _Played:
    """Run the jobs, each once even if several places share it, and read back each place's counts."""
    failures: dict[Any, str] = {}
    distinct = list(dict.fromkeys(trials.values()))
    runner.complete(distinct, on_failure=failures.__setitem__)
    played: _Played = {}
    for place, trial in trials.items():
        result = runner.result(trial)
        if result is None:
            played[place] = failures[trial]
        else:
            played[place] = Tally.of(result["worlds"])
    return played


def _play_objects(
    objects: dict[_Run, Any], scenarios: dict[str, Scenario], seeds: int, homes: name_clashes.Homes
) -> _Played:
    """Play the policies that were given as objects. They cannot be stored or sent to a worker, so they play here."""
    played: _Played = {}
    for name, scenario in scenarios.items():
        for run, given in objects.items():
            try:
                policy = naming.resolve(given, scenario, homes=homes)
                played[name, run] = Tally.of(record_worlds(policy, scenario, range(seeds)))
            except InputError as error:
                played[name, run] = str(error)
    return played


def _row(scenario: str, specs: dict[str, Any], played: _Played) -> Row:
    reference = played[scenario, None]
    if isinstance(reference, str):
        raise InputError(f"the one-epoch optimum did not run: {reference}")
    return Row(scenario, reference, {label: _entry(scenario, label, spec, played) for label, spec in specs.items()})


def _entry(scenario: str, label: str, spec: Any, played: _Played) -> Tally | str:
    """A policy's or a group's counts in a scenario, or why it cannot play. A group can only if all its runs can."""
    tallies = []
    for name in runs_of(label, spec):
        tally = played[scenario, (label, name)]
        if isinstance(tally, str):
            return tally
        tallies.append(tally)
    if is_group(spec):
        return GroupTally.of_runs(tallies)
    return tallies[0]
