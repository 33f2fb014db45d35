"""From what a user names with `--policy` to something that can be run on a world."""

import importlib
import inspect
import re
import sys
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import agents
import baselines
from edge_bench.assignments import parse_assignments
from edge_env import InputError, Scenario, run
from edge_env.errors import check_count, unknown
from edge_env.problem import Scheduler
from edge_env.rollout import Outcome

REFERENCE = "tree-search"
DEFAULT = (REFERENCE, "best-shelf", "fifo", "static-batch", "random")


class Policy(NamedTuple):
    run: Callable[[Scenario, int], Outcome]
    options: dict[str, Any]
    """As they were given or tuned."""
    scheduler: Scheduler | None = None
    """Unless it runs outside the epochs."""


def _stepped(scheduler: Scheduler, **options: Any) -> Policy:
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
    "milp": BuiltIn("One epoch's optimum by HiGHS: a slow check of tree-search", _plain(lambda: baselines.milp)),
    "hindsight-bound": BuiltIn("What no epoch-stepped scheduler can exceed", _bound),
}


def resolve(spec: str | Scheduler, scenario: Scenario) -> Policy:
    """A scheduler, or a built-in name with options, a run's folder, or `module:callable`."""
    if callable(spec):
        return _stepped(spec)
    name, *assignments = (part.strip() for part in re.split(r",(?![^\[]*\])", spec))
    if name not in BUILT_IN and spec and Path(spec).exists():
        return _stepped(agents.load(spec))
    if name not in BUILT_IN and not re.fullmatch(r"[\w.]+:[\w.]+", name):
        raise unknown("policy", name, BUILT_IN, ", or give an existing run's folder or module:callable")
    try:
        options = parse_assignments(assignments)
        return BUILT_IN[name].build(scenario, options) if name in BUILT_IN else _users(name, options)
    except InputError as error:
        raise InputError(f"policy {name}: {error}") from None


def _users(name: str, options: dict[str, Any]) -> Policy:
    """Options go to a class's constructor, or to a function beside the problem."""
    module, _, attributes = name.partition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))
    try:
        found: Any = importlib.import_module(module.removesuffix(".py"))
        for attribute in attributes.split("."):
            found = getattr(found, attribute)
        if inspect.isclass(found):
            found = found(**options)
        elif options:
            found = partial(found, **options)
    except ModuleNotFoundError as error:
        raise InputError(f"{error}. Run the command in the module's folder, or install it.") from None
    except Exception as error:
        raise _their_fault(error) from error
    if not callable(found):
        raise InputError("it is not callable. A scheduler takes a Problem and returns task indices.")

    def guarded(scenario: Scenario, seed: int) -> Outcome:
        try:
            return run(found, scenario, seed)
        except InputError:
            raise
        except Exception as error:
            raise _their_fault(error) from error

    return Policy(guarded, options, found)


def _their_fault(error: Exception) -> InputError:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    ours = frame.filename.startswith("<") or Path(frame.filename).parent.name in ("edge_bench", "edge_env")
    place = "" if ours else f" ({frame.filename}, line {frame.lineno})"
    return InputError(f"{type(error).__name__}: {error}{place}")
