"""Pickles a function that was given from Python, even a lambda, and finds the modules that it needs."""

import dis
import io
from collections.abc import Iterator
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from edge_env import InputError


def pickled(function: Any) -> tuple[bytes, set[str]]:
    """Pickle a callable: by its name if it can be imported, and otherwise with its code and the values that it uses.

    Args:
        function: Any callable.

    Returns:
        The pickle, and the names of the modules that loading or calling it may import.
    """
    modules: set[str] = set()

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            modules.update(_modules_of(value))
            return super().reducer_override(value)

    file = io.BytesIO()
    try:
        Pickler(file).dump(function)
    except Exception as error:  # A user's object may raise anything.
        raise InputError(f"it cannot be sent to a worker: {error}. Put it in a module, and give its name.") from None
    return file.getvalue(), modules - {"__main__"}


def _modules_of(value: Any) -> Iterator[str]:
    """The module that a value is or comes from; of a function's code, those that it imports."""
    if isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, CodeType):
        yield from _imported_by(value)
    elif isinstance(module := getattr(value, "__module__", None), str):
        yield module


def _imported_by(code: CodeType) -> Iterator[str]:
    module = ""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            module = instruction.argval
            yield module
        elif instruction.opname == "IMPORT_FROM":  # It may be a module itself.
            yield f"{module}.{instruction.argval}"
