"""Threads for compiled code that releases the GIL. Unlike OpenMP's, they survive a fork."""

import math
import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath
from queue import SimpleQueue
from typing import TypeVar

Job = TypeVar("Job")
_ROWS_PER_THREAD = 4000
"""With fewer observation rows than this, waking a thread costs more than it saves."""
_QUOTA_FILES = (("", ["cpu.max"]), ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]))
"""For each version of Linux's control groups: its folder, and the files that hold a quota and its period."""


def usable_cores() -> int:
    """Count the cores that this process may run on, within its container's quota."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota()))


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """How many cores' worth of time this process's container allows, or infinity if there is no limit.

    That is the least quota of its Linux control groups and of those above them. `root` is where /proc and /sys are.
    """
    least = math.inf
    for group in _control_groups(root):
        for version, names in _QUOTA_FILES:
            folder = root / "sys/fs/cgroup" / version / group
            with suppress(OSError, ValueError, ZeroDivisionError):  # There is no such limit, or it is "max".
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:
                    least = min(least, quota / period)
    return least


def _control_groups(root: Path) -> set[str]:
    """The paths of this process's control groups, and of all the groups above them."""
    groups = {""}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            own = PurePosixPath(line.split(":", 2)[-1])
            groups |= {str(group).lstrip("/") for group in (own, *own.parents)}
    return groups


def useful_threads(rows: int) -> int:
    """How many threads are worth waking for a step with this many observation rows."""
    return max(1, min(usable_cores(), rows // _ROWS_PER_THREAD))


def share(work: Callable[[Job, int], object], jobs: Sequence[Job], threads: int) -> None:
    """Spread jobs over threads, and wait until all are done. If one raised an error, it is raised here.

    Args:
        work: Is called as `work(job, thread)`, with the number of whichever thread is free. Thread 0 is the caller's.
        jobs: The jobs.
        threads: How many threads take part.
    """
    if threads == 1:
        for job in jobs:
            work(job, 0)
        return
    unclaimed = iter(list(jobs))
    finished: SimpleQueue[Exception | None] = SimpleQueue()

    def take_jobs(thread: int) -> None:
        for job in unclaimed:
            try:
                work(job, thread)
                finished.put(None)
            except Exception as error:
                finished.put(error)

    for thread in range(1, threads):
        _inbox(thread).put(take_jobs)
    take_jobs(0)
    for error in [finished.get() for _ in jobs]:
        if error is not None:
            raise error


@cache
def _inbox(thread: int) -> SimpleQueue[Callable[[int], object]]:
    """The queue of the thread of this number, which is started on first use and calls whatever is put there.

    With `concurrent.futures` instead, the bookkeeping would cost a fifth of a step.
    """
    inbox: SimpleQueue[Callable[[int], object]] = SimpleQueue()

    def serve() -> None:
        while True:
            inbox.get()(thread)

    threading.Thread(target=serve, name=f"edge_env-{thread}", daemon=True).start()
    return inbox


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_inbox.cache_clear)
