"""A digest of all that goes into a compiled function's machine code, as the key of its cache.

numba's own key covers only the function's file. But the machine code also holds every function that it calls, and the
value of every constant that any of them reads, from whichever file. So we follow the names in the code, as the
compiler does.
"""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint(compiled_function: Any) -> str:
    """Make a hex digest that changes whenever the function, a function that it calls or a constant they read does."""
    digest = hashlib.sha256()
    for part in _parts_of(compiled_function, set()):
        digest.update(repr(part).encode())
    return digest.hexdigest()


def _parts_of(value: Any, seen: set[int]) -> Iterator[object]:
    """Things whose `repr` is the same in every process, and that together say what this value is."""
    if hasattr(value, "py_func"):  # a compiled function
        yield value.targetoptions
        yield from _parts_of(value.py_func, seen)
    elif hasattr(value, "_defn"):  # an intrinsic
        yield from _parts_of(value._defn, seen)
    elif isinstance(value, FunctionType):
        yield from _parts_of_function(value, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", len(value))
        for item in value:
            yield from _parts_of(item, seen)
    elif isinstance(value, type):
        members = getattr(value, "__members__", {})  # of an Enum
        yield (
            value.__qualname__,
            getattr(value, "_fields", None),
            getattr(value, "_field_defaults", None),
            [*members.items()],
        )
    elif isinstance(value, ModuleType) or callable(value):  # a library's
        yield getattr(value, "__name__", None)
    else:
        yield value


def _parts_of_function(function: FunctionType, seen: set[int]) -> Iterator[object]:
    """The parts of a function's code, defaults and closure, and of the globals that it names, but not its docstring."""
    yield function.__qualname__
    if id(function) in seen or function.__module__.partition(".")[0] in ("numba", "numpy"):
        return
    seen.add(id(function))
    names: list[str] = []
    for code in _with_inner_code(function.__code__):
        yield code.co_code, code.co_names, code.co_varnames
        yield [each for each in code.co_consts if not isinstance(each, CodeType) and each != function.__doc__]
        names += code.co_names
    yield from _parts_of(function.__defaults__, seen)
    for cell in function.__closure__ or ():
        yield from _parts_of(cell.cell_contents, seen)
    yield from _parts_of_names(names, function.__globals__, seen, modules=())


def _parts_of_names(
    names: list[str], namespace: dict[str, Any], seen: set[int], modules: tuple[ModuleType, ...]
) -> Iterator[object]:
    """What these names mean in a namespace, and in any module found there, since they may be its attributes."""
    for name in dict.fromkeys(names):
        if name not in namespace:
            continue
        value = namespace[name]
        yield from _parts_of(value, seen)
        if isinstance(value, ModuleType) and value is not np and value not in modules:
            yield from _parts_of_names(names, vars(value), seen, (*modules, value))


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of every function and comprehension that is defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)
