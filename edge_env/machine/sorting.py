"""Stable sorting for compiled code.

Within a short run, a key's place is the number of keys that beat it. Counting them is quadratic, but has no branch
to mispredict and uses vector instructions, which makes it several times faster than a library's sort. Longer lists
are cut into such runs, which are then merged.
"""

import numpy as np

from edge_env.machine.compiling import allocating, helper, inlined

_RUN = 128
"""The most keys that are sorted by counting. Beyond that, merging is quicker."""
_LANES = 32
"""The keys that a vectorised loop compares at a time. Runs are padded, since a remainder would go one by one."""
_EMPTY = -1


@inlined
def ceil_div(numerator: int, denominator: int) -> int:
    """The quotient, rounded up."""
    return -(-numerator // denominator)


@allocating
def descending(keys: np.ndarray) -> np.ndarray:
    """The indices that sort `keys` from the highest to the lowest, ties in index order."""
    order = np.empty(len(keys), np.int64)
    sort_descending(keys, order, sorting_space(len(keys)))
    return order


@allocating
def sorting_space(keys: int) -> np.ndarray:
    """Allocate the `spare` array with which `sort_descending` can sort this many keys."""
    return np.empty(keys + _RUN, np.int64)


@helper
def sort_descending(keys: np.ndarray, order: np.ndarray, spare: np.ndarray) -> None:
    """Write what `descending(keys)` returns into the first places of `order`. `spare` comes from `sorting_space`."""
    count = len(keys)
    rounded = spare.view(np.float32)[:_RUN]
    ranks = spare.view(np.uint32)[_RUN:]
    for start in range(0, count, _RUN):
        run = keys[start : start + _RUN]
        _count_ranks(run, rounded, ranks)
        _place_by_rank(run, ranks, start, order[start:])
    width = _RUN
    while width < count:
        for start in range(0, count, 2 * width):
            _merge(keys, order[start : min(start + 2 * width, count)], width, spare[start:])
        for place in range(count):
            order[place] = spare[place]
        width *= 2


@inlined
def _count_ranks(keys: np.ndarray, rounded: np.ndarray, ranks: np.ndarray) -> None:
    """Write into `ranks` how many keys of a run are higher than each one.

    It compares float32 copies, kept in `rounded`, since a vector instruction takes twice as many of those.
    """
    padded_length = ceil_div(len(keys), _LANES) * _LANES
    for index in range(padded_length):
        rounded[index] = -np.inf
    for index in range(len(keys)):
        rounded[index] = keys[index]
    for index in range(len(keys)):
        key = rounded[index]
        beaten_by = np.int32(0)
        for other in range(padded_length):
            beaten_by = np.int32(beaten_by + (rounded[other] > key))
        ranks[index] = beaten_by


@inlined
def _place_by_rank(keys: np.ndarray, ranks: np.ndarray, first_index: int, order: np.ndarray) -> None:
    """Write a run's indices, which start at `first_index`, at the places that their ranks give."""
    for index in range(len(keys)):
        order[index] = _EMPTY
    for index in range(len(keys)):
        # Keys that tie in float32 share the places from `first` on, by insertion on their exact values.
        first = np.uint32(ranks[index])
        place = first
        while order[place] != _EMPTY:
            place = np.uint32(place + 1)
        while place > first and keys[order[place - 1] - first_index] < keys[index]:
            order[place] = order[place - 1]
            place = np.uint32(place - 1)
        order[place] = first_index + index


@inlined
def _merge(keys: np.ndarray, runs: np.ndarray, middle: int, merged: np.ndarray) -> None:
    """Merge the sorted indices `runs[:middle]` and `runs[middle:]` into `merged`."""
    left = 0
    right = middle
    for place in range(len(runs)):
        if right >= len(runs) or (left < middle and keys[runs[left]] >= keys[runs[right]]):
            merged[place] = runs[left]
            left += 1
        else:
            merged[place] = runs[right]
            right += 1
