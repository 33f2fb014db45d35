"""A request log as the simulator replays it."""

import numpy as np

from edge_env.checks.arrays import frozen
from edge_env.checks.errors import InputError
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs.request_log import Trace

REQUEST = np.dtype([(name, "f8") for name in ("arrival", "deadline", "exit", "bits", "snr", "until", "left")])
"""NaN is left for the scenario to draw.

A request that was only counted comes at a random time before `until`, as the first of the `left` that still do.
"""


def replay(trace: Trace, rate: float | None, part: tuple[float, float], profile: LatencyProfile | None) -> np.ndarray:
    """The requests in `part` of the log, at this rate. Without a profile their exits are not used."""
    requests = np.full(len(trace.arrival), np.nan, REQUEST)
    requests["arrival"] = trace.arrival
    if trace.until is not None:
        requests["until"] = trace.until
        requests["left"] = trace.until.searchsorted(trace.until, side="right") - np.arange(len(requests))
    if rate is not None and not trace.seconds:
        raise InputError("all its requests come at one time, so arrival_rate cannot rescale them.")
    for name in ("arrival", "until") if rate is not None else ():
        requests[name] = requests[name] / trace.seconds * (len(requests) / (rate or 1))
    snr = None if trace.snr_db is None else 10 ** (trace.snr_db / 10)
    for name, values in {"deadline": trace.deadline, "bits": trace.bits, "snr": snr}.items():
        if values is not None:
            requests[name] = values
    if profile is not None:
        requests["exit"] = _exits(trace, profile)
    requests = requests[round(part[0] * len(requests)) : round(part[1] * len(requests))]
    if not len(requests):
        raise InputError(f"trace_part={part} holds none of its requests. Widen it.")
    requests["until"] -= requests["arrival"][0]
    requests["arrival"] -= requests["arrival"][0]
    return frozen(requests)


def last_moment(requests: np.ndarray) -> float:
    """The latest at which a request can come."""
    return float(np.fmax(requests["arrival"][-1], requests["until"][-1] * (1 - 1e-7)))


def in_todays_form(requests: np.ndarray) -> np.ndarray:
    """Those of an older pickle."""
    widened = np.full(len(requests), np.nan, REQUEST)
    for name in requests.dtype.names or ():
        widened[name] = requests[name]
    return frozen(widened)


def _exits(trace: Trace, profile: LatencyProfile) -> np.ndarray:
    """A request's own exit, or else the first that is accurate enough for it."""
    exits = np.full(len(trace.arrival), np.nan) if trace.exit is None else trace.exit
    if (exits > profile.exits).any():
        raise InputError(
            f"it asks for exit {np.nanmax(exits):g}, but the profile has {profile.exits}. "
            'Use another profile, or set trace_columns.exit to "" to ignore the column.'
        )
    if trace.accuracy is None or not (asked := np.isnan(exits) & ~np.isnan(trace.accuracy)).any():
        return exits
    if profile.accuracy is None and profile.exits > 1:
        raise InputError("its accuracy requirements need the accuracy of each exit. Set profile_accuracy.")
    enough = 0 if profile.accuracy is None else profile.accuracy[:-1].searchsorted(trace.accuracy - 1e-12)
    return np.where(asked, enough + 1, exits)
