"""How functions are compiled with numba, and where the machine code is cached."""

import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from edge_env.machine.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
Record: TypeAlias = Any
"""One element of a structured array. Compiled code reads and writes its fields as attributes."""
_LONGEST_ON_WINDOWS = 130
"""A path may have 260 characters there, and numba adds about half of them."""
_HOW_WE_COMPILE = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()

if numba.config.DISABLE_JIT:
    raise ImportError("edge_env cannot run as plain Python. Unset NUMBA_DISABLE_JIT.")


class _Dispatcher(numba.core.registry.CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # numba would compile a function once more for each constant that it is called with.
        return super().get_call_template([numba.types.unliteral(arg) for arg in args], kws)


class _Helper(_Dispatcher):
    def __call__(self, *arguments: Any) -> Any:
        # It has machine code only for compiled callers.
        return self.py_func(*arguments)


class _Cache(FunctionCache):
    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return sig, codegen.magic_tuple(), fingerprint(self._dispatcher), _HOW_WE_COMPILE

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole compiler, and SciPy with it, which doubles the start-up time.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # A damaged file can raise anything. With a new index, it is written again.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # The code is compiled, so the work can go on.
            super().save_overload(sig, data)


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, or that allocates arrays."""
    folder = _cache_folder(_top_package(Path(inspect.getfile(function)).parent))
    # numba reads this setting as it decorates; other people's functions keep their own.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher: Any = _compile(function, _Dispatcher, nogil=True, _nrt=True)
        if folder is not None:
            with suppress(OSError, RuntimeError):
                dispatcher._cache = _Cache(dispatcher)
        return dispatcher
    finally:
        numba.config.CACHE_DIR = theirs


def inlined(function: Function) -> Function:
    """Compile a helper of compiled code. It cannot allocate, which spares it reference counting."""
    return _compile(function, _Helper, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def uncounted(function: Function) -> Function:
    """Like `inlined`, for a helper so large that its callers should share one copy."""
    return _compile(function, _Helper, _nrt=False, no_cpython_wrapper=True)


def unchecked(function: Any) -> Callable[..., Any]:
    """A `compiled` function that works out its arguments' types only once, which for records takes microseconds.

    Every later call must pass exactly the same types, C-ordered arrays included: so pass only arrays of your own.
    """
    entry_point = None

    def call(*arguments: Any) -> Any:
        nonlocal entry_point
        if entry_point is None:
            entry_point = function.compile(tuple(map(numba.typeof, arguments)))
        return entry_point(*arguments)

    return call


def _compile(function: Function, kind: type, **options: bool) -> Function:
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    dispatcher.__class__ = kind
    return dispatcher


def _top_package(folder: Path) -> Path:
    return _top_package(folder.parent) if _is_package(folder) and _is_package(folder.parent) else folder


def _is_package(folder: Path) -> bool:
    return (folder / "__init__.py").is_file()


@cache
def _cache_folder(package: Path) -> Path | None:
    """The first that is writable of numba's own setting, the package's `__pycache__`, and the user's cache."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    for root in filter(None, (numba.config.CACHE_DIR, package / "__pycache__", user_cache)):
        folder = Path(root, "edge-inference-env")
        if sys.platform == "win32" and len(str(folder)) > _LONGEST_ON_WINDOWS:
            continue
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
