"""Which sets of offers can be served in one epoch. Everything else in the project asks this file.

An offer is a task on a route. In the paper's system there is one route, so an offer is a task.
"""

from typing import Any, NamedTuple

import numpy as np

from edge_env.machine.compiling import Record, compiled, inlined

TOLERANCE = 1e-9

ROW = np.dtype(
    [
        *[("bandwidth", "f8"), ("budget", "f8"), ("slack", "f8"), ("exit", "i8"), ("id", "i8"), ("waited", "f8")],
        *[("mean_bandwidth", "f4"), ("task", "i4"), ("route", "i2"), ("server", "u1"), ("band", "u1")],
        *[("entry", "u1"), ("home", "?"), ("offered", "?"), ("later_entry", "u1")],
    ]
)
"""What a scheduler knows of an offer; `Problem` explains the fields.

`route` is its column in a network's observation. Rows that are not `offered` never leave the simulator.
"""

BLOCK = np.dtype([("size", "i8"), ("seconds", "f8"), ("with_one_more", "f8"), ("limit", "f8")])
"""A batch at one block: the tasks in it (n_d), its time, and when it must end for those that exit there."""


class Batch(NamedTuple):
    """A feasible set that is being put together."""

    tables: np.ndarray
    """Each server's `LatencyProfile.table`."""
    blocks: np.ndarray
    """By server and block."""
    used: np.ndarray
    """Of each band."""
    taken: np.ndarray
    """For each task, whether one of its offers is in the set."""


@compiled
def new_batch(tables: np.ndarray, bands: int, tasks: int) -> Batch:
    return Batch(tables, np.empty(tables.shape[:2], BLOCK), np.empty(bands, np.float64), np.empty(tasks, np.bool_))


@inlined
def within(amount: Any, limit: Any) -> Any:
    """For numbers, and from Python for arrays too."""
    return amount <= padded(limit)


@inlined
def padded(limit: Any) -> Any:
    """By `TOLERANCE` from 0.01 to 1, and in proportion outside that, so that the unit of time decides nothing."""
    size = abs(limit)
    if isinstance(limit, float):  # NumPy's functions would look out for NaN, at a cost.
        return limit + TOLERANCE * min(max(size, 1.0), 100 * size)
    return limit + TOLERANCE * np.minimum(np.maximum(size, 1.0), 100 * size)


@inlined
def epoch_of(seconds: Any, period: float) -> Any:
    """The epoch that a moment falls in. One that rounding put just before an epoch's start belongs to that epoch."""
    return np.floor(seconds / period * (1 + 1e-14) + 1e-8)


@inlined
def block_time(table: np.ndarray, block: int, size: int) -> float:
    """The paper's f_d(n), with blocks counted from 0, read from a `LatencyProfile.table`."""
    largest = table.shape[1] - 2
    if size <= largest:
        return table[np.uint64(block), np.uint64(size)]  # Unsigned, they need no check for negative indices.
    return table[block, largest] + table[block, largest + 1] * (size - largest)


@inlined
def run_time(table: np.ndarray, entry: int, exit: int, size: int) -> float:
    """The time from an entry to an exit in a batch that never shrinks."""
    elapsed = 0.0
    for block in range(entry - 1, exit):
        elapsed += block_time(table, block, size)
    return elapsed


@inlined
def end_of(batch: Batch, server: int, exit: int) -> float:
    """Seconds from the batch's start until this exit is reached."""
    elapsed = 0.0
    for block in range(exit):
        elapsed += batch.blocks[server, block].seconds
    return elapsed


@inlined
def clear(batch: Batch) -> None:
    for server in range(len(batch.blocks)):
        for index in range(batch.blocks.shape[1]):
            block = batch.blocks[server, index]
            block.size, block.seconds, block.limit = 0, 0.0, np.inf
            block.with_one_more = batch.tables[server, index, 1]
    for band in range(len(batch.used)):
        batch.used[band] = 0.0
    for task in range(len(batch.taken)):
        batch.taken[task] = False


@inlined
def has_room_for(batch: Batch, row: Record) -> bool:
    """Whether the set stays feasible with one more offer."""
    if batch.taken[np.uint32(row.task)] | (not within(batch.used[row.band] + row.bandwidth, 1.0)):
        return False
    blocks, first, last = batch.blocks[row.server], np.int64(row.entry) - 1, row.exit - 1
    elapsed, own, on_time = 0.0, 0.0, True
    for index in range(len(blocks)):
        block = blocks[index]
        elapsed += block.with_one_more if np.uint64(index - first) <= np.uint64(last - first) else block.seconds
        own = elapsed if index == last else own
        on_time &= elapsed <= block.limit
    return on_time and within(own, row.budget)


@inlined
def add(batch: Batch, row: Record) -> None:
    blocks, table = batch.blocks[row.server], batch.tables[row.server]
    batch.taken[np.uint32(row.task)] = True
    batch.used[row.band] += row.bandwidth
    for index in range(len(blocks)):
        block, runs = blocks[index], (row.entry <= index + 1) & (index < row.exit)
        block.size += runs
        block.seconds = block.with_one_more if runs else block.seconds
        block.with_one_more = block_time(table, index, block.size + 1)
    last = blocks[np.uint64(row.exit - 1)]
    last.limit = min(last.limit, padded(row.budget))


@inlined
def admit(batch: Batch, rows: np.ndarray, order: np.ndarray) -> int:
    """Fill the batch with offers in the given order, skipping any that would make the set infeasible.

    Moves the admitted to the front of `order`, and returns their number.
    """
    clear(batch)
    admitted = 0
    for offer in order:
        row = rows[np.uint64(offer)]
        if has_room_for(batch, row):
            add(batch, row)
            order[admitted] = offer
            admitted += 1
    return admitted


@compiled
def batch_for(rows: np.ndarray, tables: np.ndarray) -> Batch:
    bands = tasks = 0
    for row in rows:
        bands, tasks = max(bands, row.band + 1), max(tasks, row.task + 1)
    return new_batch(tables, bands, tasks)


@compiled
def admitted_in_order(rows: np.ndarray, order: np.ndarray, tables: np.ndarray) -> np.ndarray:
    kept = order.copy()
    return kept[: admit(batch_for(rows, tables), rows, kept)]
