"""Run the jobs that a store lacks, and keep each result as soon as it is there."""

import json
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from edge_bench.running.store import Store, code_digest
from edge_bench.running.workers import open_workers
from edge_env import InputError
from edge_env.checks.errors import check_count
from edge_env.machine.threads import usable_cores

_ONE_AT_A_TIME = threading.Lock()
"""Training draws from global generators, so the threads of a Dask worker take turns."""


class Job(Protocol):
    def describe(self) -> dict[str, Any]:
        """Everything that determines the result, as JSON."""

    def run(self) -> dict[str, Any]: ...


class Failure(NamedTuple):
    message: str


def _attempt(job: Job, code: str) -> dict[str, Any] | Failure:
    if code != code_digest():
        return Failure("the worker has another version of edge-inference-env or its libraries. Install the same.")
    try:
        with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore", category=UserWarning):  # The client gave these.
            return job.run()
    except (Exception, SystemExit) as error:
        return Failure(str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")


class Runner:
    """Holds only a few jobs at a time, so its memory does not grow with their number."""

    def __init__(self, store: Store, processes: int, cluster: str | None, on_done: Callable[[int], None]) -> None:
        self.store, self.on_done = store, on_done
        self.computed = self.reused = 0
        self._where, self._stack = (processes, cluster), ExitStack()
        self._workers: tuple[Executor, int] | None = None

    def complete(self, jobs: Iterable[Job], on_failure: Callable[[Job, str], None]) -> None:
        """Afterwards each job's result is in the store, or its failure has been reported."""
        running: dict[Future[Any], Job] = {}
        for job in jobs:
            if self.result(job) is not None:
                self.reused += 1
                self.on_done(self.computed + self.reused)
                continue
            running[self._submit(job)] = job
            while self._workers and len(running) >= self._workers[1]:
                self._collect(running, on_failure)
        while running:
            self._collect(running, on_failure)

    def result(self, job: Job) -> dict[str, Any] | None:
        return self.store.get(json.loads(json.dumps(job.describe())))

    def __call__(self, jobs: Sequence[Job]) -> list[dict[str, Any]]:
        """The results, in order. If a job fails the others still finish, and then its error is raised."""
        failures: list[str] = []
        self.complete(jobs, lambda _, message: failures.append(message))
        if failures:
            raise InputError(failures[0])
        return [self.result(job) or {} for job in jobs]

    def _submit(self, job: Job) -> Future[Any]:
        self._workers = self._workers or self._stack.enter_context(open_workers(*self._where))
        try:
            return self._workers[0].submit(_attempt, job, code_digest())
        except BrokenExecutor as error:
            future: Future[Any] = Future()
            future.set_exception(error)
            return future

    def _collect(self, running: dict[Future[Any], Job], on_failure: Callable[[Job, str], None]) -> None:
        done, _ = wait(running, timeout=0.25, return_when=FIRST_COMPLETED)
        is_broken = any(_is_lost(future) for future in done)
        for future in wait(running).done if is_broken else done:
            if not _is_lost(future):
                self._finish(running.pop(future), future, on_failure)
        if is_broken:
            # A worker died, and the pool with it. One at a time, a job that kills its worker takes no other along.
            self.close()
            while running:
                _, job = running.popitem()
                wait([future := self._submit(job)])
                self._finish(job, future, on_failure)
                if _is_lost(future):
                    self.close()

    def _finish(self, job: Job, future: Future[Any], on_failure: Callable[[Job, str], None]) -> None:
        error = "it was cancelled" if future.cancelled() else future.exception()
        result = Failure(f"its worker failed: {error}") if error else future.result()
        if isinstance(result, Failure):
            on_failure(job, result.message)
        else:
            self.store.put(json.loads(json.dumps(job.describe())), result)
        self.computed += 1
        self.on_done(self.computed + self.reused)

    def close(self) -> None:
        self._workers = None
        self._stack.close()


def _is_lost(future: Future[Any]) -> bool:
    return not future.cancelled() and isinstance(future.exception(), BrokenExecutor)


@contextmanager
def open_runner(
    folder: Path | None,
    processes: int | None = None,
    cluster: str | None = None,
    on_done: Callable[[int], None] = lambda _: None,
) -> Iterator[Runner]:
    """With its store in `folder`, or else in a temporary one. By default it has a process for each core."""
    if processes is not None:
        check_count("--jobs", processes, 1024)
    with ExitStack() as stack:
        store = Store(folder or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="edge-bench-"))))
        stack.enter_context(store.locked())
        runner = Runner(store, processes or usable_cores(), cluster, on_done)
        stack.enter_context(closing(runner))
        yield runner
