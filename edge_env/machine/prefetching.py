"""Asking the processor for memory before it is needed. It changes no result."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from edge_env.machine.compiling import helper

_CACHE_LINE = 64
"""The bytes that a processor fetches at a time."""


@helper
def prefetch(array: np.ndarray) -> None:
    """Start to load an array's memory into the cache, and go on without waiting."""
    for offset in range(0, array.nbytes, _CACHE_LINE):
        _prefetch_line(array.ctypes.data + offset)


@intrinsic
def _prefetch_line(typing_context: Any, address: Any) -> Any:
    """Emit the processor's instruction to prefetch the cache line at this address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.inttoptr(arguments[0], ir.IntType(8).as_pointer())
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, word, word, word])
        instruction = builder.module.declare_intrinsic("llvm.prefetch", fnty=kind)
        for_reading = word(0)
        into_the_nearest_cache = word(3)
        as_data = word(1)
        builder.call(instruction, [pointer, for_reading, into_the_nearest_cache, as_data])

    return types.void(types.intp), generate
