"""Algorithm 2 of the paper: greedy user selection, which solves Problem P5.

Can n tasks be served together, with early exits, if the band never runs out? A task that leaves at an early exit makes
every later block quicker for the others. So it is never wrong to take all that can leave at the first exit in time,
then all that can leave at the second, and so on, until there are n.

`_select` is Algorithm 2, and `_largest_selection` runs it for n = 1, 2, 3... until it fails.
"""

import numpy as np

from edge_env import InputError, Problem
from edge_env.epoch.feasibility import block_time
from edge_env.epoch.tolerance import within
from edge_env.machine.compiling import compiled, inlined, unchecked
from edge_env.search.tree import by_bandwidth


def greedy_exits(problem: Problem) -> np.ndarray:
    """The paper's Algorithm 2, inside a search over batch sizes: the optimum for a band that never runs out.

    Args:
        problem: One epoch's tasks, on one route and with one model.

    Returns:
        The indices of a largest set that meets every budget. It may overrun the band, and so be infeasible.
    """
    if problem.constants.is_routed:
        raise InputError("greedy_exits knows one route and one model. On a network, use tree_search or packed.")
    return _largest_selection(problem.records, problem.profile.table)


@inlined
def _select(rows: np.ndarray, table: np.ndarray, cheapest_first: np.ndarray, chosen: np.ndarray) -> bool:
    """Algorithm 2, for n = len(chosen): fill `chosen` with tasks that meet their budgets, or return False.

    In the paper, `block + 1` is a and `missing` is n'. Its test f_a(n') <= tau' is the same as `elapsed <= budget`.
    """
    size = len(chosen)
    missing = size
    elapsed = 0.0
    for block in range(len(table)):
        # The tasks that are still missing leave at this exit or a later one, so all of them run this block.
        elapsed += block_time(table, block, missing)
        # Take the feasible subset F_a. If it has more than n' tasks, any n' will do: we take the cheapest.
        for task in cheapest_first:
            if rows[task].exit == block + 1 and within(elapsed, rows[task].budget):
                chosen[size - missing] = task
                missing -= 1
                if missing == 0:
                    return True
    return False


@unchecked
@compiled
def _largest_selection(rows: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Run `_select` for n = 1, 2, 3... and return the last set that it finds."""
    cheapest_first = by_bandwidth(rows)
    best = np.empty(len(rows), np.int64)
    trial = np.empty(len(rows), np.int64)
    for size in range(1, len(rows) + 1):
        if not _select(rows, table, cheapest_first, trial[:size]):
            return best[: size - 1]
        best, trial = trial, best
    return best
