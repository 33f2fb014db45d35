"""Where machine code is kept, and how processes that share that place take turns at compiling."""

import gc
import inspect
import multiprocessing
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_LONGEST_ON_WINDOWS = 130
"""Characters in the cache folder's path. A whole path may have 260 there, and numba adds about half of them."""
_PACKAGE = Path(__file__).parents[1]


def cache_folder(function: Callable[..., Any]) -> Path | None:
    """The folder for this function's machine code, or None if no place is writable."""
    package = Path(inspect.getfile(function)).parent
    while _is_package(package) and _is_package(package.parent):
        package = package.parent
    return _first_writable_folder(package)


@contextmanager
def compiling_alone(function: Callable[..., Any], still_needed: Callable[[], bool]) -> Iterator[None]:
    """Enclose the compiling of `function` in a `with` block, which only one process at a time may enter.

    The process that we waited for may have done the work. So the user is told that we compile only if `still_needed()`.
    """
    folder = cache_folder(function)
    with ExitStack() as stack:
        if folder is not None:
            stack.enter_context(_lock(folder / f"{function.__module__}.{function.__name__}.lock"))
        if still_needed():
            announce_compiling()
        stack.enter_context(_without_garbage_collection())
        yield


@cache
def announce_compiling() -> None:
    """Say once that we are compiling, for this process and its worker processes together."""
    folder = _first_writable_folder(_PACKAGE)
    if folder is None:
        _say("compiling, as in every run, since no cache folder is writable. Set NUMBA_CACHE_DIR.")
        return
    # A process and its workers share this id, which is noted in a file once the user has been told.
    family = str((multiprocessing.parent_process() or multiprocessing.current_process()).pid)
    last_told = folder / "announced"
    with _lock(folder / "announced.lock"), suppress(OSError):
        if last_told.is_file() and last_told.read_text() == family:
            return
        last_told.write_text(family)
    _say("compiling each part as it is first used. This happens only once.")


@contextmanager
def _lock(path: Path) -> Iterator[None]:
    """Keep other processes out, where the file system can. Without a lock, some work is only done twice."""
    from filelock import FileLock  # slow to import

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(path))
        yield


def _say(message: str) -> None:
    print(f"edge-inference-env: {message}", file=sys.stderr, flush=True)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the garbage collector, which would look at the compiler's millions of small objects again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _is_package(folder: Path) -> bool:
    return (folder / "__init__.py").is_file()


@cache
def _first_writable_folder(package: Path) -> Path | None:
    """Find a writable cache folder: under `NUMBA_CACHE_DIR`, the package's `__pycache__`, or else the user's cache."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    roots = (numba.config.CACHE_DIR, package / "__pycache__", user_cache)
    read_only: list[Path] = []
    for folder in (Path(root, "edge-inference-env") for root in roots if root):
        if sys.platform == "win32" and len(str(folder)) > _LONGEST_ON_WINDOWS:
            continue
        if _is_writable(folder):
            for other in read_only:
                _take_over(other, folder)
            return folder
        read_only.append(folder)
    return None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _take_over(read_only: Path, writable: Path) -> None:
    """Copy machine code that was compiled ahead, as in a read-only image. numba reads only where it may write."""
    with suppress(OSError):
        for part in read_only.iterdir():
            if part.is_dir() and not (writable / part.name).exists():
                with tempfile.TemporaryDirectory(dir=writable) as staging:
                    copy = Path(staging, part.name)
                    copy.mkdir()
                    for file in part.iterdir():
                        shutil.copyfile(file, copy / file.name)
                    copy.rename(writable / part.name)
