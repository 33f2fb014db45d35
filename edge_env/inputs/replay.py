"""A request log as the simulator replays it."""

from collections.abc import Sequence

import numpy as np

from edge_env.checks.arrays import frozen
from edge_env.checks.errors import InputError, unknown
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs.request_log import Trace
from edge_env.reading.column import MISSING

REQUEST = np.dtype(
    [(name, "f8") for name in ("arrival", "deadline", "exit", "bits", "snr", "until", "left", "model", "x", "y")]
)
"""One request of a log. A field that is NaN is left for the scenario to draw.

Times are in seconds, and `snr` is linear. In a log of counts, a request comes at a random time before `until`, the
end of its interval. `left` is how many of that interval's requests are still to come, including this one.
"""


def replay(
    trace: Trace,
    rate: float | None,
    part: tuple[float, float],
    profiles: Sequence[LatencyProfile] | None,
    names: Sequence[str] = (),
) -> np.ndarray:
    """Turn a log into the records that the simulator plays.

    Args:
        trace: The log.
        rate: The requests per second to rescale the whole log to, or None to keep its times.
        part: Which of its requests to keep, as fractions from and to: (0.8, 1) is the last fifth.
        profiles: Each model's latency profile. Without them, the log's exits and accuracies are not used.
        names: Each model's name. Without them, the log's models are not used.

    Returns:
        A `REQUEST` record for each request that is kept, with the first at time 0.
    """
    requests = np.full(len(trace.arrival), np.nan, REQUEST)
    _write_times(requests, trace, rate)
    _write_values(requests, trace)
    if trace.model is not None and names:
        requests["model"] = _models(trace.model, names)
    if profiles:
        _write_exits(requests, trace, profiles)

    requests = requests[rows_in_part(trace, part)]
    if not len(requests):
        raise InputError(f"trace_part={part} holds none of its requests. Widen it.")
    requests["until"] -= requests["arrival"][0]
    requests["arrival"] -= requests["arrival"][0]
    return frozen(requests)


def rows_in_part(trace: Trace, part: tuple[float, float]) -> slice:
    """Find which of a log's requests lie in a part of it, which is given as fractions from and to."""
    count = len(trace.arrival)
    return slice(round(part[0] * count), round(part[1] * count))


def _write_times(requests: np.ndarray, trace: Trace, rate: float | None) -> None:
    """Fill in when the requests come, rescaled to `rate` requests per second if that is given."""
    requests["arrival"] = trace.arrival
    if trace.until is not None:
        requests["until"] = trace.until
        requests["left"] = trace.until.searchsorted(trace.until, side="right") - np.arange(len(requests))
    if rate is None:
        return
    # Idle intervals before the first request are not played, so they must not count towards the rate.
    played_seconds = trace.seconds - trace.arrival[0]
    if not played_seconds:
        raise InputError("all its requests come at one time, so arrival_rate cannot rescale them.")
    for name in ("arrival", "until"):
        requests[name] = requests[name] / played_seconds * (len(requests) / rate)


def _write_values(requests: np.ndarray, trace: Trace) -> None:
    """Fill in the deadlines, sizes, positions and SNRs that the log has."""
    for name in ("deadline", "bits", "x", "y"):
        if getattr(trace, name) is not None:
            requests[name] = getattr(trace, name)
    if trace.snr_db is not None:
        requests["snr"] = 10 ** (trace.snr_db / 10)
    if (np.isnan(requests["x"]) != np.isnan(requests["y"])).any():
        raise InputError("some of its requests have only half of a position. Give both x and y, or neither.")


def _write_exits(requests: np.ndarray, trace: Trace, profiles: Sequence[LatencyProfile]) -> None:
    """Fill in each request's exit, which counts within its model."""
    if len(profiles) == 1:
        requests["exit"] = _exits(trace, np.ones(len(requests), bool), profiles[0])
        return
    for model, profile in enumerate(profiles):
        asks_for_it = requests["model"] == model
        requests["exit"][asks_for_it] = _exits(trace, asks_for_it, profile)
    for column in (trace.exit, trace.accuracy):
        if column is not None and (np.isnan(requests["model"]) & ~np.isnan(column)).any():
            raise InputError(
                "an exit or an accuracy needs the request's model. Name its column in trace_columns.model."
            )


def last_moment(requests: np.ndarray) -> float:
    """Return the latest time at which one of these `REQUEST` records can arrive, in seconds."""
    return float(np.fmax(requests["arrival"][-1], requests["until"][-1] * (1 - 1e-7)))


def in_todays_form(requests: np.ndarray) -> np.ndarray:
    """Return a copy of an older pickle's requests, with NaN in the fields that `REQUEST` has gained since."""
    widened = np.full(len(requests), np.nan, REQUEST)
    for name in requests.dtype.names or ():
        widened[name] = requests[name]
    return frozen(widened)


def _models(cells: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Find each request's model, counted from 0. A cell is a model's name, or else its number from 1."""
    labels, label_of_request = np.unique(cells, return_inverse=True)
    numbers = [str(place + 1) for place in range(len(names))]
    a_name_is_anothers_number = any(name in numbers and name != numbers[place] for place, name in enumerate(names))
    models: list[float] = []
    for label in labels.tolist():
        named = _place_among(names, label)
        numbered = _place_among(numbers, label)
        if named is not None:
            models.append(named)
        elif label.lower() in MISSING:
            models.append(np.nan)
        elif a_name_is_anothers_number:
            raise unknown("model", label, names, ". Their numbers cannot be used, since a name is a number")
        elif numbered is not None:
            models.append(numbered)
        else:
            raise unknown("model", label, names, ", or their numbers from 1")
    return np.array(models)[label_of_request]


def _place_among(names: Sequence[str], label: str) -> int | None:
    """Find a label among names. An exact match wins; then case does not matter, nor a ".0" after a number."""
    if label in names:
        return names.index(label)
    lowered = [name.lower() for name in names]
    for spelling in (label.lower(), label.removesuffix(".0")):
        if lowered.count(spelling) == 1:
            return lowered.index(spelling)
    return None


def _exits(trace: Trace, is_wanted: np.ndarray, profile: LatencyProfile) -> np.ndarray:
    """Give each wanted request its logged exit, or else the first that is accurate enough, or the last if none is."""
    exits = np.full(is_wanted.sum(), np.nan)
    if trace.exit is not None:
        exits = trace.exit[is_wanted]
    if (exits > profile.exits).any():
        raise InputError(
            f"it asks for exit {np.nanmax(exits):g}, but the profile has {profile.exits}. "
            'Use another profile, or set trace_columns.exit to "" to ignore the column.'
        )
    if trace.accuracy is None:
        return exits
    required = trace.accuracy[is_wanted]
    goes_by_accuracy = np.isnan(exits) & ~np.isnan(required)
    if not goes_by_accuracy.any():
        return exits
    if profile.accuracy is None:
        if profile.exits > 1:
            raise InputError("its accuracy requirements need the accuracy of each exit. Set profile_accuracy.")
        return np.where(goes_by_accuracy, 1, exits)
    first_enough = 1 + profile.accuracy[:-1].searchsorted(required - 1e-12)
    return np.where(goes_by_accuracy, first_enough, exits)
