"""The observation: a row of features for each waiting task, in units that carry over between scenarios.

A task's *room* is its slack over the time at which a batch that fills the compute slot reaches its exit. Below 1, it
needs a shorter batch.
"""

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.epoch.problem import Problem
from edge_env.machine.compiling import Record, helper, in_place, inlined, unchecked, unsigned
from edge_env.machine.logarithm import take_logs

_BOUNDS = {
    "present": (0, 1),  # 1 for a task, and 0 for padding
    "bandwidth": (0, 2),  # the share of the band that it needs
    "log_bandwidth": (-12, 4),
    "slack": (0, 32),  # in epochs
    "budget": (0, 1),  # in compute slots
    "share": (0, 1),  # its blocks' part of the whole network's time, in a batch of one
    "compute": (0, 1),  # about the part of the compute slot that it takes in a full batch
    "log_room": (-6, 0),
    "room_next": (0, 1),  # its room if it waits for one epoch
    "room_later": (0, 1),  # and if it waits for two
}
"""Each feature, with the range that it is clipped to."""
FEATURES = tuple(_BOUNDS)
"""The names of the observation's columns, in order."""
LOW = np.array([low for low, _ in _BOUNDS.values()], np.float32)
HIGH = np.array([high for _, high in _BOUNDS.values()], np.float32)
PRESENT, BANDWIDTH, LOG_BANDWIDTH, SLACK, BUDGET, SHARE, COMPUTE, LOG_ROOM, ROOM_NEXT, ROOM_LATER = range(len(FEATURES))


def observe(problem: Problem) -> np.ndarray:
    """Describe a problem as an environment's observation would.

    Args:
        problem: The epoch. It must have `slack` and `slot`.

    Returns:
        A float32 array with a row for each of the problem's, and a column for each of `FEATURES`.
    """
    scales = scales_of(problem)
    rows = problem.records
    out = np.empty((len(rows), len(FEATURES)), np.float32)
    _describe_one(rows, scales, out, np.empty((2, len(rows))))
    return out


def scales_of(problem: Problem) -> np.ndarray:
    """The problem's `EpochConstants.scales`. A problem without the slack or the slot is refused."""
    if problem.slack is None or problem.slot is None:
        raise InputError("looking ahead needs each task's slack and the slot: build Problem(..., slack=..., slot=...).")
    return problem.constants.scales


@unchecked
@in_place
def _describe_one(rows: np.ndarray, scales: np.ndarray, out: np.ndarray, scratch: np.ndarray) -> None:
    """Call `describe` from Python."""
    describe(rows, scales, out, scratch)


@helper
def describe(rows: np.ndarray, scales: np.ndarray, out: np.ndarray, scratch: np.ndarray) -> None:
    """Write the `FEATURES` of `rows` into the first rows of `out`.

    `scales` is `EpochConstants.scales`. `scratch` is room to work in: two rows, each at least as long as `rows`.
    """
    log_bandwidth = scratch[0, : len(rows)]
    log_room = scratch[1, : len(rows)]
    for index in range(len(rows)):
        row = rows[index]
        log_bandwidth[index] = row.bandwidth
        log_room[index] = max(row.slack * scale_of(scales, row).per_ride, 0.0)
    take_logs(log_bandwidth)
    take_logs(log_room)

    for index in range(len(rows)):
        row = rows[index]
        scale = scale_of(scales, row)
        features = out[index]
        features[PRESENT] = 1
        _put(features, BANDWIDTH, row.bandwidth)
        _put(features, LOG_BANDWIDTH, log_bandwidth[index])
        _put(features, SLACK, row.slack * scale.per_period)
        _put(features, BUDGET, row.budget * scale.per_slot)
        _put(features, SHARE, scale.share)
        _put(features, COMPUTE, scale.compute)
        _put(features, LOG_ROOM, log_room[index])
        _put(features, ROOM_NEXT, (row.slack - scale.period) * scale.per_ride)
        _put(features, ROOM_LATER, (row.slack - 2 * scale.period) * scale.per_ride)


@inlined
def scale_of(scales: np.ndarray, row: Record) -> Record:
    """Look up the record of `EpochConstants.scales` for this row's server, entry and exit."""
    return scales[row.server, unsigned(row.entry - 1), unsigned(row.exit - 1)]


@inlined
def _put(features: np.ndarray, column: int, value: float) -> None:
    """Write a feature, clipped to its bounds."""
    features[column] = min(max(np.float32(value), LOW[column]), HIGH[column])
