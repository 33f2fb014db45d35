"""Algorithm 1 of the paper: best-shelf packing, which solves Problem P1.

Without early exits, all tasks of a batch of n end together, after f(n) seconds. Picture the batch as a shelf of that
height: a task can go on it if its budget is at least f(n). Of those tasks, the n that need the least bandwidth are the
best choice. So the algorithm tries n = 1, 2, 3... until too few tasks are left, or the cheapest overrun the band.
"""

import numpy as np

from baselines.home_routes import on_home_routes
from edge_env import Problem
from edge_env.epoch.feasibility import run_time
from edge_env.epoch.tolerance import within
from edge_env.machine.compiling import compiled, inlined, unchecked
from edge_env.search.tree import by_bandwidth


def best_shelf(problem: Problem) -> np.ndarray:
    """The paper's Algorithm 1, which finds a largest feasible set when every task runs the whole model.

    With early exits it is the paper's sub-optimal variant, which times a batch as if it never shrank. With several
    models it times a batch as if every task ran them all. In a network, each task keeps to its home route.

    Args:
        problem: One epoch's tasks.

    Returns:
        The indices of the rows to serve: a feasible set.
    """
    return on_home_routes(problem, _on_one_server)


def _on_one_server(problem: Problem, server: int) -> np.ndarray:
    return _best_shelf(problem.records, problem.profile.table)


@unchecked
@compiled
def _best_shelf(rows: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Algorithm 1. In the paper, `size` is n, `shelf` is S' and `best` is S^(n-1)."""
    cheapest_first = by_bandwidth(rows)
    best = np.empty(len(rows), np.int64)
    shelf = np.empty(len(rows), np.int64)
    for size in range(1, len(rows) + 1):
        found = _fill_shelf(rows, table, cheapest_first, shelf[:size])
        if found < size:  # |F| < n
            return best[: size - 1]
        if not within(_bandwidth_of(rows, shelf[:size]), 1.0):
            return best[: size - 1]
        # Problem P3 is feasible for this size. The old best's array is free for the next shelf.
        best, shelf = shelf, best
    return best


@inlined
def _fill_shelf(rows: np.ndarray, table: np.ndarray, cheapest_first: np.ndarray, shelf: np.ndarray) -> int:
    """Fill `shelf` with the cheapest tasks of F, and return how many were found.

    F is the paper's feasible subset: the tasks whose budgets allow a batch of `len(shelf)`.
    """
    size = len(shelf)
    found = 0
    for task in cheapest_first:
        if found == size:
            break
        if within(run_time(table, 1, rows[task].exit, size), rows[task].budget):
            shelf[found] = task
            found += 1
    return found


@inlined
def _bandwidth_of(rows: np.ndarray, tasks: np.ndarray) -> float:
    total = 0.0
    for task in tasks:
        total += rows[task].bandwidth
    return total
