"""How functions are compiled with numba, and where the machine code is cached."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
Record: TypeAlias = Any
"""One element of a structured array. Compiled code reads and writes its fields as attributes."""


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, or that allocates arrays."""
    return _compile(function, _nrt=True)


def inlined(function: Function) -> Function:
    """Compile a helper of compiled code. It cannot allocate, which spares it all reference counting."""
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    # numba reads this setting as it decorates; other people's functions keep their own.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=folder is not None, nogil=True, error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = theirs


@cache
def _cache_folder(package: Path) -> Path | None:
    """A writable folder named after the sources: numba alone misses a change to a callee in another file."""
    here = Path(__file__).parent
    sources = (path.read_bytes() for folder in (here, package) for path in sorted(folder.glob("*.py")))
    digest = hashlib.sha256(b"".join(source for source in sources if b"edge_env.compiling" in source)).hexdigest()
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    for root in filter(None, (numba.config.CACHE_DIR, package / "__pycache__", user_cache)):
        folder = Path(root, "edge-inference-env", digest[:16])
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
