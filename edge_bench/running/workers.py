"""Where jobs run: in this process, in local worker processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any

from edge_bench import names
from edge_env import InputError

_for_good = ExitStack()


class _Here(Executor):
    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*arguments, **options))
        return future


@contextmanager
def open_workers(processes: int, cluster: str | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many jobs keep it busy."""
    if cluster:
        with _connect(cluster) as client:
            yield client.get_executor(pure=False), 4 * max(sum(client.nthreads().values()), 2)
    elif processes == 1:
        yield _Here(), 1
    else:
        context = multiprocessing.get_context("spawn")
        lifeline, held = context.Pipe(duplex=False)
        with ProcessPoolExecutor(processes, context, _start_worker, (lifeline,)) as pool:
            try:
                yield pool, 4 * processes
            except BaseException:
                held.close()
                raise


def _start_worker(lifeline: Connection) -> None:
    """A worker ends at once when the other end of the lifeline closes, as it does even if its parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _for_good.enter_context(names.ours())
    os.environ["OMP_NUM_THREADS"] = "1"  # for torch: the cores are shared out already

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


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
        client.wait_for_workers(1, timeout=60)
    except OSError:
        client.close()
        raise InputError(f"the Dask scheduler at {address} has no workers. Start one with `dask worker`.") from None
    return client
