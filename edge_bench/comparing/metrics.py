"""A user's own metrics: functions that each turn a world's `Outcome` into a number."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real

import numpy as np

from edge_env import InputError
from edge_env.own_code.users import their_faults
from edge_env.simulation.rollout import Outcome

Metrics = Mapping[str, Callable[[Outcome], float]]
"""Each metric's function, by the name of its column."""


def check_metrics(metrics: Metrics) -> None:
    """Raise an `InputError` unless these are functions by name.

    Args:
        metrics: What a user gave.
    """
    if not isinstance(metrics, Mapping):
        raise InputError(f"metrics must be a dict of functions by name, not {metrics!r:.60}.")
    for name, metric in metrics.items():
        if not isinstance(name, str) or not callable(metric):
            raise InputError(f"metric {name!r} needs a text as its name, and a function from an Outcome to a number.")


def measure(metrics: Metrics, outcomes: Sequence[Outcome], policy: str) -> dict[str, list[float]]:
    """Apply each metric to each of a policy's worlds.

    Args:
        metrics: The functions, by name.
        outcomes: The worlds of the seeds 0, 1, 2...
        policy: The policy's label, for errors.

    Returns:
        For each metric, its value in each world. A bound serves no tasks, so it is not measured, and has NaN.
    """
    measured: dict[str, list[float]] = {name: [] for name in metrics}
    for name, metric in metrics.items():
        for seed, outcome in enumerate(outcomes):
            with their_faults(f"metric {name}, policy {policy}, seed {seed}"):
                measured[name].append(_value(metric, outcome))
    return measured


def is_a_bound(outcome: Outcome) -> bool:
    """Whether it only counts tasks, and does not say what became of each."""
    return len(outcome.latency) < outcome.generated


def _value(metric: Callable[[Outcome], float], outcome: Outcome) -> float:
    if is_a_bound(outcome):
        return np.nan
    value = metric(outcome)
    if not isinstance(value, Real | np.bool_):
        raise InputError(f"it must return one number for a world, such as a sum or a mean, not {type(value).__name__}.")
    return float(value)
