"""A request log as the simulator replays it."""

import numpy as np

from edge_env.checks.arrays import frozen
from edge_env.checks.errors import InputError
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs.request_log import Trace

REQUEST = np.dtype([(name, "f8") for name in ("arrival", "deadline", "exit", "bits", "snr")])
"""NaN is left for the scenario to draw."""


def replay(trace: Trace, rate: float | None, part: tuple[float, float], profile: LatencyProfile | None) -> np.ndarray:
    """The requests in `part` of the log, at this rate. Without a profile their exits are not used."""
    requests = np.full(len(trace.arrival), np.nan, REQUEST)
    requests["arrival"] = trace.arrival
    if rate is not None:
        if not trace.arrival[-1]:
            raise InputError("all its requests come at one time, so arrival_rate cannot rescale them.")
        requests["arrival"] = trace.arrival / trace.arrival[-1] * (len(requests) / rate)
    snr = None if trace.snr_db is None else 10 ** (trace.snr_db / 10)
    for name, values in {"deadline": trace.deadline, "bits": trace.bits, "snr": snr}.items():
        if values is not None:
            requests[name] = values
    if profile is not None:
        requests["exit"] = _exits(trace, profile)
    requests = requests[round(part[0] * len(requests)) : round(part[1] * len(requests))]
    if not len(requests):
        raise InputError(f"trace_part={part} holds none of its requests. Widen it.")
    requests["arrival"] -= requests["arrival"][0]
    return frozen(requests)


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
