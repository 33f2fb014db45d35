"""Prices for a window's limits: the dual values of the linear programme that serves fractions of its offers."""

from typing import Any

import numpy as np

from baselines.hindsight.limits import Limits
from baselines.hindsight.offers import Offers

_MOST_FOR_SIMPLEX = 2000
"""The most variables for which simplex is used.

Larger programmes are so degenerate that simplex and interior points are over ten times slower than the method below.
"""
_FIRST_ORDER_METHOD = {"solver": "pdlp", "presolve": "off", "pdlp_iteration_limit": 600}
"""HiGHS's options for those larger programmes. More iterations would buy a tighter bound."""


def best_prices(offers: Offers, limits: Limits, rewards: np.ndarray) -> np.ndarray:
    """Find prices that make the bound about as low as it can be.

    Args:
        offers: The offers of one window of epochs.
        limits: The inequalities that the served offers must keep to.
        rewards: What serving each offer is worth.

    Returns:
        A price for each row of the limits. None is negative, which is all that the bound relies on.
    """
    from scipy import sparse  # slow to import

    variables = limits.matrix.shape[1]
    helpers = variables - len(offers.task)
    served_once = _rows_by_task(offers, variables)
    prices = _dual_values(
        gains=np.pad(rewards, (0, helpers)),
        matrix=sparse.vstack([limits.matrix, served_once], "csr"),
        limit=np.concatenate([limits.limit, np.ones(served_once.shape[0])]),
    )
    return prices[: len(limits.limit)].clip(0)


def _rows_by_task(offers: Offers, variables: int) -> Any:
    """A sparse array with a row for each task, which adds up that task's offers."""
    from scipy import sparse

    tasks, rows = np.unique(offers.task, return_inverse=True)
    columns = np.arange(len(rows))
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(tasks), variables))


def _dual_values(gains: np.ndarray, matrix: Any, limit: np.ndarray) -> np.ndarray:
    """Maximise `gains @ x` with `matrix @ x <= limit` and `x >= 0`. Return each limit's dual value, or shadow price."""
    import highspy  # slow to import

    rows, variables = matrix.shape
    solver: Any = highspy.Highs()
    solver.silent()
    if variables > _MOST_FOR_SIMPLEX:
        for option, value in _FIRST_ORDER_METHOD.items():
            solver.setOptionValue(option, value)
    costs = -gains  # HiGHS minimises.
    solver.addCols(variables, costs, np.zeros(variables), np.full(variables, np.inf), 0, [], [], [])
    solver.addRows(rows, np.full(rows, -np.inf), limit, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    solver.run()
    duals = np.array(solver.getSolution().row_dual)
    if len(duals) != rows or not np.isfinite(duals).all():
        raise RuntimeError(f"HiGHS found no prices for a window of the bound: {solver.getModelStatus()}")
    return -duals
