"""Run independent pieces of work on several processes."""

import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from operator import methodcaller
from typing import Any, Protocol


class Job(Protocol):
    def run(self) -> dict[str, Any]: ...


Runner = Callable[[Sequence[Job]], list[dict[str, Any]]]


def run_jobs(jobs: Sequence[Job]) -> list[dict[str, Any]]:
    with ProcessPoolExecutor(os.cpu_count(), multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(methodcaller("run"), jobs))
