"""The decorators that compile a function with numba.

An *entry* is called from Python: `@compiled` or `@in_place`. A *helper* is called from compiled code: `@helper`,
`@inlined` or `@allocating`. Each entry gets its own copy of the helpers that it reaches, so a large piece of code
should be reached from one entry only. Called from Python, a helper runs as plain Python.
"""

from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeAlias, TypeVar

import numba
import numpy as np

from edge_env.machine.numba_internals import as_entry, as_helper

Function = TypeVar("Function", bound=Callable[..., Any])
Record: TypeAlias = Any
"""One element of a structured array. Compiled code reads and writes its fields as attributes."""
unsigned = np.uint64
"""For an index in a hot loop. It spares the check for a negative one, which would count from the end."""
whole_part: Callable[[float], int] = np.int64  # type: ignore[assignment]
"""As `int`, which takes longer to compile."""

if numba.config.DISABLE_JIT:
    raise ImportError("edge_env cannot run as plain Python. Unset NUMBA_DISABLE_JIT.")


def compiled(function: Function) -> Function:
    """An entry, which may make new arrays."""
    return as_entry(function, allocates=True)


def in_place(function: Function) -> Function:
    """An entry that works in the arrays that it is given. It makes and returns none, and so is quicker to call."""
    return as_entry(function, allocates=False)


def helper(function: Function) -> Function:
    """A helper that makes and returns no arrays, which spares it counting references."""
    return as_helper(function, allocates=False, inline=False)


def inlined(function: Function) -> Function:
    """Like `helper`, and copied into each caller: for the small steps of a hot loop."""
    return as_helper(function, allocates=False, inline=True)


def allocating(function: Function) -> Function:
    """A helper that makes or returns arrays. Only `compiled` and `allocating` functions may call it."""
    return as_helper(function, allocates=True, inline=False)


uncounted = helper  # Its name in release efdf74f.


def unchecked(entry: Any) -> Callable[..., Any]:
    """An entry that works out its arguments' types at its first call only, which for records takes a microsecond.

    Every later call must pass the same types, with arrays in C order: so pass only arrays of your own. Read-only and
    writable arrays count as one type, where numba would compile the entry for each.
    """
    machine_code = None

    def call(*arguments: Any) -> Any:
        nonlocal machine_code
        if machine_code is None:
            machine_code = entry.compile(tuple(_as_writable(numba.typeof(each)) for each in arguments))
        return machine_code(*arguments)

    return update_wrapper(call, entry, updated=())


def _as_writable(kind: Any) -> Any:
    if isinstance(kind, numba.types.Array):
        return kind.copy(readonly=False)
    if isinstance(kind, numba.types.BaseNamedTuple):
        return numba.types.BaseTuple.from_types([_as_writable(each) for each in kind], kind.instance_class)
    return kind
