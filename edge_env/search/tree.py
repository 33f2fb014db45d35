"""Algorithm 3 of the paper: the depth-first tree search for a largest feasible set, on one server and one band.

A node has fixed how many tasks leave at each exit so far; they are always the cheapest in bandwidth of those whose
budgets allow it. With several models, a gate before each but the last fixes how many tasks it gets. The stack is
explicit, since numba cannot cache a recursive function.
"""

from typing import NamedTuple

import numpy as np

from edge_env.epoch.feasibility import TOLERANCE, block_time, within
from edge_env.machine.compiling import compiled, inlined
from edge_env.machine.sorting import descending

UNPRUNED, PRUNED, FAST = range(3)
_NO_SOLUTION, _GAVE_UP = 0, -1

_NODE = np.dtype(
    [
        ("block", "i8"),  # the next to run
        ("opens", "i8"),  # whether a model starts here
        ("is_gate", "i8"),
        ("candidates", "i8"),  # how many tasks leave at the block's exit
        ("missing", "i8"),  # n': tasks still to choose
        ("inside", "i8"),  # those of them that run this model
        ("band", "f8"),  # rho(v): bandwidth of those chosen
        ("elapsed", "f8"),  # when the block ends
        ("child", "i8"),  # the child being visited: how many tasks leave at the exit, or pass the gate
        ("fathomed", "i8"),  # whether every child so far was fathomed
    ]
)


class _Tree(NamedTuple):
    rows: np.ndarray
    table: np.ndarray
    path: np.ndarray
    """The nodes from the root to the present one."""
    groups: np.ndarray
    """At each depth, the paper's K_d: the tasks with the next exit, cheapest first."""
    feasible: np.ndarray
    """At each depth, the paper's F: those of them whose budgets allow it."""
    cost: np.ndarray
    """At each depth, the bandwidth of the first 0, 1, 2... tasks of `feasible`."""
    cheapest: np.ndarray
    """At each depth, the bandwidth of the cheapest 0, 1, 2... tasks with any later exit; infinite past their number."""
    limit: np.ndarray
    """Of visited nodes. An array, so that another thread can lower it."""


@compiled
def by_bandwidth(rows: np.ndarray) -> np.ndarray:
    """Cheapest first, ties in row order."""
    keys = np.empty(len(rows), np.float64)
    for task in range(len(rows)):
        keys[task] = -rows[task].bandwidth
    return descending(keys)


@inlined
def is_searchable(rows: np.ndarray) -> bool:
    """Whether each task has one offer, all on one band of one server, and none runs past another's entry."""
    entries, plain = np.uint64(0), True
    for index, row in enumerate(rows):
        entries |= np.uint64(1) << np.uint64(row.entry - 1)
        plain &= (row.server == rows[0].server) & (row.band == rows[0].band)
        plain &= index == 0 or row.task > rows[index - 1].task
    for row in rows:
        ahead = (np.uint64(1) << np.uint64(row.exit - row.entry)) - np.uint64(1)
        plain &= (entries >> np.uint64(row.entry)) & ahead == 0
    return plain


@inlined
def _expand(tree: _Tree, depth: int) -> None:
    """Case 3 of the paper's DFS: find the feasible subset, and so the node's largest child."""
    node = tree.path[depth]
    node.child, node.fathomed = node.missing, 1
    if node.is_gate:
        return
    node.inside = node.missing if node.opens else node.inside
    node.elapsed += block_time(tree.table, node.block, node.inside)
    found, band = 0, 0.0
    for task in tree.groups[depth, : node.candidates]:
        if found < node.inside and within(node.elapsed, tree.rows[task].budget):
            tree.feasible[depth, found] = task
            found, band = found + 1, band + tree.rows[task].bandwidth
            tree.cost[depth, found] = band
    node.child = found


@inlined
def _dfs(tree: _Tree, size: int, mode: int, nodes: int) -> tuple[int, int]:
    """Problem P4. Returns the depth of a node that holds `size` tasks, if it finds one, and the nodes so far."""
    path = tree.path
    path[0].missing, path[0].inside, path[0].band, path[0].elapsed = size, 0, 0.0, 0.0
    depth = 0
    while True:
        nodes += 1
        node = path[depth]
        if nodes > tree.limit[0]:
            return _GAVE_UP, nodes
        if node.missing == 0 and within(node.band, 1.0):
            return depth, nodes
        least = np.inf if node.opens and node.inside else tree.cheapest[depth, node.missing]
        # The margin keeps a different order of summation from cutting a set that just fits.
        is_cut = mode == FAST and not within(node.band + least - TOLERANCE, 1.0)
        if node.missing and not (node.opens and node.inside) and not is_cut:
            _expand(tree, depth)
        else:
            # A leaf: over the band (case 1), or short of tasks and so fathomed (case 2). Backtrack.
            fathomed = least == np.inf
            while True:
                if depth == 0:
                    return _NO_SOLUTION, nodes
                depth -= 1
                node = path[depth]
                node.fathomed &= fathomed
                # Theorem 1: a fathomed node's smaller siblings are fathomed, and so is a parent of none but such.
                if node.child and (node.is_gate or not fathomed or mode == UNPRUNED):
                    break
                fathomed = node.fathomed != 0
            node.child -= 1
        below, leaving = path[depth + 1], 0 if node.is_gate else node.child
        below.missing, below.inside = node.missing - leaving, node.child if node.is_gate else node.inside - leaving
        below.band, below.elapsed = node.band + tree.cost[depth, leaving], node.elapsed
        depth += 1


@compiled
def _levels(rows: np.ndarray, blocks: int) -> np.ndarray:
    """A node for each gate and block, and one past the end."""
    path, opens = np.zeros(2 * blocks + 1, _NODE), np.zeros(blocks, np.bool_)
    first, last, depth = blocks, 0, 0
    for row in rows:
        opens[row.entry - 1], first, last = True, min(first, row.entry - 1), max(last, row.entry - 1)
    for block in range(first, blocks):
        if opens[block] and block < last:
            path[depth].block, path[depth].opens, path[depth].is_gate = block, 1, 1
            depth += 1
        path[depth].block, path[depth].opens = block, block == last
        depth += 1
    path[depth].block, path[depth].opens = blocks, 1
    return path[: depth + 1]


@inlined
def _plant(tree: _Tree, order: np.ndarray) -> None:
    """Fill in what stays the same for every batch size."""
    for depth, node in enumerate(tree.path):
        later, own, band, block = 0, 0, 0.0, node.block
        tree.cheapest[depth, 0] = tree.cost[depth, 0] = 0.0
        for task in order:
            row = tree.rows[task]
            tree.groups[depth, own] = task
            own += row.exit == block + 1
            later += row.exit > block
            band += min(row.bandwidth, 2.0) * (row.exit > block)  # finite, as infinity marks too few tasks
            tree.cheapest[depth, later] = band
        for size in range(later + 1, len(order) + 1):
            tree.cheapest[depth, size] = np.inf
        node.candidates = own


@compiled
def largest_set(rows: np.ndarray, table: np.ndarray, mode: int, limit: np.ndarray) -> tuple[np.ndarray, int]:
    """The main algorithm, on rows that are searchable. The set is a largest only if the nodes are within the limit."""
    path = _levels(rows, len(table))
    shape = (2, len(path), len(rows) + 1)
    tasks, sums = np.empty(shape, np.int64), np.empty(shape, np.float64)
    tree = _Tree(rows, table, path, tasks[0], tasks[1], sums[0], sums[1], limit)
    _plant(tree, by_bandwidth(rows))
    chosen = np.empty(len(rows), np.int64)
    best, too_many, nodes = 0, len(rows) + 1, 0
    while best + 1 < too_many:
        size = (best + too_many) // 2 if mode == FAST else best + 1
        leaf, nodes = _dfs(tree, size, mode, nodes)
        if leaf == _GAVE_UP:
            break
        if leaf == _NO_SOLUTION:
            too_many = size
            continue
        best = 0
        for depth in range(leaf):
            for task in tree.feasible[depth, : 0 if path[depth].is_gate else path[depth].child]:
                chosen[best] = task
                best += 1
    return chosen[:best], nodes
