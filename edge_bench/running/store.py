"""A folder of finished jobs, a JSON file each, named after everything that determines the result."""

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

from edge_bench.name_clashes import OUR_FOLDER, OUR_PACKAGES
from edge_env import InputError
from edge_env.reading.files import check_format, write_atomically

FORMAT = 1
CELLS = "cells"
_LIBRARIES = (
    *("gymnasium", "highspy", "numba", "numpy", "pydantic", "python-calamine", "python-dateutil", "scipy"),
    *("stable-baselines3", "torch", "sb3-contrib", "pyarrow"),
)


def software() -> dict[str, str]:
    """This project's code and data, as a digest, and the versions of the installed libraries that it computes with."""
    digest = hashlib.sha256()
    for package in OUR_PACKAGES:
        for path in sorted((OUR_FOLDER / package).rglob("*")):
            if path.suffix in (".py", ".toml", ".safetensors"):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    found = {"edge-inference-env": digest.hexdigest()}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):  # an extra
            found[name] = version(name).partition("+")[0]
    return found


@cache
def code_digest() -> str:
    return _digest(software())


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Store:
    def __init__(self, folder: Path) -> None:
        self._cells = folder / CELLS

    @contextmanager
    def locked(self) -> Iterator[None]:
        """A second experiment on the folder waits for the first, and then finds its cells."""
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
        cell = _read(self._path(job))
        return cell["result"] if cell and cell["job"] == job else None

    def put(self, job: dict[str, Any], result: dict[str, Any]) -> None:
        cell = {"format": FORMAT, "code": code_digest(), "job": job, "result": result}
        write_atomically(self._path(job), json.dumps(cell | {"sha256": _digest(cell)}) + "\n")

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Every sound cell, whichever release wrote it."""
        return filter(None, map(_read, self._cells.glob("*/*.json")))

    def _path(self, job: dict[str, Any]) -> Path:
        key = _digest([code_digest(), job])
        return self._cells / key[:2] / f"{key[2:32]}.json"


def _read(path: Path) -> dict[str, Any] | None:
    """None for a file that is missing, half-written or altered."""
    try:
        cell = dict(json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError):
        return None
    if cell.pop("sha256", None) != _digest(cell):
        return None
    check_format(path, cell.get("format"), FORMAT)
    return cell
