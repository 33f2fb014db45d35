"""How much arrives and how long it waits: the queue that a load needs, and the loads that are too large.

Each function takes a scenario's `keys` and the `requests` of its log, which are empty without one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from edge_env.checks import limits
from edge_env.checks.errors import InputError
from edge_env.epoch.tolerance import epoch_of
from edge_env.inputs.replay import last_moment
from edge_env.scenarios.keys import EVALUATION_EPOCHS, Keys

_ENOUGH_REPEATS = 20
"""A world should last this many times as long as its longest deadline, and as a calm and a burst together."""
_CAPACITY_STEP = 8
"""A default capacity is a multiple of this."""
_FEWEST_ARRIVALS_PER_CYCLE = 1e-5
"""Each switch of a bursty rate is drawn, so with fewer arrivals in a cycle, finding the next one takes too long."""


def mean_rate(keys: Keys, requests: np.ndarray) -> float:
    """The tasks that arrive per second in the long run."""
    if len(requests):
        return len(requests) / max(last_moment(requests), keys.period)
    mean_factor = float(np.average(keys.burst_factors, weights=keys.burst_seconds))
    return (keys.arrival_rate or 0.0) * mean_factor


def longest_deadline(keys: Keys, requests: np.ndarray) -> float:
    """The longest latency requirement that a task can have, in seconds."""
    logged = requests["deadline"]
    longest_drawn = max(high for _, high in keys.deadlines)
    if not len(logged):
        return longest_drawn
    longest_logged = float(np.nanmax(logged, initial=0.0))
    if not np.isnan(logged).any():  # No deadline is drawn.
        return longest_logged
    return max(longest_drawn, longest_logged)


def evaluation_epochs(keys: Keys, requests: np.ndarray) -> int:
    """For how many epochs tasks arrive in an evaluation: `epochs`, or one pass of the log, or else the default."""
    if keys.epochs:
        return keys.epochs
    if not len(requests):
        return EVALUATION_EPOCHS
    if not last_moment(requests) / keys.period < limits.MAX_EPOCHS:
        raise InputError(f"{keys.trace} spans over {limits.MAX_EPOCHS:,} epochs. Check its unit, or set epochs.")
    return int(epoch_of(last_moment(requests), keys.period)) + 1


def seconds_needed(keys: Keys, requests: np.ndarray, load: "Load | None" = None) -> dict[str, float]:
    """Work out how long a world must last for its completion rate and that rate's confidence interval to be right.

    Args:
        keys: The scenario's keys.
        requests: The requests of its log, which are empty without one.
        load: That of its world function, if it has one.

    Returns:
        The seconds that the "deadlines" call for, and if the rate switches, those that the "bursts" do.
    """
    longest = longest_deadline(keys, requests)
    has_bursts = _draws_bursts(keys, requests)
    if load is not None and load.gives_arrivals:
        longest = load.longest_deadline
        has_bursts = False
    needed = {"deadlines": _ENOUGH_REPEATS * longest}
    if has_bursts:
        needed["bursts"] = _ENOUGH_REPEATS * sum(keys.burst_seconds)
    return needed


def queue_capacity(keys: Keys, requests: np.ndarray) -> int:
    """How many tasks the queue holds. A load that is past the limits is refused."""
    if longest_deadline(keys, requests) / keys.period > limits.MAX_EPOCHS_WAITED:
        raise InputError(f"a deadline may span {limits.MAX_EPOCHS_WAITED:,} epochs. Raise slot or shorten deadline.")
    return checked_capacity(keys, requests, _room_for_all(keys, requests))


def checked_capacity(keys: Keys, requests: np.ndarray, default: int) -> int:
    """The key `capacity`, or else this default, unless that is past the limits."""
    capacity = keys.capacity or default
    _check_load(keys, requests, capacity)
    return capacity


class Load(NamedTuple):
    """What the worlds of a function ask of the system."""

    mean_rate: float
    longest_deadline: float
    capacity: int
    gives_arrivals: bool = True


def load_of(keys: Keys, requests: np.ndarray, tasks: dict[str, np.ndarray], epochs: int) -> Load:
    """The load of one world of so many epochs, from the fields by task that its function gave, if any."""
    longest = longest_deadline_of(keys, requests, tasks)
    if not tasks:
        return Load(mean_rate(keys, requests), longest, _room_for_all(keys, requests), gives_arrivals=False)
    arrival = tasks["arrival"]
    stay: Any = _unserved_stay(keys, requests[:0])
    if "deadline" in tasks and keys.carry_over:
        stay = np.maximum(tasks["deadline"] - keys.slot, 0.0)
    gone_before = np.sort(arrival + stay).searchsorted(arrival)
    most_waiting = (np.arange(1, len(arrival) + 1) - gone_before).max(initial=0)
    # Other worlds will have busier moments than the few that are sampled.
    return Load(len(arrival) / (epochs * keys.period), longest, _rounded_up(_rarely_exceeded(most_waiting)))


def together(loads: list[Load]) -> Load:
    """The load that stands for those of several worlds."""
    rates, deadlines, capacities, gives_arrivals = zip(*loads, strict=True)
    return Load(float(np.mean(rates)), max(deadlines), max(capacities), any(gives_arrivals))


def longest_deadline_of(keys: Keys, requests: np.ndarray, tasks: dict[str, np.ndarray]) -> float:
    """The longest latency requirement in a world whose function gave these fields by task, if any."""
    if "deadline" in tasks:
        return float(tasks["deadline"].max(initial=0.0))
    if tasks:  # They take the log's place.
        requests = requests[:0]
    return longest_deadline(keys, requests)


def _check_load(keys: Keys, requests: np.ndarray, capacity: int) -> None:
    """Refuse a load that needs more tasks or offers than the limits allow, or whose rate switches too often."""
    arrivals_per_epoch = _most_arrivals(keys, requests, keys.period)
    if arrivals_per_epoch > limits.MAX_ARRIVALS_PER_EPOCH or capacity > limits.MAX_CAPACITY:
        raise InputError(
            f"this load needs a queue of more than {limits.MAX_CAPACITY:,} tasks. Lower arrival_rate, deadline or slot."
        )
    if capacity * keys.routes > limits.MAX_OFFERS:
        raise InputError(
            f"{capacity:,} tasks on {keys.routes} routes exceed {limits.MAX_OFFERS:,} offers. Lower capacity."
        )
    if _draws_bursts(keys, requests):
        arrivals_per_cycle = mean_rate(keys, requests) * sum(keys.burst_seconds)
        if arrivals_per_cycle < _FEWEST_ARRIVALS_PER_CYCLE:
            raise InputError("the rate would switch over 100,000 times between arrivals. Raise arrival_rate.")


def _draws_bursts(keys: Keys, requests: np.ndarray) -> bool:
    """Whether the rate does switch, which it never does under a log."""
    return keys.is_bursty and not len(requests)


def _room_for_all(keys: Keys, requests: np.ndarray) -> int:
    """The capacity that holds the queue of a scheduler that serves nobody."""
    most_waiting = _most_arrivals(keys, requests, _unserved_stay(keys, requests))
    return _rounded_up(most_waiting)


def _rounded_up(most_waiting: float) -> int:
    """The capacity for a queue of this length."""
    room = min(most_waiting + 1, 2 * limits.MAX_CAPACITY)  # Finite, and still large enough to be refused.
    return _CAPACITY_STEP * math.ceil(room / _CAPACITY_STEP)


def _unserved_stay(keys: Keys, requests: np.ndarray) -> float:
    """The seconds that a task waits if it is never served.

    With a log, this is the longest such wait. With drawn deadlines, it is the mean wait or more.
    """
    if not keys.carry_over:
        return keys.period
    longest_stay = max(longest_deadline(keys, requests) - keys.slot, 0.0)
    if len(requests):
        return longest_stay
    highest_low_end = max(low for low, _ in keys.deadlines)
    shortest_stay = max(highest_low_end - keys.slot, 0.0)
    return (shortest_stay + longest_stay) / 2


def _most_arrivals(keys: Keys, requests: np.ndarray, seconds: float) -> float:
    """The most tasks that arrive within so many seconds. Where times are drawn, it is a number rarely exceeded."""
    if not len(requests):
        peak_rate = (keys.arrival_rate or 0.0) * max(keys.burst_factors)
        return _rarely_exceeded(peak_rate * seconds)
    busiest = _busiest_span(requests["arrival"].copy(), seconds)
    has_exact_times = np.isnan(requests["until"][0])  # A log of counts leaves the times to each world.
    if has_exact_times:
        return busiest
    return _rarely_exceeded(busiest)


def _busiest_span(arrivals: np.ndarray, seconds: float) -> float:
    """The most of these sorted times that lie within so many seconds of each other."""
    span_ends = arrivals + seconds * (1 + 1e-6)
    counts = arrivals.searchsorted(span_ends, "right") - np.arange(len(arrivals))
    return float(counts.max())


def _rarely_exceeded(mean: float) -> float:
    """Six standard deviations above a Poisson count's mean, and a little more for the long tail of a small one."""
    return mean + 6 * math.sqrt(mean) + 4
