"""The worlds in which an arrival rate is tried: long enough to judge it by, and short enough to play many."""

import math
from typing import NamedTuple

import numpy as np

from edge_env import Scenario

_TASKS = 6000
"""A world lasts long enough to bring this many tasks."""
_DEADLINES = 40
"""It also lasts this many of the longest deadline, so that its end matters little."""
_FEWEST_EPOCHS = 150
"""No world is shorter, however high the rate."""
_MOST_EPOCHS = 20_000
"""No world is longer, however low the rate."""
_LONGEST_STAY = 15
"""The longest burst or calm that is played in full, in multiples of the longest deadline. A queue settles by then."""


class Part(NamedTuple):
    """One of the scenarios that together stand for a deployment at some rate."""

    scenario: Scenario
    weight: float
    """What its counts of tasks are multiplied by, before they are added to those of the other parts."""


def parts_at(scenario: Scenario, rate: float) -> list[Part]:
    """Choose the worlds that stand for a scenario at an arrival rate.

    Bursty arrivals switch between a calm and a burst. If those last long, a world would have to be very long to hold
    many. So they are cut short, and a world with a steady rate stands for the time that was cut from each.

    Args:
        scenario: The deployment. If it has `epochs`, a trace or a world function, its worlds keep their length.
        rate: Tasks per second.

    Returns:
        A single part, or first the one with the shortened bursts and then the steady ones.
    """
    longest_stay = _LONGEST_STAY * max(scenario.longest_deadline, scenario.period)
    has_long_stays = scenario.is_bursty and max(scenario.burst_seconds) > longest_stay
    if _has_its_own_length(scenario) or not has_long_stays:
        return [Part(_at_rate(scenario, rate), weight=1.0)]

    short_stays = np.minimum(scenario.burst_seconds, longest_stay)
    shortened = _at_rate(scenario.replace(burst_seconds=short_stays), rate)
    parts = [_standing_for(short_stays.sum(), shortened)]
    for factor, seconds_left_out in zip(scenario.burst_factors, scenario.burst_seconds - short_stays, strict=True):
        if factor and seconds_left_out:
            steady = _at_rate(scenario.replace(burst_factors=(1, 1)), factor * rate)
            parts.append(_standing_for(seconds_left_out, steady))
    return parts


def worlds_at(scenario: Scenario, rate: float) -> Scenario:
    """Give the scenario that is played to try an arrival rate, with worlds of a length that suits that rate.

    Args:
        scenario: The deployment.
        rate: Tasks per second.

    Returns:
        The scenario of the first of `parts_at`. If there are several parts, that is the one with the bursts.
    """
    return parts_at(scenario, rate)[0].scenario


def flattery(scenario: Scenario, rate: float) -> float:
    """Estimate how much a capacity may be overstated, since a world's last tasks are served after arrivals have ended.

    Args:
        scenario: The deployment.
        rate: The capacity that was found, in tasks per second.

    Returns:
        The fraction by which it may be too high: the longest deadline over the time for which tasks arrive.
    """
    seconds = worlds_at(scenario, rate).evaluation_epochs * scenario.period
    if scenario.trace:
        seconds = min(seconds, len(scenario.requests) / rate)
    return scenario.longest_deadline / seconds


def _standing_for(seconds: float, scenario: Scenario) -> Part:
    """A part whose worlds, however long they are, count for so many seconds of each cycle of burst and calm."""
    return Part(scenario, weight=seconds / scenario.evaluation_epochs)


def _has_its_own_length(scenario: Scenario) -> bool:
    """A world function's draws may depend on the length, as one outage in each world does, so it keeps its length."""
    return bool(scenario.epochs) or scenario.trace is not None or scenario.world is not None


def _at_rate(scenario: Scenario, rate: float) -> Scenario:
    """The scenario at another arrival rate, with worlds of a length that suits it."""
    scaled = scenario.replace(arrival_rate=rate)
    if _has_its_own_length(scenario):
        return scaled
    for_slow_processes = scenario.seconds_needed.values()
    seconds = max(_TASKS / rate, _DEADLINES * scenario.longest_deadline, *for_slow_processes)
    epochs = math.ceil(seconds / scenario.period)
    return scaled.replace(epochs=min(max(epochs, _FEWEST_EPOCHS), _MOST_EPOCHS))
