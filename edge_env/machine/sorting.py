"""Stable sorting for compiled code."""

import numpy as np

from edge_env.machine.compiling import compiled, inlined

_RUN = 128
_LANES = 32
"""What a vectorised loop takes at a time. A remainder would be compared one by one."""


@compiled
def descending(keys: np.ndarray) -> np.ndarray:
    """The indices by descending key, ties in index order.

    Within short runs, an index's place is the number of keys that beat it. That is quadratic, but has no branch to
    mispredict and uses vector instructions, which makes it several times faster than a library sort.
    """
    count = len(keys)
    order, rounded = np.empty(count, np.int64), np.empty(_RUN, np.float32)
    for start in range(0, count, _RUN):
        _place(keys[start : start + _RUN], rounded, order[start : start + _RUN], start)
    width = _RUN
    while width < count:
        merged = np.empty(count, np.int64)
        for start in range(0, count, 2 * width):
            _merge(keys, order[start : start + 2 * width], width, merged[start:])
        order, width = merged, 2 * width
    return order


@inlined
def _place(keys: np.ndarray, rounded: np.ndarray, order: np.ndarray, offset: int) -> None:
    length = -(-len(keys) // _LANES) * _LANES
    for index in range(length):
        rounded[index] = -np.inf
    for index in range(len(keys)):
        rounded[index], order[index] = keys[index], -1
    for index in range(len(keys)):
        key, beaten_by = rounded[index], np.int32(0)
        for other in range(length):
            beaten_by = np.int32(beaten_by + (rounded[other] > key))
        place = first = np.uint32(beaten_by)
        # Keys that tie in float32 share the places from `first` on, by insertion on their exact values.
        while order[place] >= 0:
            place = np.uint32(place + 1)
        while place > first and keys[order[place - 1] - offset] < keys[index]:
            order[place] = order[place - 1]
            place = np.uint32(place - 1)
        order[place] = offset + index


@inlined
def _merge(keys: np.ndarray, runs: np.ndarray, middle: int, merged: np.ndarray) -> None:
    left, right = 0, middle
    for place in range(len(runs)):
        from_left = right >= len(runs) or (left < middle and keys[runs[left]] >= keys[runs[right]])
        merged[place] = runs[left if from_left else right]
        left += from_left
        right += not from_left
