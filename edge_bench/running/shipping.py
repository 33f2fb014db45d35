"""A job on its way to another process. The files that it names travel apart from it, and so only once."""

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


class Job(Protocol):
    def describe(self) -> dict[str, Any]:
        """Everything that determines the result, as JSON."""

    def run(self) -> dict[str, Any]: ...


class Failure(NamedTuple):
    message: str


def attempt(job: Job) -> dict[str, Any] | Failure:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # The client gave these.
            return job.run()
    except (Exception, SystemExit) as error:
        return Failure(str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")


def serialise(job: Job) -> tuple[bytes, dict[str, Files]]:
    """The job without its files, and those by digest."""
    packed, files = io.BytesIO(), {}

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: Any) -> str | None:
            if not isinstance(value, Files):
                return None
            files[value.digest] = value
            return value.digest

    Pickler(packed).dump(job)
    return packed.getvalue(), files


pack = serialise  # Its name in release efdf74f.


def deposit(files: dict[str, Files], depot: Path) -> None:
    for digest, own in files.items():
        if not (depot / digest).exists():
            (depot / f"{digest}.tmp").write_bytes(pickle.dumps(own))
            (depot / f"{digest}.tmp").replace(depot / digest)


def unpack_and_attempt(packed: bytes, depot: Path, senders: dict[str, str]) -> dict[str, Any] | Failure:
    if others := [name for name, version in own_software().items() if senders.get(name, version) != version]:
        return Failure(f"the worker has another version of {others[0]}. Install the same.")

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, digest: str) -> Files:
            return _collect(depot / digest)

    return attempt(Unpickler(io.BytesIO(packed)).load())


@lru_cache(maxsize=8)
def _collect(path: Path) -> Files:
    return pickle.loads(path.read_bytes())
