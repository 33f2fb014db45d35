"""How much arrives and how long it waits: the queue that a load needs, and the loads that are too large.

`requests` are a request log's, and empty without one.
"""

import math

import numpy as np

from edge_env.checks import limits
from edge_env.checks.errors import InputError
from edge_env.epoch.tolerance import epoch_of
from edge_env.inputs.replay import last_moment
from edge_env.scenarios.keys import EVALUATION_EPOCHS, Keys

_ENOUGH = 20


def mean_rate(keys: Keys, requests: np.ndarray) -> float:
    if len(requests):
        return len(requests) / max(last_moment(requests), keys.period)
    return (keys.arrival_rate or 0.0) * float(np.average(keys.burst_factors, weights=keys.burst_seconds))


def longest_deadline(keys: Keys, requests: np.ndarray) -> float:
    logged = requests["deadline"]
    drawn = max(high for _, high in keys.deadlines) if not len(logged) or np.isnan(logged).any() else 0.0
    return max(drawn, float(np.nanmax(logged, initial=0.0)))


def evaluation_epochs(keys: Keys, requests: np.ndarray) -> int:
    if keys.epochs or not len(requests):
        return keys.epochs or EVALUATION_EPOCHS
    if not last_moment(requests) / keys.period < limits.MAX_EPOCHS:
        raise InputError(f"{keys.trace} spans over {limits.MAX_EPOCHS:,} epochs. Check its unit, or set epochs.")
    return int(epoch_of(last_moment(requests), keys.period)) + 1


def queue_capacity(keys: Keys, requests: np.ndarray) -> int:
    """Refuses a load that is past the limits."""
    if longest_deadline(keys, requests) / keys.period > limits.MAX_EPOCHS_WAITED:
        raise InputError(f"a deadline may span {limits.MAX_EPOCHS_WAITED:,} epochs. Raise slot or shorten deadline.")
    capacity = keys.capacity or _room_for_all(keys, requests)
    if _most_arrivals(keys, requests, keys.period) > limits.MAX_ARRIVALS_PER_EPOCH or capacity > limits.MAX_CAPACITY:
        raise InputError(
            f"this load needs a queue of more than {limits.MAX_CAPACITY:,} tasks. Lower arrival_rate, deadline or slot."
        )
    if capacity * keys.routes > limits.MAX_OFFERS:
        raise InputError(
            f"{capacity:,} tasks on {keys.routes} routes exceed {limits.MAX_OFFERS:,} offers. Lower capacity."
        )
    if keys.is_bursty and not len(requests) and mean_rate(keys, requests) * sum(keys.burst_seconds) < 1e-5:
        raise InputError("the rate would switch over 100,000 times between arrivals. Raise arrival_rate.")
    return capacity


def _room_for_all(keys: Keys, requests: np.ndarray) -> int:
    longest = max(longest_deadline(keys, requests) - keys.slot, 0.0)
    if not keys.carry_over:
        stay = keys.period
    elif len(requests):
        stay = longest
    else:
        stay = (max(max(keys.deadlines)[0] - keys.slot, 0.0) + longest) / 2  # at least the mean
    return 8 * math.ceil(min(_most_arrivals(keys, requests, stay) + 1, 2 * limits.MAX_CAPACITY) / 8)


def _most_arrivals(keys: Keys, requests: np.ndarray, seconds: float) -> float:
    """In a span of this length: the true maximum of a log's times, or six standard deviations above the peak's mean."""
    mean = (keys.arrival_rate or 0.0) * max(keys.burst_factors) * seconds
    if len(requests):
        arrival = requests["arrival"].copy()
        mean = float((arrival.searchsorted(arrival + seconds * (1 + 1e-6), "right") - np.arange(len(arrival))).max())
        if np.isnan(requests["until"][0]):
            return mean
    return mean + 6 * math.sqrt(mean) + 4


def seconds_needed(keys: Keys, requests: np.ndarray) -> dict[str, float]:
    """How long a world must last to hold enough of each slow process, for its rates and their intervals to be right."""
    lasting = {"deadlines": longest_deadline(keys, requests)}
    lasting |= {"bursts": sum(keys.burst_seconds)} if keys.is_bursty and not len(requests) else {}
    return {name: _ENOUGH * seconds for name, seconds in lasting.items()}
