"""Algorithm 2 of the paper: greedy user selection, for a band that never runs out."""

import numpy as np

from edge_env import InputError, Problem
from edge_env.epoch.feasibility import block_time
from edge_env.epoch.tolerance import within
from edge_env.machine.compiling import compiled, inlined
from edge_env.search.tree import by_bandwidth


def greedy_exits(problem: Problem) -> np.ndarray:
    """The largest set that meets every budget. It ignores the bandwidth limit, so it may be infeasible."""
    if problem.constants.is_routed:
        raise InputError("greedy_exits knows one route and one model. On a network, use tree_search or packed.")
    return _greedy_exits(problem.records, problem.profile.table)


@inlined
def _select(rows: np.ndarray, order: np.ndarray, table: np.ndarray, chosen: np.ndarray) -> bool:
    """Problem P5: fill `chosen` with every task that can leave at the first exit, then the second, and so on."""
    taken, elapsed = 0, 0.0
    for block in range(len(table)):
        elapsed += block_time(table, block, len(chosen) - taken)
        for task in order:
            if taken < len(chosen) and rows[task].exit == block + 1 and within(elapsed, rows[task].budget):
                chosen[taken] = task
                taken += 1
    return taken == len(chosen)


@compiled
def _greedy_exits(rows: np.ndarray, table: np.ndarray) -> np.ndarray:
    order, chosen = by_bandwidth(rows), np.empty(len(rows), np.int64)
    size = 0
    while size < len(rows) and _select(rows, order, table, chosen[: size + 1]):
        size += 1
    _select(rows, order, table, chosen[:size])
    return chosen[:size]
