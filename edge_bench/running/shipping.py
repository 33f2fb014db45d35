"""Sends a job to another process. Its files are sent separately, so that those that many jobs share go only once.

The sender calls `serialise`, and leaves the files in a folder that its workers share, the depot, with `deposit`.
A worker calls `unpack_and_attempt`.
"""

import io
import pickle
import warnings
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from edge_bench.running.files import Files
from edge_bench.running.store import software
from edge_env import InputError

own_software = cache(software)
"""The versions that this process runs, worked out once."""


class Job(Protocol):
    """A piece of work that can be pickled, and that gives the same result wherever it runs."""

    def describe(self) -> dict[str, Any]:
        """Return everything that determines the result, as data that JSON can hold. It is the job's key in a store."""

    def run(self) -> dict[str, Any]:
        """Do the work, and return its result as data that JSON can hold."""


class Failure(NamedTuple):
    """Takes the place of a job's result, with a `message` that says why there is none."""

    message: str


def attempt(job: Job) -> dict[str, Any] | Failure:
    """Run a job in this process, and catch its errors.

    Args:
        job: What to run.

    Returns:
        Its result, or its error as a `Failure`.
    """
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # The sender has shown these already.
            return job.run()
    except InputError as error:
        return Failure(str(error))
    except (Exception, SystemExit) as error:
        return Failure(f"{type(error).__name__}: {error}")


def serialise(job: Job) -> tuple[bytes, dict[str, Files]]:
    """Pickle a job without the content of its files.

    Args:
        job: What to pickle.

    Returns:
        The pickle, which has a digest in place of each of the job's `Files`; and those `Files`, by digest.
    """
    files = {}

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: Any) -> str | None:
            if not isinstance(value, Files):
                return None
            files[value.digest] = value
            return value.digest

    packed = io.BytesIO()
    Pickler(packed).dump(job)
    return packed.getvalue(), files


pack = serialise  # Its name in release efdf74f.


def deposit(files: dict[str, Files], depot: Path) -> None:
    """Leave a job's files where the workers will find them, unless they are there already.

    Args:
        files: The files by digest, as `serialise` gave them.
        depot: The folder that the workers share.
    """
    for digest, contents in files.items():
        if not (depot / digest).exists():
            unfinished = depot / f"{digest}.tmp"
            unfinished.write_bytes(pickle.dumps(contents))
            unfinished.replace(depot / digest)


def unpack_and_attempt(packed: bytes, depot: Path, senders: dict[str, str]) -> dict[str, Any] | Failure:
    """Run a job in a worker, unless the worker's software differs from the sender's.

    Args:
        packed: The job, as `serialise` pickled it.
        depot: The folder that its files were deposited in.
        senders: The versions of the sender's software, by name.

    Returns:
        The job's result, or why there is none.
    """
    for name, version in own_software().items():
        if name in senders and senders[name] != version:
            return Failure(f"the worker has another version of {name}. Install the same.")

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, digest: str) -> Files:
            return _collect(depot / digest)

    return attempt(Unpickler(io.BytesIO(packed)).load())


@lru_cache(maxsize=8)
def _collect(path: Path) -> Files:
    """Fetch files from the depot. Jobs in a row mostly need the same, so the last few are kept."""
    return pickle.loads(path.read_bytes())
