"""Jobs on a Dask cluster.

Dask's own processes import this module, and there `agents` and `baselines` may mean a user's folders. So nothing that
it imports may import those. A job stays packed until it is in a process that we started.
"""

import multiprocessing
import threading
import time
import uuid
import warnings
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from typing import Any

from edge_bench.running import shipping
from edge_bench.running.files import Files
from edge_bench.running.workers import Processes, Workers
from edge_env import InputError

_PATIENCE = 60
"""Seconds for which a cluster may have no workers."""
_here = threading.local()


class Cluster(Workers):
    def __init__(self, address: str) -> None:
        self._address, self._client = address, _connect(address)
        self._executor = self._client.get_executor(pure=False)
        self._sent: dict[str, Any] = {}
        self._asked = self._had_workers = time.monotonic()
        self.width = 4 * max(sum(self._client.nthreads().values()), 2)

    def submit(self, job: Any) -> Future[Any]:
        packed, files = shipping.serialise(job)
        try:
            for digest in files.keys() - self._sent.keys():
                # As a task, since scattered data is lost with the worker that holds it.
                with warnings.catch_warnings(action="ignore"):
                    self._sent[digest] = self._client.submit(_Constant(files[digest]), key=f"files-{uuid.uuid4().hex}")
            return self._executor.submit(_relay, packed, shipping.own_software(), *map(self._sent.get, files))
        except Exception:
            if self.breakdown():
                return Future()
            raise

    def has_died(self, error: BaseException | None) -> bool:
        return super().has_died(error) or type(error).__name__ == "KilledWorker"

    def breakdown(self) -> str | None:
        if self._client.status == "running" and time.monotonic() > self._asked + 5:
            self._asked = time.monotonic()
            with suppress(OSError, AttributeError):
                self._had_workers = self._asked if self._client.nthreads() else self._had_workers
        if self._client.status != "running":
            return f"the Dask scheduler at {self._address} has stopped. Start it, and run the command again"
        if self._asked > self._had_workers + _PATIENCE:
            return f"the Dask scheduler at {self._address} has no workers left. Start one, and run the command again"
        return None

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()


class _Constant:
    def __init__(self, files: Files) -> None:
        self._files = files

    def __call__(self) -> Files:
        return self._files


def _relay(packed: bytes, software: dict[str, str], *files: Files) -> Any:
    """On a Dask worker. Each of its threads has a process to run jobs in, so one that crashes harms no other."""
    multiprocessing.current_process().daemon = False  # A nanny's worker is one, and could start no process.
    if not hasattr(_here, "process"):
        _here.process = Processes(1)
    try:
        return _here.process.submit_packed(packed, {own.digest: own for own in files}, software).result()
    except BrokenExecutor:
        _here.process.recover()
        raise


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise InputError('--cluster needs Dask: run pip install ".[cluster]" in the project\'s folder.') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {address}. Give its address, as in tcp://HOST:8786.") from None
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except OSError:
        client.close()
        raise InputError(f"the Dask scheduler at {address} has no workers. Start one with `dask worker`.") from None
    return client
