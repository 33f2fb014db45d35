"""The paper's tree search as a scheduler. The search itself is in `edge_env`, whose packing uses it too."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from baselines.home_routes import on_home_routes
from edge_env import InputError, Problem
from edge_env.search.tree import FAST, PRUNED, UNPRUNED, search_tree

MAX_NODES = 100_000_000
_QUICK_NODES = 50_000
_QUICK_LIMIT = np.array([_QUICK_NODES], np.int64)


class SearchLimitError(InputError):
    """The search gave up before it had proved an optimum."""


class SearchResult(NamedTuple):
    chosen: np.ndarray
    nodes: int
    """Calls of the paper's DFS, over all batch sizes tried."""


def tree_search(problem: Problem, *, max_nodes: int = MAX_NODES) -> np.ndarray:
    """A largest feasible set: the optimum of one epoch. In a network, that of each server on the home routes.

    It is the set of `paper_search`, found sooner: this bisects on the batch size, and cuts a branch when even the
    cheapest remaining tasks would overrun the band. Past `max_nodes` it raises `SearchLimitError`.
    """
    if problem.constants.is_routed:
        return on_home_routes(problem, lambda own, _: _solve(own, FAST, max_nodes)[0])
    return _solve(problem, FAST, max_nodes)[0]


def paper_search(problem: Problem, *, prune: bool = True, max_nodes: int = MAX_NODES) -> SearchResult:
    """Algorithm 3 as printed, with its visited nodes counted. `prune=False` switches Theorem 1 off."""
    found: list[tuple[np.ndarray, int]] = []

    def solve(own: Problem, server: int) -> np.ndarray:
        found.append(_solve(own, PRUNED if prune else UNPRUNED, max_nodes))
        return found[-1][0]

    return SearchResult(on_home_routes(problem, solve), sum(nodes for _, nodes in found))


def _solve(problem: Problem, mode: int, max_nodes: int) -> tuple[np.ndarray, int]:
    chosen, nodes = search_tree(problem.records, problem.profile.table, mode, _QUICK_LIMIT)
    if _QUICK_NODES < nodes <= max_nodes:
        # Compiled code is deaf to Ctrl-C, so a long search starts again on a thread that can be told to stop.
        limit = np.array([max_nodes], np.int64)
        with ThreadPoolExecutor(1) as thread:
            try:
                search = thread.submit(search_tree, problem.records, problem.profile.table, mode, limit)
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
