"""When tasks arrive: by a Poisson process whose rate may switch between calm and burst, or as a request log says."""

import math

import numpy as np

from edge_env.epoch.tolerance import epoch_of
from edge_env.machine.compiling import Record, helper, inlined
from edge_env.machine.random_numbers import child_key, exponential, uniform
from edge_env.worlds import counters
from edge_env.worlds.recipe import Recipe

SOURCE = np.dtype(
    [
        ("task_keys", "u8"),  # the random key from which each task's own is made
        ("server_key", "u8"),  # the random key of the servers' speed, and of the bursts
        ("first_task", "i8"),  # the number of the world's first task. With a log, a task's number is its request's
        ("next_task", "i8"),
        ("next_arrival", "f8"),  # when that task arrives, in seconds
        ("next_epoch", "f8"),  # the epoch in which that falls; infinite once a log has run out
        ("phase", "i8"),  # counts the stretches of one rate: calms are even, and bursts odd
        ("phase_end", "f8"),  # when the rate next switches, in seconds
    ]
)
"""The source of one world's tasks, and how far it has come."""
_BEFORE_THE_END = 1 - 1e-7
"""In a log of counts per interval, keeps a request clear of the end, where rounding would put it in the next epoch."""


@helper
def open_source(recipe: Recipe, source: Record, seed: np.uint64) -> None:
    """Set `source`, a `SOURCE` record, to the start of the world of this seed, and find its first arrival."""
    keys = recipe.keys[0]
    world_key = child_key(seed, 0)
    source.task_keys = child_key(world_key, counters.TASKS)
    source.server_key = child_key(world_key, counters.SERVER_AND_BURSTS)

    # Without bursts this is NaN, so the world starts in a calm, which never ends.
    time_in_bursts = keys.stays[1] / (keys.stays[0] + keys.stays[1])
    source.phase = uniform(source.server_key, counters.FIRST_PHASE) < time_in_bursts
    source.phase_end = _length_of_phase(keys, source)

    source.first_task = uniform(child_key(world_key, counters.START_IN_LOG), 0) * keys.log_starts
    source.next_task = source.first_task
    source.next_arrival = 0.0
    _find_arrival(recipe, source)


@inlined
def move_on(recipe: Recipe, source: Record) -> None:
    """Move the source past its next task, and find when the task after that arrives."""
    source.next_task += 1
    _find_arrival(recipe, source)


@inlined
def _find_arrival(recipe: Recipe, source: Record) -> None:
    """Move `next_arrival` on from the previous task's to the next task's."""
    keys = recipe.keys[0]
    if len(recipe.requests) == 0:
        _draw_arrival(keys, source)
    elif source.next_task < len(recipe.requests):
        source.next_arrival = _logged_arrival(recipe.requests, source)
    else:
        source.next_arrival = np.inf
    source.next_epoch = epoch_of(source.next_arrival, keys.period)


@inlined
def _draw_arrival(keys: Record, source: Record) -> None:
    """Move `next_arrival` on by one gap of a Poisson process whose rate changes from phase to phase.

    The gap is drawn in expected arrivals, with a mean of 1. Each phase uses up its rate times its seconds of that.
    """
    gap = _draw_gap(source)
    while True:
        rate = keys.rates[source.phase & 1]
        used_by_phase = rate * (source.phase_end - source.next_arrival)
        if gap <= used_by_phase:
            source.next_arrival += gap / rate
            return
        gap -= used_by_phase
        source.next_arrival = source.phase_end
        source.phase += 1
        source.phase_end += _length_of_phase(keys, source)


@inlined
def _draw_gap(source: Record) -> float:
    """The exponential draw, of mean 1, that places the source's next task in time."""
    return exponential(child_key(source.task_keys, source.next_task), counters.GAP)


@helper
def _length_of_phase(keys: Record, source: Record) -> float:
    """Draw how many seconds the source's present calm or burst lasts."""
    return keys.stays[source.phase & 1] * exponential(source.server_key, counters.PHASE_LENGTHS + source.phase)


@helper
def _logged_arrival(requests: np.ndarray, source: Record) -> float:
    """When the source's next request arrives, in seconds from the world's start.

    A log may give only how many requests came in each interval. Then the time is drawn within the interval, which ends
    at `request.until`.
    """
    request = requests[source.next_task]
    start = 0.0
    if source.first_task > 0:
        start = requests[source.first_task].arrival
    earliest = request.arrival - start
    if math.isnan(request.until):
        return earliest
    if source.next_task > source.first_task and requests[source.next_task - 1].until == request.until:
        earliest = source.next_arrival
    latest = (request.until - start) * _BEFORE_THE_END
    # `request.left` requests are still to come in the interval, at uniform times. Draw the earliest of those.
    part = -math.expm1(-_draw_gap(source) / request.left)
    return earliest + part * (latest - earliest)
