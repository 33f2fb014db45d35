"""Algorithm 1 of the paper: best-shelf packing."""

import numpy as np

from baselines.home_routes import on_home_routes
from edge_env import Problem
from edge_env.epoch.feasibility import run_time
from edge_env.epoch.tolerance import within
from edge_env.machine.compiling import compiled, inlined
from edge_env.search.tree import by_bandwidth


def best_shelf(problem: Problem) -> np.ndarray:
    """Optimal when every task runs the whole network.

    With early exits this is the paper's sub-optimal variant, which times a batch as if it never shrank: with
    several models, as if every task ran them all. In a network it keeps to the home routes.
    """
    return on_home_routes(problem, lambda own, _: _best_shelf(own.records, own.profile.table))


@inlined
def _pack(rows: np.ndarray, order: np.ndarray, table: np.ndarray, shelf: np.ndarray) -> bool:
    """Problem P3: fill the shelf with the cheapest tasks whose budgets allow a batch of its size."""
    packed, band = 0, 0.0
    for task in order:
        if packed < len(shelf) and within(run_time(table, 1, rows[task].exit, len(shelf)), rows[task].budget):
            shelf[packed] = task
            packed += 1
            band += rows[task].bandwidth
    return packed == len(shelf) and within(band, 1.0)


@compiled
def _best_shelf(rows: np.ndarray, table: np.ndarray) -> np.ndarray:
    order, shelf = by_bandwidth(rows), np.empty(len(rows), np.int64)
    size = 0
    while size < len(rows) and _pack(rows, order, table, shelf[: size + 1]):
        size += 1
    _pack(rows, order, table, shelf[:size])
    return shelf[:size]
