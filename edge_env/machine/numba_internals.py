"""All that we use of numba's private interface, and what each piece buys. It is why numba's version has a ceiling."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from edge_env.machine.cache import cache_folder, compiling_alone
from edge_env.machine.fingerprint import fingerprint

_THIS_FILE = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()


def as_entry(function: Callable[..., Any], allocates: bool) -> Any:
    """Make `function` one that Python calls, compiled on first use and cached. With `allocates`, it may make arrays."""
    dispatcher = _jit(function, _Entry, _EntryLibrary, _nrt=allocates, nogil=True)
    folder = cache_folder(function)
    if folder is not None:
        with suppress(OSError, RuntimeError):
            dispatcher._cache = _Cache(dispatcher, folder)
    return dispatcher


def as_helper(function: Callable[..., Any], allocates: bool, inline: bool) -> Any:
    """Make `function` one that compiled code calls.

    With `allocates` it may make arrays, and must count references. With `inline` it is copied into its callers.
    """
    return _jit(function, _Helper, _HelperLibrary, _nrt=allocates, forceinline=inline, no_cpython_wrapper=True)


def _jit(function: Callable[..., Any], kind: type, library: type, **options: bool) -> Any:
    """Apply `numba.njit`, with `kind` as the class of the result and `library` as the class that holds its code."""

    class WithOurLibrary(Compiler):
        def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
            own = library(target.codegen(), function.__qualname__)
            own.enable_object_caching()
            super().__init__(typing, target, own, *others)

    decorate = numba.njit(error_model="numpy", no_cfunc_wrapper=True, pipeline_class=WithOurLibrary, **options)
    dispatcher = decorate(function)
    dispatcher.__class__ = kind
    return dispatcher


class _Dispatcher(CPUDispatcher):
    """numba's callable around a compiled function, changed to treat a constant argument like any other of its type."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # numba would compile a function once more for each constant that it is called with.
        return super().get_call_template([numba.types.unliteral(arg) for arg in args], kws)


class _Helper(_Dispatcher):
    def __call__(self, *arguments: Any) -> Any:
        # It has no machine code of its own, so Python runs its source.
        return self.py_func(*arguments)


class _Entry(_Dispatcher):
    """A function that Python calls. Processes take turns at compiling it, so that one does and the others load it."""

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock:
            if tuple(sig) in self.overloads or self._is_cached(sig):
                return super().compile(sig)
            with compiling_alone(self.py_func, still_needed=lambda: not self._is_cached(sig)):
                return super().compile(sig)

    def _is_cached(self, sig: Any) -> bool:
        return isinstance(self._cache, _Cache) and self._cache.has(sig)


class _HelperLibrary(JITCodeLibrary):
    """A helper's code, left as it is until it is part of an entry.

    numba would optimise each helper and turn it into machine code, and do both again in each of its callers.
    """

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, name: str, env: Any) -> None:
        """Stands in for the code generator's, which would write into the machine code."""

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _EntryLibrary(JITCodeLibrary):
    """An entry's code with all its helpers."""

    def _optimize_final_module(self) -> None:
        # Once the helpers are private, LLVM may drop the many arguments that they do not use. `internal` would
        # allow that too, but leaves their names in the process, where other numba code would find and miscall them.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.private
        super()._optimize_final_module()


class _Cache(FunctionCache):
    """One function's machine code on disk, under a key that covers all that is compiled into it."""

    def __init__(self, dispatcher: Any, folder: Path) -> None:
        self._dispatcher = dispatcher
        # numba reads this setting as a cache is made. Other people's functions keep their own.
        theirs = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            super().__init__(dispatcher.py_func)
        finally:
            numba.config.CACHE_DIR = theirs

    def has(self, sig: Any) -> bool:
        try:
            return self._index_key(sig, self._dispatcher.targetctx.codegen()) in self._cache_file._load_index()
        except Exception:  # A damaged file can raise anything.
            return False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole compiler, and SciPy with it, which doubles the start-up time.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # With a new index, a damaged file is written again.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # The code is compiled, so the work can go on.
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return sig, codegen.magic_tuple(), fingerprint(self._dispatcher), _THIS_FILE
