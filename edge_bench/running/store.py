"""A folder of finished jobs, a JSON file each, named by a hash of everything that determines the result."""

import hashlib
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from edge_env import InputError
from edge_env.own_code.name_clashes import OUR_FOLDER, OUR_PACKAGES
from edge_env.reading.files import check_format, write_atomically

FORMAT = 1
"""The version of a cell's file."""
CELLS = "cells"
"""The store's subfolder within an experiment's folder."""
_LIBRARIES = (
    "gymnasium",
    "highspy",
    "numba",
    "numpy",
    "pydantic",
    "python-calamine",
    "python-dateutil",
    "scipy",
    "stable-baselines3",
    "torch",
    "sb3-contrib",
    "pyarrow",
)
"""The libraries whose versions could change a result."""


def software() -> dict[str, str]:
    """Identify the software that computes results.

    Returns:
        By distribution's name: a digest of this project's code and data, and each installed library's version.
    """
    digest = hashlib.sha256()
    for package in OUR_PACKAGES:
        for path in sorted((OUR_FOLDER / package).rglob("*")):
            if path.suffix in (".py", ".toml", ".safetensors"):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    versions = {"edge-inference-env": digest.hexdigest()}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):  # Some are optional.
            versions[name] = version(name).partition("+")[0]  # A build's label, such as "+cpu", does not count.
    return versions


@cache
def code_digest() -> str:
    """Return one digest of all the `software`. It is part of every key, so an upgrade reuses no stored result."""
    return _digest(software())


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Store:
    """The finished jobs of an experiment. A job with its result is called a cell.

    Args:
        folder: The experiment's folder. The cells are in its subfolder `cells`.
    """

    def __init__(self, folder: Path) -> None:
        self._cells = folder / CELLS

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the store within a `with` block. A second experiment waits for the first, and then reuses its cells."""
        lock = FileLock(self._cells / ".lock")
        try:
            self._cells.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except Timeout:
            warnings.warn(f"waiting for another experiment that is using {self._cells.parent}.", stacklevel=1)
            lock.acquire()
        except OSError as error:
            raise InputError(f"cannot write to {self._cells.parent}: {error.strerror}. Choose another --out.") from None
        try:
            yield
        finally:
            lock.release()

    def get(self, job: dict[str, Any]) -> dict[str, Any] | None:
        """Look up a job's result.

        Args:
            job: What the job's `describe` gave, with lists in place of tuples.

        Returns:
            The result that this software stored for it; None if there is none, or its file is damaged.
        """
        cell = _read(self._path(job))
        if not cell or cell["job"] != job:
            return None
        return cell["result"]

    def put(self, job: dict[str, Any], result: dict[str, Any]) -> None:
        """Keep a job's result, in a file with a checksum that is written whole or not at all.

        Args:
            job: What the job's `describe` gave.
            result: What its `run` gave.
        """
        cell = {"format": FORMAT, "code": code_digest(), "job": job, "result": result}
        with_checksum = cell | {"sha256": _digest(cell)}
        write_atomically(self._path(job), json.dumps(with_checksum) + "\n")

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Give every undamaged cell, whichever release wrote it, with its `format`, `code`, `job` and `result`."""
        for path in self._cells.glob("*/*.json"):
            if cell := _read(path):
                yield cell

    def _path(self, job: dict[str, Any]) -> Path:
        key = _digest([code_digest(), job])
        return self._cells / key[:2] / f"{key[2:32]}.json"  # Subfolders keep each folder's listing short.


def _read(path: Path) -> dict[str, Any] | None:
    """Read a cell. Returns None for a file that is missing, half-written or altered."""
    try:
        cell = dict(json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError):
        return None
    checksum = cell.pop("sha256", None)
    if checksum != _digest(cell):
        return None
    check_format(path, cell.get("format"), FORMAT)
    return cell
