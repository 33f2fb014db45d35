"""Which sets of tasks can be served in one epoch. Everything else in the project asks this file."""

from typing import Any

import numpy as np

from edge_env.machine.compiling import Record, compiled, inlined

TOLERANCE = 1e-9

ROW = np.dtype([("bandwidth", "f8"), ("budget", "f8"), ("slack", "f8"), ("exit", "i8")])
"""What a scheduler knows of a waiting task."""

BLOCK = np.dtype([("size", "i8"), ("budget", "f8"), ("end", "f8")])
"""A batch at one block: the tasks that enter it (n_d), the tightest budget of those that exit there, and its end."""


@inlined
def within(amount: Any, limit: Any) -> Any:
    """For numbers, and from Python for arrays too."""
    return amount <= limit + TOLERANCE


@inlined
def block_time(table: np.ndarray, block: int, size: int) -> float:
    """The paper's f_d(n), with blocks counted from 0, read from a `LatencyProfile.table`."""
    largest = table.shape[1] - 2
    if size <= largest:
        return table[np.uint64(block), np.uint64(size)]  # Unsigned, they need no check for negative indices.
    return table[block, largest] + table[block, largest + 1] * (size - largest)


@inlined
def exit_time(table: np.ndarray, exit: int, size: int) -> float:
    """The time to reach an exit in a batch that never shrinks."""
    elapsed = 0.0
    for block in range(exit):
        elapsed += block_time(table, block, size)
    return elapsed


@inlined
def has_room_for(row: Record, band: float, blocks: np.ndarray, table: np.ndarray) -> bool:
    """Whether a batch that uses this much of the band stays feasible with one more task."""
    if not within(band + row.bandwidth, 1.0):
        return False
    elapsed = 0.0
    on_time = True
    for block in range(len(blocks)):
        elapsed += block_time(table, block, blocks[block].size + (block < row.exit))
        on_time &= within(elapsed, blocks[block].budget) & ((block >= row.exit) | within(elapsed, row.budget))
    return on_time


@inlined
def admit(rows: np.ndarray, order: np.ndarray, table: np.ndarray, blocks: np.ndarray) -> int:
    """Take tasks in the given order, skipping any that would make the set infeasible.

    Moves the admitted to the front of `order`, returns their number, and describes their batch in `blocks`.
    """
    for block in range(len(blocks)):
        blocks[block].size, blocks[block].budget = 0, np.inf
    band, admitted = 0.0, 0
    for task in order:
        row = rows[np.uint64(task)]
        if has_room_for(row, band, blocks, table):
            band += row.bandwidth
            for block in range(len(blocks)):
                blocks[block].size += block < row.exit
            last = blocks[np.uint64(row.exit - 1)]
            last.budget = min(last.budget, row.budget)
            order[admitted] = task
            admitted += 1
    elapsed = 0.0
    for block in range(len(blocks)):
        elapsed += block_time(table, block, blocks[block].size)
        blocks[block].end = elapsed
    return admitted


@compiled
def admitted_in_order(rows: np.ndarray, order: np.ndarray, table: np.ndarray) -> np.ndarray:
    kept = order.copy()
    return kept[: admit(rows, kept, table, np.empty(len(table), BLOCK))]
