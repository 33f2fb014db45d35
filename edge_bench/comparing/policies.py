"""From what a user names with `--policy` to something that can be run on a world."""

import inspect
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import agents
import baselines
from agents.shipped import best_shipped
from edge_bench.comparing import users
from edge_bench.comparing.assignments import parse_assignments, split_list
from edge_env import InputError, Scenario, run
from edge_env.checks.errors import check_count, unknown
from edge_env.epoch.problem import Scheduler
from edge_env.scenarios.presets import PRESETS
from edge_env.simulation.rollout import Outcome

REFERENCE = "tree-search"
CONTINUOUS = ("fifo", "static-batch")
DEFAULT = ("learned", REFERENCE, "best-shelf", "fifo", "static-batch", "random")


class Policy(NamedTuple):
    run: Callable[[Scenario, int], Outcome]
    options: dict[str, Any]
    """As they were given or tuned."""
    scheduler: Scheduler | None = None
    """Unless it runs outside the epochs."""


def _stepped(scheduler: Scheduler, /, **options: Any) -> Policy:
    return Policy(partial(run, scheduler), options, scheduler)


class BuiltIn(NamedTuple):
    description: str
    build: Callable[[Scenario, dict[str, Any]], Policy]


def _plain(make: Callable[[], Scheduler]) -> Callable[[Scenario, dict[str, Any]], Policy]:
    def build(scenario: Scenario, options: dict[str, Any]) -> Policy:
        _refuse(options)
        return _stepped(make())

    return build


def _refuse(options: dict[str, Any], but: str = "") -> None:
    if others := [key for key in options if key != but]:
        raise InputError(f"it has no such options as {', '.join(others)}. `edge-bench list` shows those it has.")


def _tree_search(scenario: Scenario, options: dict[str, Any]) -> Policy:
    _refuse(options, but="max_nodes")
    if not options:
        return _stepped(baselines.tree_search)
    check_count("max_nodes", options["max_nodes"], 10**18)
    return _stepped(partial(baselines.tree_search, **options), **options)


def _fifo(scenario: Scenario, options: dict[str, Any]) -> Policy:
    fifo = baselines.Fifo(**options)
    return Policy(fifo.run, fifo.keys_and_values())


def _static_batch(scenario: Scenario, options: dict[str, Any]) -> Policy:
    tuned = baselines.StaticBatch(**options).tuned(scenario)
    return Policy(tuned.run, tuned.keys_and_values())


def _index(scenario: Scenario, options: dict[str, Any]) -> Policy:
    _refuse(options, but="weights")
    index = baselines.Index(options["weights"]) if options else baselines.Index.tuned(scenario)
    return _stepped(index, weights=index.weights.tolist())


def _learned(scenario: Scenario, options: dict[str, Any]) -> Policy:
    _refuse(options, but="weights")
    name = str(options["weights"]) if options else best_shipped(scenario)
    if name not in PRESETS:
        raise unknown("weights", name, PRESETS)
    return _stepped(agents.load(name), weights=name)


def _bound(scenario: Scenario, options: dict[str, Any]) -> Policy:
    _refuse(options)
    return Policy(baselines.hindsight_bound, {})


BUILT_IN = {
    REFERENCE: BuiltIn("The paper's Algorithm 3: optimal for one epoch (option: max_nodes)", _tree_search),
    "best-shelf": BuiltIn(
        "The paper's Algorithm 1, and its variant for early exits", _plain(lambda: baselines.best_shelf)
    ),
    "fifo": BuiltIn("One task at a time, in continuous time (option: drop)", _fifo),
    "static-batch": BuiltIn("Fixed batches, in continuous time (options: size, timeout, drop)", _static_batch),
    "random": BuiltIn("Admits tasks in a random order", _plain(baselines.Random)),
    "edf": BuiltIn("Earliest deadline first", _plain(lambda: baselines.earliest_deadline)),
    "best-channel": BuiltIn("Best channel first", _plain(lambda: baselines.best_channel)),
    "nexus": BuiltIn("Deadline order with Nexus's early drop", _plain(lambda: baselines.nexus)),
    "clipper": BuiltIn("Arrival order with Clipper's adaptive batch size", _plain(baselines.Clipper)),
    "index": BuiltIn("A linear score, tuned for the scenario (option: weights)", _index),
    "learned": BuiltIn("The shipped network for this scenario (option: weights)", _learned),
    "milp": BuiltIn("One epoch's optimum by HiGHS: a slow check of tree-search", _plain(lambda: baselines.milp)),
    "hindsight-bound": BuiltIn("What no epoch-stepped scheduler can exceed", _bound),
}


def parse(spec: str) -> tuple[str | None, dict[str, Any]]:
    """The built-in name or `module:callable`, and its options. The name is None for a run's folder."""
    name, *assignments = split_list(spec)
    if name not in BUILT_IN and os.path.exists(spec):
        return None, {}
    if name not in BUILT_IN and not users.NAME.fullmatch(name):
        raise unknown("policy", name, BUILT_IN, ", or give an existing run's folder or module:callable")
    return name, parse_assignments(assignments)


def resolve(spec: str | Scheduler, scenario: Scenario) -> Policy:
    """A scheduler, or a built-in name with options, a run's folder, or `module:callable`."""
    if callable(spec):
        return _stepped(spec)
    name, options = parse(spec)
    if name is None:
        return _stepped(agents.load(Path(spec)))
    if name not in BUILT_IN:
        return _users(name, options)
    try:
        return BUILT_IN[name].build(scenario, options)
    except InputError as error:
        raise InputError(f"policy {name}: {error}") from None


def check(spec: str, scenario: Scenario) -> None:
    """Raise what `resolve` would, without the time that tuning takes."""
    if spec not in BUILT_IN:
        resolve(spec, scenario.replace(epochs=1))


def _users(name: str, options: dict[str, Any]) -> Policy:
    """Options go to a class's constructor, or to a function beside the problem."""
    with users.their_faults(f"policy {name}"):
        found = users.load(name)
        if not callable(found):
            raise InputError("it is not callable. A scheduler takes a Problem and returns task indices.")
        scheduler: Any = found(**options) if inspect.isclass(found) else partial(found, **options) if options else found

    def guarded(scenario: Scenario, seed: int) -> Outcome:
        with users.their_faults():
            return run(scheduler, scenario, seed)

    return Policy(guarded, options, scheduler)
