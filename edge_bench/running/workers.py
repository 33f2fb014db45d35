"""Where jobs run on this machine: in this process, or in worker processes."""

import multiprocessing
import os
import signal
import sys
import tempfile
import threading
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from edge_bench import name_clashes

_MOST_ON_WINDOWS = 61
_for_good = ExitStack()


class Workers:
    """This one runs each job at once, in this process."""

    width = 1
    """How many jobs keep them busy."""

    def submit(self, job: Any) -> Future[Any]:
        from edge_bench.running.shipping import attempt

        future: Future[Any] = Future()
        future.set_result(attempt(job))
        return future

    def has_died(self, error: BaseException | None) -> bool:
        """Whether a job's error means that its worker died, perhaps through another job's fault."""
        return isinstance(error, BrokenExecutor)

    def recover(self) -> None:
        """After a worker has died."""

    def breakdown(self) -> str | None:
        """Why no job will end any more, if that is so."""
        return None

    def close(self) -> None:
        """Jobs that still run are given up."""


class Processes(Workers):
    def __init__(self, count: int) -> None:
        self._count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self.width, self._depot = 4 * self._count, tempfile.TemporaryDirectory(prefix="edge-bench-")
        self._open()

    def _open(self) -> None:
        context = multiprocessing.get_context("spawn")
        lifeline, self._held = context.Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(self._count, context, _start_worker, (lifeline, self._depot.name))

    def submit(self, job: Any) -> Future[Any]:
        from edge_bench.running import shipping

        return self.submit_packed(*shipping.serialise(job), shipping.own_software())

    def submit_packed(self, packed: bytes, files: dict[str, Any], software: dict[str, str]) -> Future[Any]:
        from edge_bench.running import shipping

        shipping.deposit(files, Path(self._depot.name))
        try:
            return self._pool.submit(shipping.unpack_and_attempt, packed, Path(self._depot.name), software)
        except BrokenExecutor as error:
            future: Future[Any] = Future()
            future.set_exception(error)
            return future

    def recover(self) -> None:
        self._stop()
        self._open()

    def _stop(self) -> None:
        self._held.close()
        self._pool.shutdown(cancel_futures=True)

    def close(self) -> None:
        self._stop()
        self._depot.cleanup()


def _start_worker(lifeline: Connection, depot: str) -> None:
    """A worker ends at once when the other end of the lifeline closes, as it does even if its parent is killed.

    Until it has run, importing `agents` might find a user's, and a numerical library would start a thread for each
    core. So this module leaves its other imports to its methods.
    """
    tempfile.tempdir = depot  # What it leaves behind then goes with the depot.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _for_good.enter_context(name_clashes.ours())
    os.environ["OMP_NUM_THREADS"] = "1"  # for torch: the cores are shared out already

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
