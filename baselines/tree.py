"""Algorithm 3 of the paper: the depth-first tree search that solves one epoch optimally.

A node at depth d has fixed how many tasks leave at each of the first d exits; they are always the cheapest in
bandwidth of those whose budgets allow it. The stack is explicit, since numba cannot cache a recursive function.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from baselines.shelf import by_bandwidth
from edge_env import InputError, Problem
from edge_env.epoch.feasibility import TOLERANCE, block_time, within
from edge_env.machine.compiling import compiled, inlined

MAX_NODES = 100_000_000
_QUICK_NODES = 50_000
_QUICK_LIMIT = np.array([_QUICK_NODES], np.int64)
_UNPRUNED, _PRUNED, _FAST = range(3)
_NO_SOLUTION, _GAVE_UP = 0, -1

_NODE = np.dtype(
    [
        ("missing", "i8"),  # n': tasks still to choose
        ("band", "f8"),  # rho(v): bandwidth of those chosen
        ("elapsed", "f8"),  # when the next block ends
        ("child", "i8"),  # the child being visited: how many tasks leave at the next exit
        ("fathomed", "i8"),  # whether every child so far was fathomed
        ("candidates", "i8"),  # how many tasks have the next exit
    ]
)


class SearchLimitError(InputError):
    """The search gave up before it had proved an optimum."""


class SearchResult(NamedTuple):
    chosen: np.ndarray
    nodes: int
    """Calls of the paper's DFS, over all batch sizes tried."""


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


def tree_search(problem: Problem, *, max_nodes: int = MAX_NODES) -> np.ndarray:
    """A largest feasible set: the optimum of one epoch.

    It is the set of `paper_search`, found sooner: this bisects on the batch size, and cuts a branch when even the
    cheapest remaining tasks would overrun the band. Past `max_nodes` it raises `SearchLimitError`.
    """
    return _solve(problem, _FAST, max_nodes)[0]


def paper_search(problem: Problem, *, prune: bool = True, max_nodes: int = MAX_NODES) -> SearchResult:
    """Algorithm 3 as printed, with its visited nodes counted. `prune=False` switches Theorem 1 off."""
    return SearchResult(*_solve(problem, _PRUNED if prune else _UNPRUNED, max_nodes))


def _solve(problem: Problem, mode: int, max_nodes: int) -> tuple[np.ndarray, int]:
    chosen, nodes = _search(problem.rows, problem.profile.table, mode, _QUICK_LIMIT)
    if _QUICK_NODES < nodes <= max_nodes:
        # Compiled code is deaf to Ctrl-C, so a long search starts again on a thread that can be told to stop.
        limit = np.array([max_nodes], np.int64)
        with ThreadPoolExecutor(1) as thread:
            try:
                search = thread.submit(_search, problem.rows, problem.profile.table, mode, limit)
                while wait([search], timeout=0.1).not_done:
                    pass  # On some systems, a wait without a timeout is deaf too.
                chosen, nodes = search.result()
            finally:
                limit[0] = 0
    if nodes > max_nodes:
        raise SearchLimitError(
            f"the tree search stopped at its limit of {max_nodes:,} nodes, on {len(problem)} tasks with "
            f"{problem.profile.exits} exits. Raise max_nodes, or use a scheduler such as index."
        )
    return chosen, nodes


@inlined
def _expand(tree: _Tree, depth: int) -> None:
    """Case 3 of the paper's DFS: find the feasible subset, and so the node's largest child."""
    node = tree.path[depth]
    node.elapsed += block_time(tree.table, depth, node.missing)
    found, band = 0, 0.0
    for task in tree.groups[depth, : node.candidates]:
        if found < node.missing and within(node.elapsed, tree.rows[task].budget):
            tree.feasible[depth, found] = task
            found, band = found + 1, band + tree.rows[task].bandwidth
            tree.cost[depth, found] = band
    node.child, node.fathomed = found, 1


@inlined
def _dfs(tree: _Tree, size: int, mode: int, nodes: int) -> tuple[int, int]:
    """Problem P4. Returns the depth of a node that holds `size` tasks, if it finds one, and the nodes so far."""
    path = tree.path
    path[0].missing, path[0].band, path[0].elapsed = size, 0.0, 0.0
    depth = 0
    while True:
        nodes += 1
        node = path[depth]
        if nodes > tree.limit[0]:
            return _GAVE_UP, nodes
        if node.missing == 0 and within(node.band, 1.0):
            return depth, nodes
        least = tree.cheapest[depth, node.missing]
        # The margin keeps a different order of summation from cutting a set that just fits.
        is_cut = mode == _FAST and not within(node.band + least - TOLERANCE, 1.0)
        if node.missing and depth < len(tree.table) and not is_cut:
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
                if node.child and not (fathomed and mode != _UNPRUNED):
                    break
                fathomed = node.fathomed != 0
            node.child -= 1
        below = path[depth + 1]
        below.missing, below.elapsed = node.missing - node.child, node.elapsed
        below.band = node.band + tree.cost[depth, node.child]
        depth += 1


@inlined
def _plant(tree: _Tree, order: np.ndarray) -> None:
    """Fill in what stays the same for every batch size."""
    for depth in range(len(tree.path)):
        later, own, band = 0, 0, 0.0
        tree.cheapest[depth, 0] = tree.cost[depth, 0] = 0.0
        for task in order:
            row = tree.rows[task]
            tree.groups[depth, own] = task
            own += row.exit == depth + 1
            later += row.exit > depth
            band += min(row.bandwidth, 2.0) * (row.exit > depth)  # finite, as infinity marks too few tasks
            tree.cheapest[depth, later] = band
        for size in range(later + 1, len(order) + 1):
            tree.cheapest[depth, size] = np.inf
        tree.path[depth].candidates = own


@compiled
def _search(rows: np.ndarray, table: np.ndarray, mode: int, limit: np.ndarray) -> tuple[np.ndarray, int]:
    """The main algorithm. The answer counts only if the nodes are within the limit."""
    shape = (2, len(table) + 1, len(rows) + 1)
    tasks, sums = np.empty(shape, np.int64), np.empty(shape, np.float64)
    tree = _Tree(rows, table, np.empty(shape[1], _NODE), tasks[0], tasks[1], sums[0], sums[1], limit)
    _plant(tree, by_bandwidth(rows))
    chosen = np.empty(len(rows), np.int64)
    best, too_many, nodes = 0, len(rows) + 1, 0
    while best + 1 < too_many:
        size = (best + too_many) // 2 if mode == _FAST else best + 1
        leaf, nodes = _dfs(tree, size, mode, nodes)
        if leaf == _GAVE_UP:
            break
        if leaf == _NO_SOLUTION:
            too_many = size
            continue
        best = 0
        for depth in range(leaf):
            for task in tree.feasible[depth, : tree.path[depth].child]:
                chosen[best] = task
                best += 1
    return chosen[:best], nodes
