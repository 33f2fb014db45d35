"""Run the jobs that a store lacks, and keep each result as soon as it is there."""

import json
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from edge_bench.running.cluster import Cluster
from edge_bench.running.shipping import Failure, Job
from edge_bench.running.store import Store
from edge_bench.running.workers import Processes, Workers
from edge_env import InputError
from edge_env.checks.errors import check_count
from edge_env.machine.threads import usable_cores

_OnFailure = Callable[[Job, str], None]


class Runner:
    """Holds only a few jobs at a time, so its memory does not grow with their number."""

    def __init__(self, store: Store, processes: int, cluster: str | None, on_done: Callable[[int], None]) -> None:
        self.store, self.on_done = store, on_done
        self.computed = self.reused = 0
        self._processes, self._cluster = processes, cluster
        self._breakdown: str | None = None

    @cached_property
    def _workers(self) -> Workers:
        if self._cluster:
            return Cluster(self._cluster)
        return Processes(self._processes) if self._processes > 1 else Workers()

    def complete(self, jobs: Iterable[Job], on_failure: _OnFailure) -> None:
        """Afterwards each job's result is in the store, or its failure has been reported."""
        running: dict[Future[Any], Job] = {}
        for job in jobs:
            if self.result(job) is not None:
                self.reused += 1
                self.on_done(self.computed + self.reused)
                continue
            running[self._submit(job)] = job
            while len(running) >= self._workers.width:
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
        return Future() if self._breakdown else self._workers.submit(job)

    def _wait(self, futures: Iterable[Future[Any]]) -> set[Future[Any]]:
        """Those that have ended, once one has; after a breakdown, all."""
        while not self._breakdown:
            done, _ = wait(futures, timeout=0.25, return_when=FIRST_COMPLETED)
            self._breakdown = self._workers.breakdown()
            if done:
                return done
        return set(futures)

    def _collect(self, running: dict[Future[Any], Job], on_failure: _OnFailure) -> None:
        lost: list[Job] = []
        while True:
            for future in self._wait(running):
                if self._is_lost(future):
                    lost.append(running.pop(future))
                else:
                    self._finish(running.pop(future), future, on_failure)
            if not (lost and running):
                break
        if lost:
            self._workers.recover()
        for job in lost:  # One at a time, a job that kills its worker takes no other along.
            [future] = self._wait([self._submit(job)])
            self._finish(job, future, on_failure)
            if self._is_lost(future):
                self._workers.recover()

    def _is_lost(self, future: Future[Any]) -> bool:
        return future.done() and not future.cancelled() and self._workers.has_died(future.exception())

    def _finish(self, job: Job, future: Future[Any], on_failure: _OnFailure) -> None:
        error = "it was cancelled" if future.cancelled() or not future.done() else future.exception()
        result = Failure(self._breakdown or f"its worker failed: {error}") if error else future.result()
        if isinstance(result, Failure):
            on_failure(job, result.message)
        else:
            self.store.put(json.loads(json.dumps(job.describe())), result)
        self.computed += 1
        self.on_done(self.computed + self.reused)

    def close(self) -> None:
        if "_workers" in vars(self):
            vars(self).pop("_workers").close()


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
