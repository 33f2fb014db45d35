"""Run the jobs that a store lacks, and keep each result as soon as it is there."""

import json
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from edge_bench.running.cluster import Cluster
from edge_bench.running.shipping import Failure, Job
from edge_bench.running.store import Store
from edge_bench.running.workers import Processes, Workers
from edge_env import InputError
from edge_env.checks.errors import check_count
from edge_env.machine.threads import usable_cores

_MOST_PROCESSES = 1024
"""The largest `--jobs`."""
_WATCH_SECONDS = 0.25
"""How often a waiting runner checks that its workers can still finish anything."""
_OnFailure = Callable[[Job, str], None]
_Running = dict[Future[Any], Job]


class Runner:
    """Runs jobs into a store. It holds only a few at a time, so its memory does not grow with their number.

    Args:
        store: Where results are looked up and kept.
        processes: How many worker processes to start; 1 runs the jobs in this process.
        cluster: The address of a Dask scheduler, to run them there instead.
        on_done: Called after each job, run or reused, with the number done so far.

    Attributes:
        computed: How many jobs have been run, the failed ones included.
        reused: How many were found in the store.
    """

    def __init__(self, store: Store, processes: int, cluster: str | None, on_done: Callable[[int], None]) -> None:
        self.store = store
        self.on_done = on_done
        self.computed = 0
        self.reused = 0
        self._processes = processes
        self._cluster = cluster
        self._started_workers: Workers | None = None
        self._breakdown: str | None = None
        """None while the workers work. Once they have failed for good, as when a cluster stops, the reason."""

    def complete(self, jobs: Iterable[Job], on_failure: _OnFailure) -> None:
        """Run those of the jobs whose results the store lacks, and put their results into it.

        Args:
            jobs: What to run. They are taken one by one, as workers become free.
            on_failure: Called with each job that fails, and with the reason. The others go on.
        """
        running: _Running = {}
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
        """Look a job up in the store, without running it.

        Args:
            job: The job.

        Returns:
            Its result; None if it has not run, or has failed.
        """
        return self.store.get(_description_of(job))

    def __call__(self, jobs: Sequence[Job]) -> list[dict[str, Any]]:
        """Run those of the jobs that the store lacks, and give the results of all.

        Args:
            jobs: What to run. If one fails, an `InputError` is raised once the others have finished.

        Returns:
            Their results, in order.
        """
        failures: list[str] = []
        self.complete(jobs, lambda _, message: failures.append(message))
        if failures:
            raise InputError(failures[0])
        return [self.result(job) or {} for job in jobs]

    def close(self) -> None:
        """Stop the workers, if any were started."""
        workers = self._started_workers
        self._started_workers = None
        if workers is not None:
            workers.close()

    @property
    def _workers(self) -> Workers:
        """The workers. They start on first use, so an experiment that is wholly in the store needs none."""
        if self._started_workers is None:
            self._started_workers = _start_workers(self._processes, self._cluster)
        return self._started_workers

    def _submit(self, job: Job) -> Future[Any]:
        if self._breakdown:
            return Future()  # It never ends, and so is reported as failed.
        return self._workers.submit(job)

    def _collect(self, running: _Running, on_failure: _OnFailure) -> None:
        """Wait for jobs to end, and take them out of `running`. If a worker died, run each lost job again by itself."""
        lost = self._finish_ended(running, on_failure)
        if not lost:
            return
        while running:  # The others may have been lost with it.
            lost += self._finish_ended(running, on_failure)
        self._workers.recover()
        for job in lost:
            self._run_alone(job, on_failure)

    def _finish_ended(self, running: _Running, on_failure: _OnFailure) -> list[Job]:
        """Wait for jobs to end, and take them out of `running`. Return those whose worker died; `_finish` the rest."""
        lost = []
        for future in self._wait(running):
            job = running.pop(future)
            if self._is_lost(future):
                lost.append(job)
            else:
                self._finish(job, future, on_failure)
        return lost

    def _run_alone(self, job: Job, on_failure: _OnFailure) -> None:
        """Run a lost job once more with no other beside it, so that if it kills its worker, only it fails."""
        [future] = self._wait([self._submit(job)])
        self._finish(job, future, on_failure)
        if self._is_lost(future):
            self._workers.recover()

    def _wait(self, futures: Iterable[Future[Any]]) -> set[Future[Any]]:
        """Wait until a future has ended, and return all that have. After a breakdown none will, so return all."""
        while not self._breakdown:
            done, _ = wait(futures, timeout=_WATCH_SECONDS, return_when=FIRST_COMPLETED)
            self._breakdown = self._workers.breakdown()
            if done:
                return done
        return set(futures)

    def _is_lost(self, future: Future[Any]) -> bool:
        """Whether it ended because its worker died."""
        return future.done() and not future.cancelled() and self._workers.has_died(future.exception())

    def _finish(self, job: Job, future: Future[Any], on_failure: _OnFailure) -> None:
        """Store the job's result, or report its failure."""
        result = self._result_of(future)
        if isinstance(result, Failure):
            on_failure(job, result.message)
        else:
            self.store.put(_description_of(job), result)
        self.computed += 1
        self.on_done(self.computed + self.reused)

    def _result_of(self, future: Future[Any]) -> dict[str, Any] | Failure:
        if future.cancelled() or not future.done():
            return Failure(self._breakdown or "its worker failed: it was cancelled")
        if error := future.exception():
            return Failure(self._breakdown or f"its worker failed: {error}")
        return future.result()


def _start_workers(processes: int, cluster: str | None) -> Workers:
    if cluster:
        return Cluster(cluster)
    if processes > 1:
        return Processes(processes)
    return Workers()


def _description_of(job: Job) -> dict[str, Any]:
    """The job's description as it comes back from a file, with lists for tuples, so that the two compare equal."""
    return json.loads(json.dumps(job.describe()))


@contextmanager
def open_runner(
    folder: Path | None,
    processes: int | None = None,
    cluster: str | None = None,
    on_done: Callable[[int], None] = lambda _: None,
) -> Iterator[Runner]:
    """Lock a store, and give a runner for it. Its workers end with the context.

    Args:
        folder: Where the store is; None for a temporary one.
        processes: How many worker processes to use; by default one for each core.
        cluster: The address of a Dask scheduler, to run the jobs there instead.
        on_done: Called after each job with the number done so far.

    Yields:
        The runner.
    """
    if processes is not None:
        check_count("--jobs", processes, _MOST_PROCESSES)
    with ExitStack() as stack:
        if folder is None:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="edge-bench-")))
        store = Store(folder)
        stack.enter_context(store.locked())
        runner = Runner(store, processes or usable_cores(), cluster, on_done)
        stack.enter_context(closing(runner))
        yield runner
