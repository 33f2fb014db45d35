"""Algorithm 3 of the paper, the tree search, as a scheduler.

The search itself is in `edge_env/search/tree.py`, since the environment's packing uses it too. This file adds a limit
on its work, and lets Ctrl-C stop it. A *node* is one call of the paper's depth-first search, DFS.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from baselines.home_routes import on_home_routes
from edge_env import InputError, Problem
from edge_env.search.tree import FAST, PRUNED, UNPRUNED, search_tree

MAX_NODES = 100_000_000
"""The most nodes that a search visits, unless its caller allows more."""
_QUICK_NODES = 50_000
"""A search of up to this many nodes is too short to need interrupting, and runs without a thread."""
_QUICK_LIMIT = np.array([_QUICK_NODES], np.int64)


class SearchLimitError(InputError):
    """The tree search reached its limit of nodes before it had proved an optimum."""


class SearchResult(NamedTuple):
    """What `paper_search` found, and how much work that took."""

    chosen: np.ndarray
    """The indices of the rows to serve."""
    nodes: int
    """Calls of the paper's DFS, over all batch sizes tried."""


def tree_search(problem: Problem, *, max_nodes: int = MAX_NODES) -> np.ndarray:
    """The paper's Algorithm 3, made quicker: the optimum of one epoch.

    It finds the same set as `paper_search`. But it bisects on the batch size, and cuts a branch when even the cheapest
    remaining tasks would overrun the band. In a network, it finds each server's optimum on the home routes.

    Args:
        problem: One epoch's tasks.
        max_nodes: The most nodes to visit, on each server.

    Returns:
        The indices of the rows to serve: a largest feasible set.

    Raises:
        SearchLimitError: If the search needs more than `max_nodes`.
    """
    if problem.constants.is_routed:
        return on_home_routes(problem, lambda at_home, _: _search(at_home, FAST, max_nodes)[0])
    # Without routes a search takes a few microseconds, so it pays to skip the call of `on_home_routes`.
    return _search(problem, FAST, max_nodes)[0]


def paper_search(problem: Problem, *, prune: bool = True, max_nodes: int = MAX_NODES) -> SearchResult:
    """The paper's Algorithm 3 as printed, with a count of the nodes that it visits.

    Args:
        problem: One epoch's tasks. In a network, each server is searched on its home routes.
        prune: Whether to skip the nodes that the paper's Theorem 1 rules out.
        max_nodes: The most nodes to visit, on each server.

    Returns:
        A largest feasible set, and the nodes visited on all servers together.

    Raises:
        SearchLimitError: If the search needs more than `max_nodes`.
    """
    mode = PRUNED if prune else UNPRUNED
    nodes_by_server = []

    def search_and_count(at_home: Problem, server: int) -> np.ndarray:
        chosen, nodes = _search(at_home, mode, max_nodes)
        nodes_by_server.append(nodes)
        return chosen

    chosen = on_home_routes(problem, search_and_count)
    return SearchResult(chosen, sum(nodes_by_server))


def _search(problem: Problem, mode: int, max_nodes: int) -> tuple[np.ndarray, int]:
    """Return a largest feasible set on one server, and the number of nodes visited.

    A search that turns out long starts again on a thread, where Ctrl-C can stop it.
    """
    chosen, nodes = search_tree(problem.records, problem.profile.table, mode, _QUICK_LIMIT)
    if _QUICK_NODES < nodes <= max_nodes:
        chosen, nodes = _search_on_a_thread(problem, mode, max_nodes)
    if nodes > max_nodes:
        raise SearchLimitError(
            f"the tree search stopped at its limit of {max_nodes:,} nodes, on {len(problem)} tasks with "
            f"{problem.profile.exits} exits. Raise max_nodes, or use a scheduler such as index."
        )
    return chosen, nodes


def _search_on_a_thread(problem: Problem, mode: int, max_nodes: int) -> tuple[np.ndarray, int]:
    """Search on a second thread, since compiled code ignores Ctrl-C.

    The calling thread waits. If it is interrupted, it stops the search by setting the limit of nodes to 0.
    """
    limit = np.array([max_nodes], np.int64)
    with ThreadPoolExecutor(1) as thread:
        try:
            search = thread.submit(search_tree, problem.records, problem.profile.table, mode, limit)
            while wait([search], timeout=0.1).not_done:
                pass  # On some systems, a wait without a timeout ignores Ctrl-C too.
            return search.result()
        finally:
            limit[0] = 0
