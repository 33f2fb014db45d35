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

JOBS_PER_WORKER = 4
"""How many jobs are handed out for each worker at a time, so that none has to wait for its next."""
_MOST_ON_WINDOWS = 61
"""The most processes that Python's pool can wait for there."""
_until_exit = ExitStack()
"""Holds the contexts that a worker process enters and never leaves."""


class Workers:
    """What a `Runner` hands its jobs to. This base class runs each job at once, in this process."""

    width = 1
    """How many jobs the runner should have under way at once, to keep all the workers busy."""

    def submit(self, job: Any) -> Future[Any]:
        """Start a job.

        Args:
            job: A `shipping.Job`.

        Returns:
            The future of its result, or of a `Failure` if it raises an error.
        """
        from edge_bench.running.shipping import attempt

        future: Future[Any] = Future()
        future.set_result(attempt(job))
        return future

    def has_died(self, error: BaseException | None) -> bool:
        """Tell a worker's death from other errors.

        Args:
            error: The exception of a job's future, if it has one.

        Returns:
            Whether it means that the worker died, perhaps through another job's fault.
        """
        return isinstance(error, BrokenExecutor)

    def recover(self) -> None:
        """Get ready for more jobs after a worker has died."""

    def breakdown(self) -> str | None:
        """Return None while jobs can still end, and the reason once the workers have failed for good."""
        return None

    def close(self) -> None:
        """Stop the workers, and give up any jobs that still run."""


class Processes(Workers):
    """Runs jobs in worker processes on this machine.

    Args:
        count: How many processes to start.
    """

    def __init__(self, count: int) -> None:
        if sys.platform == "win32":
            count = min(count, _MOST_ON_WINDOWS)
        self._count = count
        self.width = JOBS_PER_WORKER * count
        self._depot = tempfile.TemporaryDirectory(prefix="edge-bench-")
        """The folder through which the workers get the jobs' files."""
        self._open()

    def _open(self) -> None:
        """Start a pool whose workers live for as long as we hold our end of a pipe, the lifeline."""
        context = multiprocessing.get_context("spawn")
        their_end, self._lifeline = context.Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(
            self._count, context, initializer=_start_worker, initargs=(their_end, self._depot.name)
        )

    def submit(self, job: Any) -> Future[Any]:
        from edge_bench.running import shipping

        packed, files = shipping.serialise(job)
        return self.submit_packed(packed, files, shipping.own_software())

    def submit_packed(self, packed: bytes, files: dict[str, Any], software: dict[str, str]) -> Future[Any]:
        """Start a job without unpacking it in this process.

        Args:
            packed: The job, as `shipping.serialise` pickled it.
            files: The files that it names, by digest.
            software: The versions that its sender runs, which the worker must have too.

        Returns:
            The future of its result or its `Failure`.
        """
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
        self._lifeline.close()
        self._pool.shutdown(cancel_futures=True)

    def close(self) -> None:
        self._stop()
        self._depot.cleanup()


def _start_worker(lifeline: Connection, depot: str) -> None:
    """Set up a worker process. It ends when the parent's end of the pipe `lifeline` closes, even if by a kill.

    Until this has run, importing `agents` might find a user's, and a numerical library would start a thread for each
    core. That is why this module imports the project only inside its functions.
    """
    tempfile.tempdir = depot  # Its temporary files are then removed with the depot.
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle.
    os.environ["OMP_NUM_THREADS"] = "1"  # for torch: the cores are shared out already

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    from edge_env.own_code import name_clashes

    _until_exit.enter_context(name_clashes.ours())
