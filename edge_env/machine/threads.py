"""Threads for compiled code that releases the GIL. Unlike OpenMP's, they survive a fork."""

import math
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath
from queue import SimpleQueue
from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic

_ROWS_PER_THREAD = 4000
"""With fewer observation rows than this, waking a thread costs more than it saves."""


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota()))


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """The cores that a container allows: the least of this process's control group and of those above it."""
    groups, quotas = ["/"], []
    with suppress(OSError):
        groups += [line.split(":", 2)[-1] for line in (root / "proc/self/cgroup").read_text().splitlines()]
    for group in {str(up).lstrip("/") for own in map(PurePosixPath, groups) for up in (own, *own.parents)}:
        for kind, names in (("", ["cpu.max"]), ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"])):
            with suppress(OSError, ValueError, ZeroDivisionError):  # There is no such limit, or it is "max".
                texts = ((root / "sys/fs/cgroup" / kind / group / name).read_text() for name in names)
                quota, period = map(int, " ".join(texts).split())
                quotas.append(quota / period)
    return min((quota for quota in quotas if quota > 0), default=math.inf)


def useful_threads(rows: int) -> int:
    return max(1, min(usable_cores(), rows // _ROWS_PER_THREAD))


def share(work: Callable[[int], object], threads: int) -> None:
    """Call `work(0)` here and `work(1)`, `work(2)`... on other threads. `work(0)` must see the whole job done."""
    for thread in range(1, threads):
        _inbox(thread).put(work)
    work(0)


@cache
def _inbox(thread: int) -> SimpleQueue[Callable[[int], object]]:
    # A future's bookkeeping would cost a fifth of a step of 256 environments.
    inbox: SimpleQueue[Callable[[int], object]] = SimpleQueue()

    def serve() -> None:
        while True:
            inbox.get()(thread)

    threading.Thread(target=serve, name=f"edge_env-{thread}", daemon=True).start()
    return inbox


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_inbox.cache_clear)


@intrinsic
def fetch_and_add(typing_context: Any, counters: Any, index: Any, amount: Any) -> Any:
    """In compiled code: add to `counters[index]` atomically, and return its old value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(counters)(context, builder, arguments[0])
        place = cgutils.get_item_pointer(context, builder, counters, array, [arguments[1]])
        return builder.atomic_rmw("add", place, arguments[2], "seq_cst")

    return types.int64(counters, types.intp, types.int64), generate
