"""The search for a capacity: the highest arrival rate at which a policy keeps a target completion rate.

It starts from the most that the GPUs could serve, and halves or doubles the rate until one rate keeps the target and a
higher one misses it. It bisects between the two, and reads the capacity off the line that joins the last pair. The ends
of the completion rate's interval, read off in the same way, give the capacity's interval.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from edge_bench.comparing.totals import Totals
from edge_bench.deployment.trial_worlds import parts_at
from edge_bench.running.cells import Tally, tally
from edge_bench.running.runner import Runner
from edge_bench.statistics import Estimate, ratio
from edge_env import Scenario

Key = TypeVar("Key")
Curve = dict[float, Estimate]
"""The completion rate at each arrival rate that was tried."""

_MOST_HALVINGS = 11
"""How often the first rate is halved, or doubled, before the search gives up."""
_PRECISION = 1.05
"""Bisection ends when the rates on both sides of the target are within this factor."""
_WIDENING = 1.5
"""The factor of each step outwards, in search of the ends of the capacity's interval."""
_WIDEST_INTERVAL = 4
"""The search for the interval's ends stops once it is this factor above or below the capacity."""


class Capacity(NamedTuple):
    """An arrival rate in tasks per second, with the `low` and `high` ends of its 95% interval.

    A value is 0 if no rate that was tried keeps the target, and infinite if the highest does.
    """

    rate: float
    low: float
    high: float


class Miss(NamedTuple):
    """What happened just past a capacity, which shows what limits it.

    Attributes:
        arrival_rate: The lowest rate tried above the capacity, or the highest tried if every rate kept the target.
        totals: The counts of tasks at that rate.
    """

    arrival_rate: float
    totals: Totals

    @property
    def is_overflow(self) -> bool:
        """Whether most of the lost tasks found no room in the queue."""
        return self.totals.overflowed > self.totals.expired


class Finding(NamedTuple):
    """The result of one search: the `capacity`, and in `miss` what happened just past it."""

    capacity: Capacity
    miss: Miss


def capacities(
    runner: Runner,
    setups: Mapping[Key, tuple[Scenario, str]],
    target: float,
    seeds: Sequence[int],
    intervals: bool = True,
) -> dict[Key, Capacity]:
    """Find the highest arrival rate that keeps a target, for several setups at once.

    Args:
        runner: Where the worlds are played.
        setups: Pairs of a scenario and a policy's text as `--policy` takes it, under keys of the caller's choice.
        target: The completion rate to keep, from 0 to 1.
        seeds: The worlds to play at each rate.
        intervals: Whether to try the further rates that the intervals need. Without them, only `rate` is of use.

    Returns:
        Each setup's capacity, under its key.
    """
    findings = search(runner, setups, target, seeds, intervals)
    return {key: finding.capacity for key, finding in findings.items()}


def search(
    runner: Runner, setups: Mapping[Key, tuple[Scenario, str]], target: float, seeds: Sequence[int], intervals: bool
) -> dict[Key, Finding]:
    """Find capacities as `capacities` does, and also what happened just past each.

    The searches advance together, so that every core has work.

    Args:
        runner: Where the worlds are played.
        setups: Pairs of a scenario and a policy's text, under keys of the caller's choice.
        target: The completion rate to keep.
        seeds: The worlds to play at each rate.
        intervals: Whether to try the further rates that the intervals need.

    Returns:
        Each setup's `Finding`, under its key.
    """
    curves: dict[Key, Curve] = {key: {} for key in setups}
    totals: dict[Key, dict[float, Totals]] = {key: {} for key in setups}
    while True:
        rates = {}
        for key, (scenario, _) in setups.items():
            if rate := _next_rate(curves[key], scenario, target, intervals):
                rates[key] = rate
        if not rates:
            return {key: _finding(curves[key], totals[key], target) for key in setups}
        for key, parts in _play_parts(runner, setups, rates, seeds).items():
            curves[key][rates[key]] = _weighted_completion(parts)
            totals[key][rates[key]] = sum((counts.totals for counts, _ in parts), Totals())


def _next_rate(curve: Curve, scenario: Scenario, target: float, intervals: bool) -> float | None:
    """The arrival rate to try next, or None if the search is over."""
    first = _first_rate(scenario)
    if not curve:
        return first
    kept = max((rate for rate, completion in curve.items() if completion.value >= target), default=None)

    # Bracket the target.
    if kept is None:
        can_halve = min(curve) > first / 2**_MOST_HALVINGS
        if not can_halve or _has_levelled_off(curve, scenario, target):
            return None
        return min(curve) / 2
    if kept == max(curve):
        can_double = kept < first * 2**_MOST_HALVINGS
        return kept * 2 if can_double else None

    # Bisect.
    missed = min(rate for rate in curve if rate > kept)
    if missed > _PRECISION * kept:
        return float(f"{math.sqrt(kept * missed):.4g}")

    if not intervals:
        return None
    return _next_rate_for_interval(curve, kept, target)


def _has_levelled_off(curve: Curve, scenario: Scenario, target: float) -> bool:
    """Whether no lower rate can keep the target, although none on this curve does.

    Once tasks seldom meet, each halving gains half as much as the one before, and all further ones together as much
    as the last. To stop here matters with a log, whose worlds double in length at each halving.
    """
    tasks_seldom_meet = min(curve) * scenario.longest_deadline < 1
    if len(curve) < 3 or not tasks_seldom_meet:
        return False
    lowest, middle, highest = (curve[rate] for rate in sorted(curve)[:3])
    last_gain = lowest.value - middle.value
    gains_shrink = last_gain <= middle.value - highest.value
    best_hope = lowest.high + 2 * max(last_gain, 0)
    return gains_shrink and best_hope < target


def _first_rate(scenario: Scenario) -> float:
    """Return the rate to try first: the tasks per second if every server ran its largest batch in every epoch."""
    tasks_per_epoch = sum(profile.fullest(scenario.compute_seconds) for profile in scenario.latencies)
    return (tasks_per_epoch or 1) / scenario.period


def _next_rate_for_interval(curve: Curve, kept: float, target: float) -> float | None:
    """Return a lower rate until one surely keeps the target, then a higher until one surely misses it; then None.

    "Surely" means by the whole 95% interval. `kept` is the highest rate whose estimate keeps the target.
    """
    lowest = min(curve)
    none_surely_keeps = all(completion.low < target for completion in curve.values())
    if none_surely_keeps and lowest > kept / _WIDEST_INTERVAL:
        return lowest / _WIDENING
    highest = max(curve)
    highest_may_keep = curve[highest].high >= target
    if highest_may_keep and highest < _WIDEST_INTERVAL * kept:
        return highest * _WIDENING
    return None


def _play_parts(
    runner: Runner, setups: Mapping[Key, tuple[Scenario, str]], rates: Mapping[Key, float], seeds: Sequence[int]
) -> dict[Key, list[tuple[Tally, float]]]:
    """Play each setup at its rate. Return the counts and the weight of each `Part` that `parts_at` gives for it."""
    points = {}
    weights = {}
    for key, rate in rates.items():
        scenario, spec = setups[key]
        for number, part in enumerate(parts_at(scenario, rate)):
            points[key, number] = (part.scenario, spec)
            weights[key, number] = part.weight
    played: dict[Key, list[tuple[Tally, float]]] = {key: [] for key in rates}
    for (key, number), counts in tally(runner, points, seeds).items():
        played[key].append((counts, weights[key, number]))
    return played


def _weighted_completion(parts: list[tuple[Tally, float]]) -> Estimate:
    completed = sum(weight * counts.completed for counts, weight in parts)
    generated = sum(weight * counts.generated for counts, weight in parts)
    if not np.any(generated):
        return Estimate(value=0, low=0, high=1)
    return ratio(completed, generated)


def _finding(curve: Curve, totals: dict[float, Totals], target: float) -> Finding:
    """What a finished search shows. `totals` are those of each rate on the curve."""
    capacity = Capacity(
        rate=_crossing({rate: completion.value for rate, completion in curve.items()}, target),
        low=_crossing({rate: completion.low for rate, completion in curve.items()}, target),
        high=_crossing({rate: completion.high for rate, completion in curve.items()}, target),
    )
    missed = min((rate for rate in curve if rate > capacity.rate), default=max(curve))
    return Finding(capacity, Miss(missed, totals[missed]))


def _crossing(completion: dict[float, float], target: float) -> float:
    """The highest arrival rate at which the line through these completion rates still meets the target."""
    kept = max((rate for rate in completion if completion[rate] >= target), default=None)
    if kept is None:
        return 0.0
    missed = min((rate for rate in completion if rate > kept), default=None)
    if missed is None:
        return math.inf
    return float(np.interp(target, [completion[missed], completion[kept]], [missed, kept]))
