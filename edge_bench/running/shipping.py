"""A job on its way to another process. The files that it names travel apart from it, and so only once.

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
        """Everything that determines the result, as JSON. It is the job's key in a store."""

    def run(self) -> dict[str, Any]:
        """Do the work, and return its result as JSON."""


class Failure(NamedTuple):
    """Takes the place of a job's result, with a `message` that says why there is none."""

    message: str


def attempt(job: Job) -> dict[str, Any] | Failure:
    """Run a job in this process, and return its result, or else its error as a `Failure`."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # The sender has shown these already.
            return job.run()
    except InputError as error:
        return Failure(str(error))
    except (Exception, SystemExit) as error:
        return Failure(f"{type(error).__name__}: {error}")


def serialise(job: Job) -> tuple[bytes, dict[str, Files]]:
    """Pickle a job, with a digest in the place of each of its `Files`. Returns the pickle, and those by digest."""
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
    """Put into the folder `depot` those of a job's `files` that it lacks, each under its digest."""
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
