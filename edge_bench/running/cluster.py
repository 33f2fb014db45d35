"""Jobs on a Dask cluster.

Dask's own processes import this module, and there `agents` and `baselines` may mean a user's folders. So nothing that
it imports may import those. A job stays pickled until it is in a process that we started.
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
from edge_bench.running.workers import JOBS_PER_WORKER, Processes, Workers
from edge_env import InputError
from edge_env.checks.errors import missing_extra

_PATIENCE = 60
"""For how many seconds a cluster may have no workers, before it is given up."""
_CENSUS_SECONDS = 5
"""How often Dask's scheduler is asked whether it has any workers."""
_CONNECT_SECONDS = 10
"""How long Dask's scheduler may take to accept the connection."""
_this_thread = threading.local()
"""On a Dask worker, each thread keeps its `process` here."""


class Cluster(Workers):
    """Runs jobs on the workers of a Dask cluster.

    Args:
        address: The address of Dask's scheduler, such as `tcp://127.0.0.1:8786`.
    """

    def __init__(self, address: str) -> None:
        self._address = address
        self._client = _connect(address)
        self._executor = self._client.get_executor(pure=False)
        self._sent: dict[str, Any] = {}
        """Dask's handle on each of the `Files` that the cluster has been sent, by digest."""
        self._last_census = time.monotonic()
        self._last_had_workers = self._last_census
        threads = sum(self._client.nthreads().values())
        self.width = JOBS_PER_WORKER * max(threads, 2)

    def submit(self, job: Any) -> Future[Any]:
        packed, files = shipping.serialise(job)
        try:
            handles = [self._send_once(each) for each in files.values()]
            return self._executor.submit(_relay, packed, shipping.own_software(), *handles)
        except Exception:
            if self.breakdown():
                return Future()  # It never ends, and the runner reports the breakdown.
            raise

    def has_died(self, error: BaseException | None) -> bool:
        return super().has_died(error) or type(error).__name__ == "KilledWorker"

    def breakdown(self) -> str | None:
        if self._client.status == "running" and time.monotonic() > self._last_census + _CENSUS_SECONDS:
            self._take_census()
        if self._client.status != "running":
            return f"the Dask scheduler at {self._address} has stopped. Start it, and run the command again"
        if self._last_census > self._last_had_workers + _PATIENCE:
            return f"the Dask scheduler at {self._address} has no workers left. Start one, and run the command again"
        return None

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()

    def _send_once(self, files: Files) -> Any:
        """Send files unless the cluster has them. Returns a handle, which Dask turns into them on a worker."""
        if files.digest not in self._sent:
            # As a task, since scattered data is lost with the worker that holds it. Dask warns of a large one.
            with warnings.catch_warnings(action="ignore"):
                self._sent[files.digest] = self._client.submit(_Constant(files), key=f"files-{uuid.uuid4().hex}")
        return self._sent[files.digest]

    def _take_census(self) -> None:
        """Ask the scheduler whether it has any workers."""
        self._last_census = time.monotonic()
        with suppress(OSError, AttributeError):  # The connection is closing.
            if self._client.nthreads():
                self._last_had_workers = self._last_census


class _Constant:
    """A Dask task whose result is some files."""

    def __init__(self, files: Files) -> None:
        self._files = files

    def __call__(self) -> Files:
        return self._files


def _relay(packed: bytes, software: dict[str, str], *files: Files) -> Any:
    """On a Dask worker, pass a job on to this thread's own process, so that a job that crashes harms no other."""
    multiprocessing.current_process().daemon = False  # Dask starts workers as daemons, which may start no process.
    if not hasattr(_this_thread, "process"):
        _this_thread.process = Processes(1)
    files_by_digest = {each.digest: each for each in files}
    try:
        return _this_thread.process.submit_packed(packed, files_by_digest, software).result()
    except BrokenExecutor:
        _this_thread.process.recover()
        raise


def _connect(address: str) -> Any:
    """A Dask client of the scheduler at this address, once that has a worker."""
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise missing_extra("--cluster needs Dask", "cluster") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {address}. Give its address, as in tcp://HOST:8786.") from None
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except OSError:
        client.close()
        raise InputError(f"the Dask scheduler at {address} has no workers. Start one with `dask worker`.") from None
    return client
