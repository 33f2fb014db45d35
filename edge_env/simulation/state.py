"""What the simulator keeps from one epoch to the next."""

from typing import NamedTuple

import numpy as np

from edge_env.epoch.feasibility import ROW
from edge_env.worlds.tasks import SOURCE, TASK

COUNTS = ("completed", "expired", "overflowed")
COMPLETED, EXPIRED, OVERFLOWED = range(len(COUNTS))
BAND, GPU, DELAY, STRETCH = range(4)

_STATUS = np.dtype(
    [*[(name, "i8") for name in ("epoch", "waiting", "served", "late")], ("arrivals", "f8"), ("source", SOURCE)]
)
"""`served` is the size of the latest batch, of which some were `late`, and `arrivals` a running mean for each epoch."""
_RESULT = np.dtype([("row", "i8"), ("id", "i8"), ("latency", "f8")])


class State(NamedTuple):
    """Each array's first axis is the environment."""

    status: np.ndarray
    tasks: np.ndarray
    """The queue, in arrival order: a record for each task and route, and a spare place for an arrival."""
    rows: np.ndarray
    """What a scheduler sees of `tasks`."""
    counts: np.ndarray
    """The `COUNTS` of the latest step or reset."""
    results: np.ndarray = np.empty(0)
    """Of the latest batch's tasks; a late one's latency is NaN. Release 0.1.0 pickled neither this nor the next."""
    busy: np.ndarray = np.empty(0)
    """For each server: that batch's seconds on the band and the GPU, its delay of the next, its real time over plan."""


def empty_state(envs: int, capacity: int, routes: int, servers: int) -> State:
    return State(
        status=np.zeros(envs, _STATUS),
        tasks=np.zeros((envs, (capacity + 1) * routes), TASK),
        rows=np.zeros((envs, capacity * routes), ROW),
        counts=np.zeros((envs, len(COUNTS)), np.int64),
        results=np.zeros((envs, capacity), _RESULT),
        busy=np.zeros((envs, servers, 4)),
    )
