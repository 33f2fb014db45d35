"""Packing: from a value for each offer to a feasible set of high total value.

The idea is that a batch's timing depends only on *how many* offers of each kind it holds, a kind being those that run
the same blocks on the same server. Once these *quotas* are fixed, we know who would be on time, and only have to
choose among those. So the search has three steps, which share the arrays of `market.py`:

1. `pricing.py` ranks the offers: by their value, less a price for the band and the GPU time that they take.
2. `quotas.py` tries quotas, and fills each with the first offers of the ranking that are on time and fit the band.
   `starts.py` repeats these two steps from batches of several lengths.
3. `polishing.py` tries single offers in and out.

For example, take one block that needs 10 ms for each task, and these offers:

    offer  bandwidth  budget  value
      A       0.6     30 ms     5
      B       0.5     30 ms     3
      C       0.5     30 ms     3
      D       0.1     10 ms     4

The ranking is D, A, B, C. A quota of one ends at 10 ms and takes D, for a value of 4. A quota of two ends at 20 ms, too
late for D: it takes A and has no band left for another, for 5. Polishing then forces B in, which pushes A out and makes
room for C. The answer is B and C, for 6.

Packing is part of the dynamics, so its work is bounded by counts, and never by the clock.
"""

import numpy as np
from numpy.typing import ArrayLike

from edge_env.checks.arrays import numbers
from edge_env.epoch.feasibility import Batch, admit, batch_for, clear, has_room_for
from edge_env.epoch.problem import Problem
from edge_env.machine.compiling import allocating, compiled, helper, unchecked
from edge_env.search.market import open_market, value_of
from edge_env.search.polishing import polish
from edge_env.search.starts import search_from_several_starts
from edge_env.search.tree import FAST, is_searchable, largest_set

_ALIKE = 0.4
"""If all values are above this part of the highest, a largest set is a good guess, and the tree search is asked."""
_NODES_FOR_A_GUESS = 5000
"""The nodes that it may visit for that. More would find the guess in larger problems, but slow those down."""
_NODES_FOR_EQUAL_VALUES = 10_000_000
"""The nodes that it may visit if all values are equal, when its answer is the optimum."""
_ONLY_QUEUE = np.zeros(1, np.int64)
"""The `queues` of `pack_each` where there is just one: number 0."""


def pack(problem: Problem, values: ArrayLike) -> np.ndarray:
    """Find a feasible set of high total value. With equal values and one route, it is a largest set.

    Args:
        problem: The epoch.
        values: What serving each row is worth. A row of value 0 only takes room that is left, and one of negative
            value is never served.

    Returns:
        The indices of the rows to serve.
    """
    return pack_checked(problem, numbers("values", values, length=len(problem)))


def pack_checked(problem: Problem, values: np.ndarray) -> np.ndarray:
    """Do what `pack` does, for values that the caller has checked already.

    Args:
        problem: The epoch.
        values: A float64 array with a finite value for each row. Nothing here makes sure of that.

    Returns:
        The indices of the rows to serve.
    """
    by_task = problem.by_task()
    if by_task is None:
        return _pack_one_queue(problem.records, problem.constants.tables, values)
    return by_task[_pack_one_queue(problem.records[by_task], problem.constants.tables, values[by_task])]


def _pack_one_queue(rows: np.ndarray, tables: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Pack one queue by way of `pack_each`, which environments call too, so that packing is compiled only once."""
    values = np.ascontiguousarray(values, np.float64)
    chosen = np.empty((1, len(rows)), np.int64)
    count = np.array([len(rows)], np.int64)
    pack_each(_ONLY_QUEUE, rows[None], tables, values[None], chosen, count)
    return chosen[0, : count.item()]


@unchecked
@compiled
def pack_each(
    queues: np.ndarray, rows: np.ndarray, tables: np.ndarray, values: np.ndarray, chosen: np.ndarray, counts: np.ndarray
) -> None:
    """Pack several environments' queues in one call.

    Args:
        queues: The numbers of the queues to pack, which index the first axis of all arrays but `tables`.
        rows: Each queue's offers. Those of one task must be next to each other.
        tables: Each server's `LatencyProfile.table`.
        values: What serving each offer is worth.
        chosen: Is filled with the indices of the offers to serve.
        counts: Holds each queue's number of offers, which is overwritten with the number chosen.
    """
    for queue in queues:
        best = _pack_rows(rows[queue, : counts[queue]], tables, values[queue, : counts[queue]])
        for place in range(len(best)):
            chosen[queue, place] = best[place]
        counts[queue] = len(best)


@allocating
def _pack_rows(rows: np.ndarray, tables: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Take all usable offers if they fit together, or else search among them. Then add those of value 0 that fit."""
    batch = batch_for(rows, tables)
    usable = np.empty(len(rows), np.int64)
    usable = usable[: _find_usable(batch, rows, values, usable)]
    chosen = np.empty(2 * len(rows), np.int64)
    count = len(usable)
    for place in range(count):
        chosen[place] = usable[place]

    if admit(batch, rows, chosen[:count]) < count:
        best = _best_set(_rows_at(rows, usable), batch, _relative_values(values, usable))
        count = len(best)
        for place in range(count):
            chosen[place] = usable[best[place]]

    for index in range(len(rows)):
        if values[index] == 0:
            chosen[count] = index
            count += 1
    return chosen[: admit(batch, rows, chosen[:count])]


@helper
def _find_usable(batch: Batch, rows: np.ndarray, values: np.ndarray, usable: np.ndarray) -> int:
    """Write into `usable` the offers that could be served alone and have a positive value. Returns their number.

    If no value is positive, offers of value 0 take their place.
    """
    highest = 0.0
    for value in values:
        highest = max(highest, value)
    clear(batch)
    count = 0
    for index in range(len(rows)):
        is_wanted = values[index] > 0 or values[index] == highest
        if is_wanted and has_room_for(batch, rows[index]):
            usable[count] = index
            count += 1
    return count


@allocating
def _rows_at(rows: np.ndarray, indices: np.ndarray) -> np.ndarray:
    picked = np.empty(len(indices), rows.dtype)
    for place in range(len(indices)):
        picked[place] = rows[indices[place]]
    return picked


@allocating
def _relative_values(values: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """The values at `indices`, each divided by the highest of all values. If that is 0, they are all 1."""
    highest = 0.0
    for value in values:
        highest = max(highest, value)
    relative = np.empty(len(indices), np.float64)
    for place in range(len(indices)):
        relative[place] = values[indices[place]] / highest if highest else 1.0
    return relative


@allocating
def _best_set(rows: np.ndarray, batch: Batch, values: np.ndarray) -> np.ndarray:
    """Search by the module's three steps. Where values are alike, try the tree search too, and keep the better set."""
    lowest = 1.0
    for value in values:
        lowest = min(lowest, value)
    largest = np.empty(0, np.int64)
    if lowest > _ALIKE and is_searchable(rows):
        limit = np.empty(1, np.int64)
        limit[0] = _NODES_FOR_EQUAL_VALUES if lowest == 1 else _NODES_FOR_A_GUESS
        largest, nodes = largest_set(rows, batch.tables[rows[0].server], FAST, limit)
        if lowest == 1 and nodes <= limit[0]:
            return largest

    market = open_market(rows, batch, values)
    chosen = polish(market, search_from_several_starts(market))
    if len(largest) > len(chosen):
        largest = polish(market, largest)
    if value_of(market.offers, largest) > value_of(market.offers, chosen):
        return largest
    return chosen
