"""What one server does in continuous time: it drops a task, uploads a task, or computes a batch.

Moments are in seconds from the world's start. A task is known by its place in the server's `Tasks`.
"""

from typing import NamedTuple

import numpy as np

from edge_env.epoch.feasibility import block_time, run_time
from edge_env.epoch.tolerance import epoch_of, within
from edge_env.machine.compiling import inlined, whole_part
from edge_env.worlds.server_speed import share_in_epoch, slowdown


class Tasks(NamedTuple):
    """One server's tasks, in arrival order. The fields are those of a `DrawnWorld`."""

    arrival: np.ndarray
    deadline: np.ndarray
    """A moment, like `arrival`, and not a duration."""
    entry: np.ndarray
    """The first block that the task runs, counted from 1. `exit` is the last."""
    exit: np.ndarray
    epoch: np.ndarray
    """The epoch during which it arrives."""
    upload: np.ndarray
    """Seconds on the whole band, by task and by age: the epochs since its arrival."""


class Server(NamedTuple):
    """A server with its tasks, and the rules that it follows."""

    tasks: Tasks
    number: int
    table: np.ndarray
    """Its `LatencyProfile.table`."""
    largest_batch: int
    """The largest batch that its profile knows."""
    period: float
    """Seconds for which a channel stays the same."""
    streams: int
    """How many uploads can run at once."""
    drops_hopeless: bool
    """Whether it drops a task that could not finish even alone, before that task's deadline has passed."""
    margin: float
    """The fraction by which it pads the profile's times, when it judges whether a task is hopeless."""
    jitter: float
    """The scenario's `compute_jitter`."""
    key: np.uint64
    """The seed of the jitter's draws."""
    gpu_share: np.ndarray
    """The world's `Recipe.gpu_share`. Row e holds from e * period until the next, and the last row for ever."""


@inlined
def is_dropped(server: Server, task: int, now: float, upload_seconds: float) -> bool:
    """Decide whether the server gives a task up.

    Args:
        server: The server, with its rule for dropping.
        task: The task's place in `server.tasks`.
        now: The moment of the decision.
        upload_seconds: How much of the task's upload is still to come.

    Returns:
        Whether its deadline has passed, or, with `drops_hopeless`, would pass even if it were served alone from `now`,
        at the GPU's full speed.
    """
    tasks = server.tasks
    if not server.drops_hopeless:
        return not _is_in_time(tasks, task, now)
    compute_seconds = (1 + server.margin) * run_time(server.table, tasks.entry[task], tasks.exit[task], 1)
    seconds_needed = upload_seconds + compute_seconds
    return not _is_in_time(tasks, task, now + seconds_needed)


@inlined
def upload(server: Server, task: int, start: float) -> tuple[float, bool]:
    """Upload a task, unless it is dropped. An upload is abandoned at the task's deadline.

    Args:
        server: The server.
        task: The task's place in `server.tasks`.
        start: The moment at which the upload starts.

    Returns:
        The moment at which the band is free again, and whether the task got through.
    """
    seconds = _upload_seconds(server, task, start)
    if is_dropped(server, task, start, seconds):
        return start, False
    if not _is_in_time(server.tasks, task, start + seconds):
        return max(start, server.tasks.deadline[task]), False
    return start + seconds, True


@inlined
def compute(server: Server, batch: np.ndarray, batch_number: int, start: float, finish: np.ndarray) -> float:
    """Run a batch block by block. Each task leaves at its exit.

    Args:
        server: The server.
        batch: The places of the batch's tasks in `server.tasks`.
        batch_number: Selects the jitter's draw, so each batch needs a different one.
        start: The moment at which the batch starts.
        finish: Has a place for each of the server's tasks. Each task of the batch gets the moment at which it leaves,
            or infinity if that is past its deadline. One that never leaves gets nothing.

    Returns:
        The moment at which the batch ends. It is infinite if the server goes down for good before that.
    """
    tasks = server.tasks
    stretch = slowdown(server.key, server.jitter, server.number, batch_number)
    now = start
    for block in range(len(server.table)):
        size = 0
        for task in batch:
            size += tasks.entry[task] <= block + 1 <= tasks.exit[task]
        now = _end_of_gpu_work(server, now, stretch * block_time(server.table, block, size))
        if now == np.inf:
            break
        for task in batch:
            if tasks.exit[task] == block + 1:
                finish[task] = now if _is_in_time(tasks, task, now) else np.inf
    return now


@inlined
def seconds_at_work(server: Server, start: float, end: float) -> float:
    """Measure for how long a batch kept the GPU busy.

    Args:
        server: The server.
        start: The moment at which the batch started.
        end: The moment at which it ended, which may be infinite.

    Returns:
        The seconds between the two, less those in which the server was down.
    """
    seconds = 0.0
    now = start
    while now < end:
        share, changes_at = _share_at(server, now)
        until = min(changes_at, end)
        if share > 0:
            seconds += until - now
        now = until
    return seconds


@inlined
def _end_of_gpu_work(server: Server, start: float, full_speed_seconds: float) -> float:
    """Return when this much work ends, or infinity. It advances at each epoch's share, and so pauses at 0."""
    now = start
    work_left = full_speed_seconds
    while work_left > 0 and now < np.inf:
        share, changes_at = _share_at(server, now)
        if share > 0:
            work_until_then = share * (changes_at - now)
            if within(work_left, work_until_then):  # Rounding must not leave a crumb to wait out an outage.
                return now + work_left / share
            work_left -= work_until_then
        now = changes_at
    return now


@inlined
def _share_at(server: Server, now: float) -> tuple[float, float]:
    """Return the part of its speed that the GPU has at this moment, and the moment until which that surely holds."""
    last_row = len(server.gpu_share) - 1
    epoch = whole_part(min(epoch_of(now, server.period), last_row))
    share = share_in_epoch(server.gpu_share, epoch, server.number)
    if epoch == last_row:
        return share, np.inf
    return share, (epoch + 1) * server.period


@inlined
def _upload_seconds(server: Server, task: int, start: float) -> float:
    """How long a task's upload takes on the whole band. The channel is taken to stay as it is at `start`."""
    tasks = server.tasks
    age = epoch_of(start, server.period) - tasks.epoch[task]
    oldest_age = tasks.upload.shape[1] - 1
    return tasks.upload[task, whole_part(min(age, oldest_age))]


@inlined
def _is_in_time(tasks: Tasks, task: int, moment: float) -> bool:
    """Whether a moment meets a task's deadline.

    Both are measured from the arrival, since the tolerance of `within` is relative and would grow with the clock.
    """
    return within(moment - tasks.arrival[task], tasks.deadline[task] - tasks.arrival[task])
