"""What the simulation goes by, and what it keeps from one epoch to the next."""

from typing import NamedTuple

import numpy as np

from edge_env.epoch.feasibility import Batch, new_batch
from edge_env.epoch.rows import ROW
from edge_env.machine.compiling import Record
from edge_env.scenarios.scenario import Scenario
from edge_env.spaces.queues import HEADER, Queues
from edge_env.worlds.arrivals import SOURCE
from edge_env.worlds.recipe import constants_of
from edge_env.worlds.records import TASK

_RULES = np.dtype(
    [
        ("period", "f8"),  # seconds from one epoch's start to the next
        ("slot", "f8"),  # from an epoch's start to its batch's
        ("upload_seconds", "f8"),  # the part of the slot that carries data
        ("compute_seconds", "f8"),
        ("real_over_planned", "f8"),  # 1 / (1 + margin): takes the planning margin out of the tables' times again
        ("streams", "f8"),  # that a band carries at once
        ("capacity", "i8"),  # of the queue, in tasks
        ("last_epoch", "f8"),  # the decision at which the last arrivals join the queue
        ("carry_over", "?"),  # whether a task that is not served stays in the queue
        ("has_jitter", "?"),
        ("has_splits", "?"),
    ]
)

COUNTS = ("completed", "expired", "overflowed")
"""What can become of a task: its result is in time, or it is not, or the task finds the queue full."""
_COUNTS = np.dtype([(name, "i8") for name in COUNTS])
_STATUS = np.dtype(
    [
        ("epoch", "i8"),  # the number of the decision that comes next, from 1
        ("waiting", "i8"),  # tasks in the queue
        ("served", "i8"),  # in the latest epoch
        ("late", "i8"),  # those of them that ended after their deadlines, and so count as expired
        ("counts", _COUNTS),  # of the latest step or reset
        ("totals", _COUNTS),  # since the world began
        ("total_late", "i8"),
        ("source", SOURCE),
    ]
)
_RESULT = np.dtype(
    [
        ("row", "i8"),  # the offer's index in the queue from which it was served
        ("id", "i8"),
        ("latency", "f8"),  # seconds from request to result; NaN if it was late
    ]
)
_SERVER = np.dtype(
    [
        ("band_seconds", "f8"),  # for which the latest uploads would have filled its whole band
        ("gpu_seconds", "f8"),  # of its latest batch
        ("delay", "f8"),  # by which that batch holds up the next
        ("slowdown", "f8"),  # that batch's real time over its planned one
        ("gpu_share", "f8"),  # the part of its speed that it has for the batch that is decided next
        ("total_band_seconds", "f8"),  # since the world began
        ("total_gpu_seconds", "f8"),
    ]
)


class State(NamedTuple):
    """The state of several environments. Each array's first axis is the environment."""

    status: np.ndarray
    """A `_STATUS` record: the epoch, the counts, and where the next task comes from."""
    tasks: np.ndarray
    """The queue, in arrival order: a `TASK` for each task and route, and spare ones for an arrival."""
    queues: Queues
    """What a scheduler sees of `tasks`."""
    results: np.ndarray
    """A `_RESULT` for each task that was served in the latest epoch."""
    servers: np.ndarray
    """A `_SERVER` record for each server."""


class Environment(NamedTuple):
    """One environment's part of a `State`."""

    status: Record
    tasks: np.ndarray
    rows: np.ndarray
    header: Record
    results: np.ndarray
    servers: np.ndarray


class Log(NamedTuple):
    """What an evaluation keeps of each task, in arrival order. In training, it is empty."""

    latency: np.ndarray
    """Seconds from request to result, or NaN."""
    route: np.ndarray
    """The route that completed the task, or -1."""
    airtime: np.ndarray
    """The seconds that its upload took on the whole band, or 0 if it was never served."""


class Workspace(NamedTuple):
    """Arrays for one thread to work in, so that an epoch allocates none."""

    batch: Batch
    stays: np.ndarray
    """For each record in the queue, whether it is still there in the next epoch."""
    snr: np.ndarray
    """Each record's linear SNR."""
    upload: np.ndarray
    """The seconds that each record's upload takes on the whole band."""


def rules_of(scenario: Scenario, last_epoch: float) -> np.ndarray:
    """Gather the scenario's settings that the dynamics read, and `last_epoch`, in an array of one `_RULES` record."""
    rules = np.zeros(1, _RULES)
    rules["period"] = scenario.period
    rules["slot"] = scenario.slot
    rules["upload_seconds"] = scenario.upload_seconds
    rules["compute_seconds"] = scenario.compute_seconds
    rules["real_over_planned"] = 1 / (1 + scenario.margin)
    rules["streams"] = scenario.streams
    rules["capacity"] = scenario.queue_capacity
    rules["last_epoch"] = last_epoch
    rules["carry_over"] = scenario.carry_over
    rules["has_jitter"] = scenario.compute_jitter > 0
    rules["has_splits"] = bool(scenario.splits)
    return rules


def empty_state(scenario: Scenario, envs: int, capacity: int) -> State:
    """Make a state of all zeros for `envs` environments of this scenario, each with room for `capacity` tasks."""
    return State(
        status=np.zeros(envs, _STATUS),
        tasks=np.zeros((envs, (capacity + 1) * scenario.routes), TASK),
        queues=Queues(rows=np.zeros((envs, capacity * scenario.routes), ROW), headers=np.zeros(envs, HEADER)),
        results=np.zeros((envs, capacity), _RESULT),
        servers=np.zeros((envs, len(scenario.latencies)), _SERVER),
    )


def empty_log(tasks: int) -> Log:
    """Make the log for a world of so many tasks, none of which is completed yet."""
    return Log(latency=np.full(tasks, np.nan), route=np.full(tasks, -1, np.int16), airtime=np.zeros(tasks))


def new_workspace(scenario: Scenario, capacity: int) -> Workspace:
    """Make one thread's workspace, for queues of this scenario with room for `capacity` tasks."""
    servers, _, layers = scenario.route_shape
    return Workspace(
        batch=new_batch(constants_of(scenario).tables, servers * layers, capacity),
        stays=np.empty(capacity * scenario.routes, np.bool_),
        snr=np.empty(capacity * scenario.routes),
        upload=np.empty(capacity * scenario.routes),
    )
