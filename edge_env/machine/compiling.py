"""The decorators that compile a function with numba.

An *entry* is called from Python: `@compiled` or `@in_place`. A *helper* is called from compiled code: `@helper`,
`@inlined` or `@allocating`. Each entry gets its own copy of the helpers that it reaches, so a large piece of code
should be reached from one entry only. Called from Python, a helper runs as plain Python.
"""

from collections.abc import Callable
from functools import partial, update_wrapper
from typing import Any, TypeAlias, TypeVar

import numba
import numpy as np

from edge_env.machine.numba_internals import as_entry, as_helper

Function = TypeVar("Function", bound=Callable[..., Any])
Record: TypeAlias = Any
"""One element of a structured array. Compiled code reads and writes its fields as attributes."""
unsigned = np.uint64
"""Read `array[unsigned(i)]` as `array[i]`. It spares a hot loop the check for a negative index."""
whole_part: Callable[[float], int] = np.int64  # type: ignore[assignment]
"""Read `whole_part(x)` as `int(x)`, which takes longer to compile."""

if numba.config.DISABLE_JIT:
    raise ImportError("edge_env cannot run as plain Python. Unset NUMBA_DISABLE_JIT.")


def compiled(function: Function) -> Function:
    """Compile `function` as an entry, which Python calls. It may make and return arrays."""
    return as_entry(function, allocates=True)


def in_place(function: Function) -> Function:
    """Compile `function` as an entry that makes and returns no arrays. That is quicker to call than `compiled`."""
    return as_entry(function, allocates=False)


def helper(function: Function) -> Function:
    """Compile `function` as a helper that makes and returns no arrays, which spares it counting references."""
    return as_helper(function, allocates=False, inline=False)


def inlined(function: Function) -> Function:
    """Compile `function` as `helper` does, and copy it into each caller. It is for the small steps of a hot loop."""
    return as_helper(function, allocates=False, inline=True)


def allocating(function: Function) -> Function:
    """Compile `function` as a helper that makes or returns arrays. Its callers must be `compiled` or `allocating`."""
    return as_helper(function, allocates=True, inline=False)


uncounted = helper  # Its name in release efdf74f.


def unchecked(entry: Any) -> Callable[..., Any]:
    """Wrap an entry, so that its arguments' types are worked out at its first call only.

    numba would do that at every call, which for an array of records takes a microsecond. In return, every later call
    must pass the same types, with arrays in C order, or it will misread memory: so never pass on a user's array.
    Read-only and writable arrays count as one type, where numba would compile the entry for each.
    """

    def compile_and_call(*arguments: Any) -> Any:
        machine_code = entry.compile(tuple(_as_writable(numba.typeof(each)) for each in arguments))
        call.__setstate__((machine_code, (), {}, vars(call)))
        return machine_code(*arguments)

    # The first call points this at the machine code. Later ones run no Python, which saves a twentieth of a step.
    call: Any = partial(compile_and_call)
    return update_wrapper(call, entry, updated=())


def _as_writable(kind: Any) -> Any:
    """The same numba type, with every array in it marked as writable."""
    if isinstance(kind, numba.types.Array):
        return kind.copy(readonly=False)
    if isinstance(kind, numba.types.BaseNamedTuple):
        return numba.types.BaseTuple.from_types([_as_writable(each) for each in kind], kind.instance_class)
    return kind
