"""Algorithm 3 of the paper: the depth-first tree search that solves one epoch optimally.

A node at depth d has fixed how many tasks leave at each of the first d exits; they are always the cheapest in
bandwidth of those whose budgets allow it. The stack is explicit, since numba cannot cache a recursive function.
"""

from typing import NamedTuple

import numpy as np

from baselines.shelf import by_bandwidth
from edge_env import Problem
from edge_env.compiling import compiled, inlined
from edge_env.feasibility import block_time, within

_NODE = np.dtype(
    [
        ("missing", "i8"),  # n': tasks still to choose
        ("band", "f8"),  # rho(v): bandwidth of those chosen
        ("elapsed", "f8"),  # when the next block ends
        ("child", "i8"),  # the child being visited: how many tasks leave at the next exit
        ("fathomed", "i8"),  # whether every child so far was fathomed
    ]
)


class SearchResult(NamedTuple):
    chosen: np.ndarray
    nodes: int
    """Calls of the paper's DFS, over all batch sizes tried."""


class _Tree(NamedTuple):
    rows: np.ndarray
    table: np.ndarray
    order: np.ndarray
    """The tasks by bandwidth."""
    path: np.ndarray
    """The nodes from the root to the present one."""
    feasible: np.ndarray
    """At each depth, the paper's F: the tasks that could leave at the next exit, cheapest first."""
    cost: np.ndarray
    """At each depth, the bandwidth of the first 0, 1, 2... tasks of `feasible`."""


def tree_search(problem: Problem) -> np.ndarray:
    """A largest feasible set: the optimum of one epoch."""
    return paper_search(problem).chosen


def paper_search(problem: Problem, *, prune: bool = True) -> SearchResult:
    """Algorithm 3 as printed, with its visited nodes counted. `prune=False` switches Theorem 1 off."""
    return SearchResult(*_search(problem.rows, problem.profile.table, bool(prune)))


@inlined
def _expand(tree: _Tree, depth: int) -> None:
    """Case 3 of the paper's DFS: find the feasible subset, and so the node's largest child."""
    node = tree.path[depth]
    node.elapsed += block_time(tree.table, depth, node.missing)
    found = 0
    for task in tree.order:
        row = tree.rows[task]
        if found < node.missing and row.exit == depth + 1 and within(node.elapsed, row.budget):
            tree.feasible[depth, found] = task
            tree.cost[depth, found + 1] = tree.cost[depth, found] + row.bandwidth
            found += 1
    node.child, node.fathomed = found, True


@inlined
def _dfs(tree: _Tree, size: int, prune: bool) -> tuple[int, int]:
    """Problem P4. Returns the depth of a node that holds `size` tasks (0 if there is none) and the nodes visited."""
    path = tree.path
    path[0].missing, path[0].band, path[0].elapsed = size, 0.0, 0.0
    depth, nodes = 0, 0
    while True:
        nodes += 1
        node = path[depth]
        if node.missing == 0 and within(node.band, 1.0):
            return depth, nodes
        if node.missing and depth < len(tree.table):
            _expand(tree, depth)
        else:
            # A leaf: over the band (case 1), or short of tasks and so fathomed (case 2). Backtrack.
            fathomed = node.missing > 0
            while True:
                if depth == 0:
                    return 0, nodes
                depth -= 1
                node = path[depth]
                node.fathomed &= fathomed
                # Theorem 1: a fathomed node's smaller siblings are fathomed, and so is a parent of none but such.
                if node.child and not (prune and fathomed):
                    break
                fathomed = node.fathomed != 0
            node.child -= 1
        below = path[depth + 1]
        below.missing, below.elapsed = node.missing - node.child, node.elapsed
        below.band = node.band + tree.cost[depth, node.child]
        depth += 1


@compiled
def _search(rows: np.ndarray, table: np.ndarray, prune: bool) -> tuple[np.ndarray, int]:
    exits, tasks = len(table), len(rows)
    feasible, cost = np.empty((exits, tasks), np.int64), np.zeros((exits, tasks + 1))
    tree = _Tree(rows, table, by_bandwidth(rows), np.empty(exits + 1, _NODE), feasible, cost)
    chosen, best, visited = np.empty(tasks, np.int64), 0, 0
    for size in range(1, tasks + 1):
        leaf, nodes = _dfs(tree, size, prune)
        visited += nodes
        if not leaf:
            break
        best = 0
        for depth in range(leaf):
            for task in feasible[depth, : tree.path[depth].child]:
                chosen[best] = task
                best += 1
    return chosen[:best], visited
