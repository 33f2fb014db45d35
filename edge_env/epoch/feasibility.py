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
        ("limit", "f8"),  # the tightest budget among the offers that exit here, by which it must have ended
        ("end", "f8"),  # when it does end, once `time_blocks` has been called
        ("refused_entry", "i8"),  # the entry of the last offer with this exit that `admit` had no time for
        ("refused_budget", "f8"),  # that offer's budget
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
    """Allocate a batch for the servers of `tables`, and for so many bands and tasks. `clear` it before use."""
    return Batch(tables, np.empty(tables.shape[:2], BLOCK), np.empty(bands, np.float64), np.empty(tasks, np.bool_))


@allocating
def batch_for(rows: np.ndarray, tables: np.ndarray) -> Batch:
    """Allocate a batch that can hold any set of these rows. `clear` it before use."""
    bands = 0
    tasks = 0
    for row in rows:
        bands = max(bands, row.band + 1)
        tasks = max(tasks, row.task + 1)
    return new_batch(tables, bands, tasks)


@inlined
def block_time(table: np.ndarray, block: int, size: int) -> float:
    """The seconds that `block`, counted from 0, takes for `size` tasks: the paper's f_d(n).

    `table` is a `LatencyProfile.table`, whose last column is the time of each task beyond its largest batch.
    """
    largest = table.shape[1] - 2
    if size <= largest:
        return table[unsigned(block), unsigned(size)]
    return table[block, largest] + table[block, largest + 1] * (size - largest)


@inlined
def run_time(table: np.ndarray, entry: int, exit: int, size: int) -> float:
    """The seconds that the blocks from `entry` to `exit` take in `table`, if each of them runs `size` tasks."""
    elapsed = 0.0
    for block in range(entry - 1, exit):
        elapsed += block_time(table, block, size)
    return elapsed


@inlined
def end_of(batch: Batch, server: int, exit: int) -> float:
    """Seconds from the start of a server's batch until it reaches this exit."""
    elapsed = 0.0
    for block in range(exit):
        elapsed += block_time(batch.tables[server], block, batch.blocks[server, block].size)
    return elapsed


@inlined
def time_blocks(batch: Batch) -> None:
    """Write each block's `end`, for callers that would ask `end_of` for many offers."""
    for server in range(len(batch.blocks)):
        elapsed = 0.0
        for index in range(batch.blocks.shape[1]):
            block = batch.blocks[server, index]
            elapsed += block_time(batch.tables[server], index, block.size)
            block.end = elapsed


@helper
def clear(batch: Batch) -> None:
    """Empty the batch."""
    for server in range(len(batch.blocks)):
        for index in range(batch.blocks.shape[1]):
            block = batch.blocks[server, index]
            block.size = 0
            block.limit = np.inf
            block.refused_entry = 0
            block.refused_budget = 0.0
    for band in range(len(batch.band_used)):
        batch.band_used[band] = 0.0
    for task in range(len(batch.has_task)):
        batch.has_task[task] = False


@inlined
def _runs(row: Record, block: int) -> bool:
    """Whether this offer runs this block, which is counted from 0."""
    return (row.entry <= block + 1) & (block < row.exit)


@inlined
def has_room_for(batch: Batch, row: Record) -> bool:
    """Whether the batch stays feasible if the offer `row` joins it."""
    return _is_new_and_fits_its_band(batch, row) and _keeps_all_on_time(batch, row)


# Below, conditions are joined by `&` and `|`, since the branches of `and` and `or` would often be mispredicted.


@inlined
def _is_new_and_fits_its_band(batch: Batch, row: Record) -> bool:
    is_new = not batch.has_task[unsigned(row.task)]
    return is_new & (batch.band_used[row.band] + row.bandwidth <= WHOLE_BAND)


@inlined
def _keeps_all_on_time(batch: Batch, row: Record) -> bool:
    """Whether, with this offer in its server's batch, it and all the others there end within their budgets."""
    blocks = batch.blocks[row.server]
    table = batch.tables[row.server]
    own_limit = padded(row.budget)
    elapsed = 0.0
    all_are_on_time = True
    for index in range(len(blocks)):
        elapsed += block_time(table, index, blocks[index].size + _runs(row, index))
        all_are_on_time &= elapsed <= blocks[index].limit
        all_are_on_time &= (elapsed <= own_limit) | (index >= row.exit)
    return all_are_on_time


@inlined
def add(batch: Batch, row: Record) -> None:
    """Put the offer `row` into the batch. The caller has made sure that there is room for it."""
    batch.has_task[unsigned(row.task)] = True
    batch.band_used[row.band] += row.bandwidth
    blocks = batch.blocks[row.server]
    # Over all blocks, since a loop of the offer's own length would be mispredicted.
    for index in range(len(blocks)):
        blocks[index].size += _runs(row, index)
    last = blocks[unsigned(row.exit - 1)]
    last.limit = min(last.limit, padded(row.budget))


@helper
def admit(batch: Batch, rows: np.ndarray, order: np.ndarray) -> int:
    """Fill the batch anew with offers in the given order, skipping any that would make the set infeasible.

    `order` holds indices of `rows`. Its first places are overwritten with the admitted, whose number is returned.
    """
    clear(batch)
    admitted = 0
    for offer in order:
        row = rows[unsigned(offer)]
        # A batch only grows. So if it had no time for an offer, it has none for a longer and more urgent one.
        # Remembering the last such offer saves a twentieth of an environment's step.
        last_block = batch.blocks[row.server, unsigned(row.exit - 1)]
        may_have_time = (row.entry > last_block.refused_entry) | (row.budget > last_block.refused_budget)
        if not (may_have_time & _is_new_and_fits_its_band(batch, row)):
            continue
        if _keeps_all_on_time(batch, row):
            add(batch, row)
            order[admitted] = offer
            admitted += 1
        else:
            last_block.refused_entry = row.entry
            last_block.refused_budget = row.budget
    return admitted


@unchecked
@compiled
def admit_in_order(rows: np.ndarray, tables: np.ndarray, order: np.ndarray) -> int:
    """Call `admit` from Python, on a new batch for the servers of `tables`. Returns how many rows it admitted."""
    return admit(batch_for(rows, tables), rows, order)
