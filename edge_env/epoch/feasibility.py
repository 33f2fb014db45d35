"""Which sets of offers can be served in one epoch. Everything else in the project asks this file.

A set is feasible if

- it holds at most one offer of each task,
- its shares of each band add up to at most 1, and
- each offer reaches its exit within its budget: f_1(n_1) + ... + f_exit(n_exit) <= budget,

where n_d offers run block d on its server, and f_d(n) is that block's time for a batch of n.

Blocks are counted from 0 here, and entries and exits from 1. So an offer runs the blocks `range(entry - 1, exit)`.
"""

from typing import NamedTuple

import numpy as np

from edge_env.epoch.rows import ROW
from edge_env.epoch.tolerance import TOLERANCE, WHOLE_BAND, epoch_of, padded, within
from edge_env.machine.compiling import Record, allocating, compiled, helper, inlined, unchecked, unsigned

__all__ = ["ROW", "TOLERANCE", "epoch_of", "padded", "within"]  # Release efdf74f had these here.

BLOCK = np.dtype(
    [
        ("size", "i8"),  # the offers that run it: the paper's n_d
        ("seconds", "f8"),  # its time at that size
        ("with_one_more", "f8"),  # its time if another offer joined
        ("limit", "f8"),  # when it must have ended, for those that exit there
    ]
)
"""One block of a server's batch."""


class Batch(NamedTuple):
    """A feasible set that is being put together, over all servers."""

    tables: np.ndarray
    """Each server's `LatencyProfile.table`."""
    blocks: np.ndarray
    """A `BLOCK` by server and block."""
    band_used: np.ndarray
    """The share of each band that is taken."""
    has_task: np.ndarray
    """For each task, whether one of its offers is in the set."""


@allocating
def new_batch(tables: np.ndarray, bands: int, tasks: int) -> Batch:
    """Room for a batch. `clear` it before use."""
    return Batch(tables, np.empty(tables.shape[:2], BLOCK), np.empty(bands, np.float64), np.empty(tasks, np.bool_))


@allocating
def batch_for(rows: np.ndarray, tables: np.ndarray) -> Batch:
    """Room for a batch out of these rows."""
    bands = 0
    tasks = 0
    for row in rows:
        bands = max(bands, row.band + 1)
        tasks = max(tasks, row.task + 1)
    return new_batch(tables, bands, tasks)


@inlined
def block_time(table: np.ndarray, block: int, size: int) -> float:
    """The paper's f_d(n), read from a `LatencyProfile.table`, whose last column is the time of each further task."""
    largest = table.shape[1] - 2
    if size <= largest:
        return table[unsigned(block), unsigned(size)]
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
    """Seconds from the start of a server's batch until it reaches this exit."""
    elapsed = 0.0
    for block in range(exit):
        elapsed += batch.blocks[server, block].seconds
    return elapsed


@helper
def clear(batch: Batch) -> None:
    """Make it the empty set."""
    for server in range(len(batch.blocks)):
        for index in range(batch.blocks.shape[1]):
            block = batch.blocks[server, index]
            block.size = 0
            block.seconds = 0.0
            block.with_one_more = batch.tables[server, index, 1]
            block.limit = np.inf
    for band in range(len(batch.band_used)):
        batch.band_used[band] = 0.0
    for task in range(len(batch.has_task)):
        batch.has_task[task] = False


@inlined
def _runs(row: Record, block: int) -> bool:
    return (row.entry <= block + 1) & (block < row.exit)


@inlined
def has_room_for(batch: Batch, row: Record) -> bool:
    """Whether the set stays feasible with one more offer."""
    if batch.has_task[unsigned(row.task)] or batch.band_used[row.band] + row.bandwidth > WHOLE_BAND:
        return False
    blocks = batch.blocks[row.server]
    elapsed = 0.0
    own_end = 0.0
    others_are_on_time = True
    for index in range(len(blocks)):
        block = blocks[index]
        elapsed += block.with_one_more if _runs(row, index) else block.seconds
        others_are_on_time &= elapsed <= block.limit
        if index == row.exit - 1:
            own_end = elapsed
    return others_are_on_time and within(own_end, row.budget)


@inlined
def add(batch: Batch, row: Record) -> None:
    """Put an offer into the set, which must have room for it."""
    batch.has_task[unsigned(row.task)] = True
    batch.band_used[row.band] += row.bandwidth
    blocks = batch.blocks[row.server]
    table = batch.tables[row.server]
    # Over all blocks, since a loop of the offer's own length would be mispredicted.
    for index in range(len(blocks)):
        block = blocks[index]
        block.size += _runs(row, index)
        block.seconds = block.with_one_more if _runs(row, index) else block.seconds
        block.with_one_more = block_time(table, index, block.size + 1)
    last = blocks[unsigned(row.exit - 1)]
    last.limit = min(last.limit, padded(row.budget))


@helper
def admit(batch: Batch, rows: np.ndarray, order: np.ndarray) -> int:
    """Fill the batch anew with offers in the given order, skipping any that would make the set infeasible.

    Moves the admitted to the front of `order`, and returns their number.
    """
    clear(batch)
    admitted = 0
    for offer in order:
        row = rows[unsigned(offer)]
        if has_room_for(batch, row):
            add(batch, row)
            order[admitted] = offer
            admitted += 1
    return admitted


@unchecked
@compiled
def admit_in_order(rows: np.ndarray, tables: np.ndarray, order: np.ndarray) -> int:
    """`admit`, for Python."""
    return admit(batch_for(rows, tables), rows, order)
