"""The built-in schedulers, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, cast

import agents
import baselines
from agents.model.inference import ValueScheduler
from agents.model.unsteady import UnsteadyScheduler
from agents.storage.runs import GENERAL, SHIPPED_NAMES
from agents.storage.shipped import best_shipped
from edge_bench.comparing.rollouts import Policy, stepped, with_note
from edge_env import InputError, Scenario
from edge_env.checks.arrays import numbers
from edge_env.checks.errors import check_count, unknown
from edge_env.epoch.problem import Scheduler

REFERENCE = "tree-search"
"""The policy that the others' completion rates are compared with, world by world."""
CONTINUOUS = ("fifo", "static-batch")
"""The policies that run in continuous time, and so have no epochs or slots."""
DEFAULT = ("learned", REFERENCE, "best-shelf", "fifo", "static-batch", "random")
"""What the function `evaluate` compares unless it is given policies."""
USUAL = (DEFAULT[0], "packed-index", *DEFAULT[1:])
"""What the commands `evaluate` and `sweep` compare unless they are given policies."""
_MILP_SECONDS = 10
"""How long the solver may take over one epoch of a network, unless `time_limit` says otherwise."""
_MOST_NODES = 10**18
"""The largest `max_nodes`. The search counts its nodes in 64 bits."""

_Build = Callable[[Scenario, dict[str, Any]], Policy]


class BuiltIn(NamedTuple):
    """A scheduler that `--policy` knows by name.

    Attributes:
        description: Its line in `edge-bench list`.
        build: Makes the policy from the scenario that it will play and from the user's options.
    """

    description: str
    build: _Build


def refuse_options(options: dict[str, Any], *but: str) -> None:
    """Raise an `InputError` if a policy was given an option that it does not have.

    Args:
        options: The options that it was given.
        *but: The names of those that it has.
    """
    if others := [key for key in options if key not in but]:
        raise InputError(f"it has no such options as {', '.join(others)}. It has {', '.join(but) or 'none'}.")


def _plain(scheduler: Scheduler) -> _Build:
    """How to build the policy of a function that has no options."""
    return _stateful(lambda: scheduler)


def _stateful(make_scheduler: Callable[[], Scheduler]) -> _Build:
    """How to build the policy of a class that has no options. Each policy gets an instance of its own."""

    def build(scenario: Scenario, options: dict[str, Any]) -> Policy:
        refuse_options(options)
        return stepped(make_scheduler())

    return build


def _tree_search(scenario: Scenario, options: dict[str, Any]) -> Policy:
    refuse_options(options, "max_nodes")
    if not options:
        return stepped(baselines.tree_search)
    check_count("max_nodes", options["max_nodes"], _MOST_NODES)
    return stepped(partial(baselines.tree_search, **options), **options)


def _fifo(scenario: Scenario, options: dict[str, Any]) -> Policy:
    fifo = baselines.Fifo(**options)
    return Policy(fifo.run, fifo.keys_and_values())


def _static_batch(scenario: Scenario, options: dict[str, Any]) -> Policy:
    tuned = baselines.StaticBatch(**options).tuned(scenario)
    return Policy(tuned.run, tuned.keys_and_values())


def _tuned(rule_class: Any) -> _Build:
    """How to build the policy of a rule whose weights are tuned for the scenario, unless they are given."""

    def build(scenario: Scenario, options: dict[str, Any]) -> Policy:
        refuse_options(options, "weights")
        if "weights" in options:
            rule = rule_class(options["weights"])
        else:
            rule = rule_class.tuned(scenario)
        return stepped(rule, weights=rule.weights.tolist())

    return build


def _learned(scenario: Scenario, options: dict[str, Any]) -> Policy:
    refuse_options(options, "weights", "jitter")
    if "weights" in options:
        name = str(options["weights"])
    else:
        name = best_shipped(scenario)
    if name not in SHIPPED_NAMES:
        raise unknown("weights", name, SHIPPED_NAMES)
    heeds_jitter = options.get("jitter", False)
    if not isinstance(heeds_jitter, bool):
        raise InputError(f"jitter must be true or false, not {heeds_jitter!r}. Its size is the key compute_jitter.")
    jitter = scenario.compute_jitter if heeds_jitter else 0.0
    if jitter and name != GENERAL:
        raise InputError(f"jitter=true works with the {GENERAL} weights only. Leave out weights={name}.")

    scheduler = agents.load(name)
    if name == GENERAL and (jitter or scenario.world is not None):
        scheduler = UnsteadyScheduler(cast(ValueScheduler, scheduler), jitter=jitter, margin=scenario.margin)
    policy = stepped(scheduler, **options | {"weights": name})
    if scenario.compute_jitter and not options:
        return with_note(policy, "it is blind to the jitter here; learned,jitter=true allows for it")
    return policy


def _milp(scenario: Scenario, options: dict[str, Any]) -> Policy:
    refuse_options(options, "time_limit")
    if scenario.is_network:
        options = {"time_limit": _MILP_SECONDS} | options
    if options.get("time_limit") is not None:
        numbers("time_limit", options["time_limit"], dimensions=0, low=0)
    return stepped(partial(baselines.milp, **options), **options)


def _bound(scenario: Scenario, options: dict[str, Any]) -> Policy:
    refuse_options(options)
    return Policy(baselines.hindsight_bound, {})


BUILT_IN = {
    REFERENCE: BuiltIn("The paper's Algorithm 3: optimal for one epoch (option: max_nodes)", _tree_search),
    "best-shelf": BuiltIn("The paper's Algorithm 1, and its variant for early exits", _plain(baselines.best_shelf)),
    "fifo": BuiltIn("One task at a time, in continuous time (option: drop)", _fifo),
    "static-batch": BuiltIn("Fixed batches, in continuous time (options: size, timeout, drop)", _static_batch),
    "random": BuiltIn("Admits tasks in a random order", _stateful(baselines.Random)),
    "edf": BuiltIn("Earliest deadline first", _plain(baselines.earliest_deadline)),
    "best-channel": BuiltIn("Best channel first", _plain(baselines.best_channel)),
    "nexus": BuiltIn("Deadline order with Nexus's early drop", _plain(baselines.nexus)),
    "clipper": BuiltIn("Arrival order with Clipper's adaptive batch size", _stateful(baselines.Clipper)),
    "index": BuiltIn("A linear score, tuned for the scenario (option: weights)", _tuned(baselines.Index)),
    "packed-index": BuiltIn("Packs by such a score (option: weights)", _tuned(baselines.PackedIndex)),
    "learned": BuiltIn("The shipped network for this scenario (options: weights, jitter)", _learned),
    "milp": BuiltIn("One epoch's optimum over all routes, by HiGHS: slow (option: time_limit)", _milp),
    "packed": BuiltIn("Close to that optimum, and quick", _plain(baselines.packed)),
    "proportional-fair": BuiltIn("Packs, favouring the least served devices", _stateful(baselines.ProportionalFair)),
    "least-loaded": BuiltIn("Sends each task to the least loaded server", _plain(baselines.least_loaded)),
    "two-choices": BuiltIn("The less loaded of two random servers", _stateful(baselines.TwoChoices)),
    "hindsight-bound": BuiltIn("What no epoch-stepped scheduler can exceed", _bound),
}
