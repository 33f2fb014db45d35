"""Which of a plan's searches can be made in a world that a user's function draws. Tuning worlds show what it heeds."""

import numpy as np

from edge_env import InputError, Scenario
from edge_env.checks.limits import MAX_EPOCHS
from edge_env.own_worlds.checking import CheckedWorld
from edge_env.own_worlds.sampling import fields_of, sample_worlds

_BY_EPOCH = ("gpu_share", "snr_db", "position")
"""The fields of a `World` that have a row for each epoch."""
_SHORTER = 4
"""By what factor the slots are shortened, to see what the function does then."""
_NOTABLE_CHANGE = 2
"""A load or a deadline that then changes by more than this factor goes with the slot, and did not change by chance."""


def check_load_can_be_scaled(scenario: Scenario) -> None:
    """Refuse a scenario whose world function brings no more tasks at a higher `arrival_rate`.

    Args:
        scenario: The deployment.
    """
    if scenario.world is None:
        return
    rate = scenario.arrival_rate or scenario.without_world.mean_rate
    load = scenario.replace(arrival_rate=rate).mean_rate
    doubled_load = scenario.replace(arrival_rate=2 * rate).mean_rate
    if doubled_load <= load:
        raise InputError(
            f"plan scales arrival_rate, but the world function {scenario.world} does not heed it: it brings "
            f"{load:.4g} tasks/s at {rate:g}, and {doubled_load:.4g} at {2 * rate:g}. "
            "Draw its arrivals from scenario.arrival_rate, or leave them out."
        )


def why_slots_cannot_be_compared(scenario: Scenario) -> str | None:
    """Find out whether another slot would also change the mechanism that a world function stands for.

    That is so if the function counts in epochs: an outage of 20 epochs is shorter with a shorter slot.

    Args:
        scenario: The deployment.

    Returns:
        The reason, as a clause; None if slots can be compared.
    """
    if scenario.world is None:
        return None
    epochs = scenario.evaluation_epochs
    shorter = scenario.replace(
        slot=scenario.slot / _SHORTER,
        compute_slot=scenario.compute_seconds / _SHORTER,
        slot_overhead=scenario.slot_overhead / _SHORTER,
        epochs=epochs,
    )
    for world, with_shorter_slots in zip(sample_worlds(scenario, epochs), sample_worlds(shorter, epochs), strict=True):
        if field := _field_that_ignores_the_slot(world, with_shorter_slots):
            return f"the world function {scenario.world} gives the same {field} in each epoch, however long that is"
    lasting_as_long = shorter.replace(epochs=min(_SHORTER * epochs, MAX_EPOCHS))
    if _differ(scenario.mean_rate, lasting_as_long.mean_rate):
        return f"the load of the world function {scenario.world} changes with the slot"
    if _differ(scenario.longest_deadline, lasting_as_long.longest_deadline):
        return f"the deadlines of the world function {scenario.world} change with the slot"
    return None


def has_fading(scenario: Scenario) -> bool:
    """Say whether the scenario's fading is drawn at all.

    Args:
        scenario: The deployment.

    Returns:
        False if its world function makes the mean SNR exact.
    """
    if scenario.world is None:
        return True
    return any(world.fading for world in sample_worlds(scenario, scenario.evaluation_epochs))


def _field_that_ignores_the_slot(world: CheckedWorld, with_shorter_slots: CheckedWorld) -> str | None:
    """A field that changes from epoch to epoch, and in just the same way at both slots."""
    others = fields_of(with_shorter_slots)
    for name, array in fields_of(world).items():
        if name not in _BY_EPOCH or name not in others:
            continue
        changes_over_time = (array != array[0]).any()
        if changes_over_time and np.array_equal(array, others[name]):
            return name
    return None


def _differ(one: float, other: float) -> bool:
    return max(one, other) > _NOTABLE_CHANGE * min(one, other)
