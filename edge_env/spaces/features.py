"""The observation: a row of features for each waiting task, in units that carry over between scenarios."""

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.epoch.problem import Problem
from edge_env.machine.compiling import Record, compiled, inlined
from edge_env.machine.logarithm import log

_BOUNDS = {
    "present": (0, 1),
    "bandwidth": (0, 2),
    "log_bandwidth": (-12, 4),
    "slack": (0, 32),
    "budget": (0, 1),
    "share": (0, 1),
    "compute": (0, 1),
    "log_room": (-6, 0),
    "room_next": (0, 1),
    "room_later": (0, 1),
}
FEATURES = tuple(_BOUNDS)
"""The names of the observation's columns, in order."""
LOW, HIGH = np.array(list(_BOUNDS.values()), np.float32).T.copy()


@inlined
def scale_of(scales: np.ndarray, row: Record) -> Record:
    return scales[row.server, np.uint8(row.entry - 1), np.uint64(row.exit - 1)]


@inlined
def describe(rows: np.ndarray, scales: np.ndarray, out: np.ndarray, scratch: np.ndarray) -> None:
    """Write the features of `rows` into the first rows of `out`. `scratch` holds two numbers for each."""
    log_bandwidth, log_room = scratch[0], scratch[1]
    for task in range(len(rows)):
        log_bandwidth[task] = rows[task].bandwidth
        log_room[task] = max(rows[task].slack * scale_of(scales, rows[task]).per_ride, 0.0)
    for task in range(len(rows)):  # on vector instructions
        log_bandwidth[task], log_room[task] = log(abs(log_bandwidth[task])), log(abs(log_room[task]))
    for task in range(len(rows)):
        row, features = rows[task], out[task]
        scale = scale_of(scales, row)
        values = (
            1.0,
            row.bandwidth,
            log_bandwidth[task],
            row.slack * scale.per_period,
            row.budget * scale.per_slot,
            scale.share,
            scale.compute,
            log_room[task],
            (row.slack - scale.period) * scale.per_ride,
            (row.slack - 2 * scale.period) * scale.per_ride,
        )
        for column in range(len(values)):
            features[column] = min(max(np.float32(values[column]), LOW[column]), HIGH[column])


@compiled
def _observe(rows: np.ndarray, scales: np.ndarray) -> np.ndarray:
    out = np.empty((len(rows), len(LOW)), np.float32)
    describe(rows, scales, out, np.empty((2, len(rows)), np.float64))
    return out


def scales_of(problem: Problem) -> np.ndarray:
    if problem.slack is None or problem.slot is None:
        raise InputError("looking ahead needs each task's slack and the slot: build Problem(..., slack=..., slot=...).")
    return problem.setting.scales


def observe(problem: Problem) -> np.ndarray:
    """The observation's real rows for this problem: float32, of shape (tasks, len(FEATURES))."""
    return _observe(problem.records, scales_of(problem))
