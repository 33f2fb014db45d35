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
"""NaN is left for the scenario to draw.

A request that was only counted comes at a random time before `until`, as the first of the `left` that still do.
"""


def replay(
    trace: Trace,
    rate: float | None,
    part: tuple[float, float],
    profiles: Sequence[LatencyProfile] | None,
    names: Sequence[str] = (),
) -> np.ndarray:
    """The requests in `part` of the log, at this rate. Without the models' profiles their exits are not used."""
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
    for name, values in {
        "deadline": trace.deadline,
        "bits": trace.bits,
        "snr": snr,
        "x": trace.x,
        "y": trace.y,
    }.items():
        if values is not None:
            requests[name] = values
    if (np.isnan(requests["x"]) != np.isnan(requests["y"])).any():
        raise InputError("some of its requests have only half of a position. Give both x and y, or neither.")
    if trace.model is not None and names:
        requests["model"] = _models(trace.model, names)
    for model, profile in enumerate(profiles or ()):
        own = (requests["model"] == model) | (len(profiles or ()) == 1)
        requests["exit"][own] = _exits(trace, own, profile)
    for column in (trace.exit, trace.accuracy) if len(profiles or ()) > 1 else ():
        if column is not None and (np.isnan(requests["model"]) & ~np.isnan(column)).any():
            raise InputError(
                "an exit or an accuracy needs the request's model. Name its column in trace_columns.model."
            )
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


def _models(cells: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """From their names, or their numbers from 1."""
    known: dict[str, float] = dict.fromkeys(MISSING, np.nan)
    for place, name in enumerate(names):
        known |= dict.fromkeys([name.lower(), str(place + 1), f"{place + 1}.0"], place)
    labels, each = np.unique(cells, return_inverse=True)
    if strays := [label for label in labels.tolist() if label.lower() not in known]:
        raise unknown("model", strays[0], names, ", or their numbers from 1")
    return np.array([known[label.lower()] for label in labels.tolist()])[each]


def _exits(trace: Trace, own: np.ndarray, profile: LatencyProfile) -> np.ndarray:
    """A request's own exit, or else the first that is accurate enough for it."""
    exits = np.full(own.sum(), np.nan) if trace.exit is None else trace.exit[own]
    if (exits > profile.exits).any():
        raise InputError(
            f"it asks for exit {np.nanmax(exits):g}, but the profile has {profile.exits}. "
            'Use another profile, or set trace_columns.exit to "" to ignore the column.'
        )
    if trace.accuracy is None or not (asked := np.isnan(exits) & ~np.isnan(trace.accuracy[own])).any():
        return exits
    if profile.accuracy is None and profile.exits > 1:
        raise InputError("its accuracy requirements need the accuracy of each exit. Set profile_accuracy.")
    enough = 0 if profile.accuracy is None else profile.accuracy[:-1].searchsorted(trace.accuracy[own] - 1e-12)
    return np.where(asked, enough + 1, exits)
