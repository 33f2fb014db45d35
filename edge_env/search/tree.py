"""Algorithm 3 of the paper: the depth-first tree search for a largest feasible set, on one server and one band.

The main algorithm (`largest_set`) asks, for one batch size n after another, whether n tasks can be served together.
`_dfs` answers by deciding how many of them leave at the first exit, how many at the second, and so on. That fixes
every block's time, and so which tasks' budgets allow it. Of those, the cheapest in bandwidth are always the best.

A node is *fathomed* if nothing below it holds n tasks that are on time, however wide the band. The paper's Theorem 1
says that its smaller siblings are then fathomed too, so the search skips them.

Two things differ from the printed algorithm. The recursion is a loop over `_Tree.path`, since numba cannot cache a
recursive function. And a server may run several models, whose blocks follow each other: then a further level of the
tree, a *gate*, decides before each model but the last how many tasks it gets. The paper's one model has no gate.
"""

from typing import NamedTuple

import numpy as np

from edge_env.epoch.feasibility import block_time
from edge_env.epoch.tolerance import TOLERANCE, WHOLE_BAND, within
from edge_env.machine.compiling import allocating, compiled, helper, inlined, unchecked
from edge_env.machine.sorting import descending

UNPRUNED = 0
"""The mode of Algorithm 3 without Theorem 1."""
PRUNED = 1
"""The mode of Algorithm 3 as printed."""
FAST = 2
"""The mode that finds the same set sooner: it bisects on n, and cuts a branch whose cheapest tasks overrun the band."""

# What `_dfs` returns in place of a depth.
_NO_SOLUTION = -1
_GAVE_UP = -2

_NODE = np.dtype(
    [
        # These are fixed for each depth.
        ("block", "i8"),  # the block that runs next
        ("starts_model", "i8"),  # whether a model starts here or the last has ended: `in_model` must be 0 by now
        ("is_gate", "i8"),
        ("candidates", "i8"),  # the size of K_d: how many tasks have the block's exit
        # These change as the search moves.
        ("missing", "i8"),  # n': how many tasks are still to be chosen
        ("in_model", "i8"),  # those of them that run the present model
        ("band", "f8"),  # the bandwidth of the tasks chosen so far
        ("elapsed", "f8"),  # when the block ends. Where the paper lowers the budgets to tau', we raise this
        ("child", "i8"),  # the child being visited: how many tasks leave at the exit, or pass the gate
        ("all_fathomed", "i8"),  # whether every child so far was fathomed
    ]
)


class _Tree(NamedTuple):
    """The search's arrays. All but the first two have a row for each depth."""

    rows: np.ndarray
    table: np.ndarray
    path: np.ndarray
    """The nodes from the root to the present one. Their `child` fields are the paper's vector v."""
    candidates: np.ndarray
    """The paper's K_d: the tasks with the next exit, cheapest first."""
    feasible: np.ndarray
    """The paper's F_d: those of them whose budgets allow it."""
    feasible_band: np.ndarray
    """The bandwidth of the first 0, 1, 2... tasks of `feasible`."""
    least_band: np.ndarray
    """The bandwidth of the cheapest 0, 1, 2... tasks with this exit or a later one. Infinite past their number."""


@unchecked
@compiled
def search_tree(rows: np.ndarray, table: np.ndarray, mode: int, limit: np.ndarray) -> tuple[np.ndarray, int]:
    """Run Algorithm 3 from Python. `largest_set` describes the arguments and the result."""
    return largest_set(rows, table, mode, limit)


@allocating
def largest_set(rows: np.ndarray, table: np.ndarray, mode: int, limit: np.ndarray) -> tuple[np.ndarray, int]:
    """The paper's main algorithm: find the largest n for which `_dfs` finds a set.

    Args:
        rows: The tasks, as `ROW` records for which `is_searchable` holds.
        table: Their server's `LatencyProfile.table`.
        mode: `UNPRUNED`, `PRUNED` or `FAST`.
        limit: An array of one number, the most nodes to visit. Another thread may lower it to stop the search.

    Returns:
        The indices of a feasible set, and the number of nodes visited. If that number is above the limit, the search
        gave up, and a larger set may exist.
    """
    tree = _new_tree(rows, table)
    chosen = np.empty(len(rows), np.int64)
    largest_feasible = 0
    smallest_infeasible = len(rows) + 1
    nodes = 0
    while largest_feasible + 1 < smallest_infeasible:
        size = largest_feasible + 1
        if mode == FAST:
            size = (largest_feasible + smallest_infeasible) // 2
        depth, nodes = _dfs(tree, size, mode, nodes, limit)
        if depth == _GAVE_UP:
            break
        if depth == _NO_SOLUTION:
            smallest_infeasible = size
        else:
            _recover_set(tree, depth, chosen)
            largest_feasible = size
    return chosen[:largest_feasible], nodes


@helper
def _dfs(tree: _Tree, size: int, mode: int, nodes: int, limit: np.ndarray) -> tuple[int, int]:
    """The paper's function DFS, which solves Problem P4: can `size` tasks be served together?

    Returns the depth of a node that holds so many, or `_NO_SOLUTION` or `_GAVE_UP`; and the nodes visited so far.
    """
    root = tree.path[0]
    root.missing = size
    root.in_model = 0
    root.band = 0.0
    root.elapsed = 0.0
    depth = 0
    while depth != _NO_SOLUTION:
        nodes += 1
        if nodes > limit[0]:
            return _GAVE_UP, nodes
        node = tree.path[depth]
        least_band = tree.least_band[depth, node.missing]
        if node.missing == 0:
            # Case 1: the node holds enough tasks. It is a solution if they fit the band.
            if node.band <= WHOLE_BAND:
                return depth, nodes
            is_fathomed = False
        elif node.starts_model and node.in_model > 0:
            # Case 2: a model's last exit is passed, and some of its tasks are still missing.
            is_fathomed = True
        elif mode == FAST and node.band + least_band - TOLERANCE > WHOLE_BAND:
            # Our own cut: even the cheapest tasks that are left would overrun the band. The margin keeps another order
            # of summation from cutting a set that just fits. Only too few tasks, not the band, make a node fathomed.
            is_fathomed = least_band == np.inf
        else:
            # Case 3: the node has children. The largest comes first.
            _find_largest_child(tree, depth)
            depth = _enter_child(tree, depth)
            continue
        depth = _backtrack(tree.path, depth, is_fathomed, mode)
        if depth != _NO_SOLUTION:
            depth = _enter_child(tree, depth)
    return _NO_SOLUTION, nodes


@inlined
def _find_largest_child(tree: _Tree, depth: int) -> None:
    """Time the next block, list the feasible subset F_d, and choose the node's largest child, M = min(n', |F_d|)."""
    node = tree.path[depth]
    node.all_fathomed = True
    if node.is_gate:
        node.child = node.missing
        return
    if node.starts_model:
        node.in_model = node.missing
    node.elapsed += block_time(tree.table, node.block, node.in_model)
    found = 0
    band = 0.0
    for place in range(node.candidates):
        if found == node.in_model:
            break
        task = tree.candidates[depth, place]
        if within(node.elapsed, tree.rows[task].budget):
            tree.feasible[depth, found] = task
            found += 1
            band += tree.rows[task].bandwidth
            tree.feasible_band[depth, found] = band
    node.child = found


@inlined
def _enter_child(tree: _Tree, depth: int) -> int:
    """Set up the child that the node at this depth has chosen, and return its depth."""
    node = tree.path[depth]
    child = tree.path[depth + 1]
    child.elapsed = node.elapsed
    if node.is_gate:
        child.missing = node.missing
        child.in_model = node.child
        child.band = node.band
    else:
        child.missing = node.missing - node.child
        child.in_model = node.in_model - node.child
        child.band = node.band + tree.feasible_band[depth, node.child]
    return depth + 1


@inlined
def _backtrack(path: np.ndarray, depth: int, is_fathomed: bool, mode: int) -> int:
    """Go up from a leaf to the nearest node with a child left to try, choose that child, and return the node's depth.

    By Theorem 1, the smaller siblings of a fathomed node are fathomed too, and need no visit.
    """
    while depth > 0:
        depth -= 1
        node = path[depth]
        node.all_fathomed &= is_fathomed
        siblings_are_fathomed = is_fathomed and mode != UNPRUNED and not node.is_gate
        if node.child > 0 and not siblings_are_fathomed:
            node.child -= 1
            return depth
        is_fathomed = node.all_fathomed != 0
    return _NO_SOLUTION


@helper
def _recover_set(tree: _Tree, leaf: int, chosen: np.ndarray) -> None:
    """Write the tasks that the path down to the depth `leaf` has chosen."""
    count = 0
    for depth in range(leaf):
        node = tree.path[depth]
        if node.is_gate:
            continue
        for place in range(node.child):
            chosen[count] = tree.feasible[depth, place]
            count += 1


@allocating
def _new_tree(rows: np.ndarray, table: np.ndarray) -> _Tree:
    """A tree with all that stays the same for every batch size."""
    path = np.empty(2 * len(table) + 1, _NODE)
    depths = _lay_out_depths(rows, len(table), path)
    shape = (depths, len(rows) + 1)
    tree = _Tree(
        rows=rows,
        table=table,
        path=path,
        candidates=np.empty(shape, np.int64),
        feasible=np.empty(shape, np.int64),
        feasible_band=np.empty(shape, np.float64),
        least_band=np.empty(shape, np.float64),
    )
    cheapest_first = by_bandwidth(rows)
    for depth in range(depths):
        _find_candidates(tree, depth, cheapest_first)
    return tree


@helper
def _lay_out_depths(rows: np.ndarray, blocks: int, path: np.ndarray) -> int:
    """Give each gate and each block a depth in `path`, and add one past the last exit. Returns the number of depths."""
    entries = _entries_of(rows)
    first_entry = blocks
    last_entry = 0
    for row in rows:
        first_entry = min(first_entry, row.entry - 1)
        last_entry = max(last_entry, row.entry - 1)
    depth = 0
    for block in range(first_entry, blocks + 1):
        if block < last_entry and (entries >> np.uint64(block)) & np.uint64(1):
            path[depth].block = block
            path[depth].starts_model = True
            path[depth].is_gate = True
            depth += 1
        path[depth].block = block
        path[depth].starts_model = (block == last_entry) | (block == blocks)
        path[depth].is_gate = False
        depth += 1
    return depth


@inlined
def _find_candidates(tree: _Tree, depth: int, cheapest_first: np.ndarray) -> None:
    """Fill in one depth's `candidates` and `least_band`.

    Each task is written, and kept only if it counts: a branch on its exit would be mispredicted.
    """
    node = tree.path[depth]
    candidates = 0
    remaining = 0
    band = 0.0
    tree.feasible_band[depth, 0] = 0.0
    tree.least_band[depth, 0] = 0.0
    for task in cheapest_first:
        row = tree.rows[task]
        tree.candidates[depth, candidates] = task
        candidates += row.exit == node.block + 1
        remains = row.exit > node.block
        remaining += remains
        band += min(row.bandwidth, 2.0) * remains  # finite, since infinity stands for too few tasks
        tree.least_band[depth, remaining] = band
    for size in range(remaining + 1, len(cheapest_first) + 1):
        tree.least_band[depth, size] = np.inf
    node.candidates = candidates


@allocating
def by_bandwidth(rows: np.ndarray) -> np.ndarray:
    """The indices of `rows`, cheapest in bandwidth first, ties in row order."""
    keys = np.empty(len(rows), np.float64)
    for index in range(len(rows)):
        keys[index] = -rows[index].bandwidth
    return descending(keys)


@helper
def is_searchable(rows: np.ndarray) -> bool:
    """Whether the tree search can solve these rows.

    It can if each task has one offer, all are on one band of one server, and no offer runs on into the block at which
    another enters, as it would with splits.
    """
    entries = _entries_of(rows)
    for index in range(len(rows)):
        row = rows[index]
        if row.server != rows[0].server or row.band != rows[0].band:
            return False
        if index > 0 and row.task <= rows[index - 1].task:
            return False
        later_blocks = (np.uint64(1) << np.uint64(row.exit - row.entry)) - np.uint64(1)
        if (entries >> np.uint64(row.entry)) & later_blocks:
            return False
    return True


@helper
def _entries_of(rows: np.ndarray) -> np.uint64:
    """A bit mask, in which bit b is set if some offer's first block is b, counted from 0."""
    entries = np.uint64(0)
    for row in rows:
        entries |= np.uint64(1) << np.uint64(row.entry - 1)
    return entries
