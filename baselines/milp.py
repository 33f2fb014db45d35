"""One epoch as a mixed-integer programme for HiGHS: a check of the searches that shares none of their reasoning.

A variable `served[k]` is 1 if offer k is served, and the programme maximises the value of those that are. Its
constraints are the three rules of `edge_env/epoch/feasibility.py`:

- a task is served at most once,
- the shares of a band add up to at most 1, and
- each offer reaches its exit within its budget.

The first two are linear as they stand. The third takes further variables: for a block's time, which may be any
function of its batch's size, and for the tightest budget among those that are served.
"""

import warnings
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge_env import LatencyProfile, Problem
from edge_env.checks.arrays import numbers
from edge_env.epoch.tolerance import WHOLE_BAND, padded

_GAP = 1e-5
"""HiGHS calls a solution optimal once no other can be better by more than this fraction of its value."""
_LONGEST_BLOCK = 1 + 1e-6
"""The most time that a block may take, in units of the longest budget. Batch sizes that need more are left out."""
_SAME_INCREMENT = 1e-12
"""Increments of a block's time that differ by no more than this differ by rounding alone."""


class TimeLimitWarning(UserWarning):
    """`milp` returned the best set that it had found, which may not be the best."""


def milp(problem: Problem, *, values: ArrayLike | None = None, time_limit: float | None = None) -> np.ndarray:
    """The optimum of one epoch over all routes together, from the general solver HiGHS. It is slow.

    Args:
        problem: One epoch's offers.
        values: What serving each row is worth; by default 1. A row that is worth 0 or less is not served.
        time_limit: Seconds after which it gives a `TimeLimitWarning` and returns the best set so far. By default
            there is no limit.

    Returns:
        The indices of the rows to serve: a feasible set of the highest total value.
    """
    worth = np.ones(len(problem))
    if values is not None:
        worth = numbers("values", values, length=len(problem))
    seconds = np.inf
    if time_limit is not None:
        seconds = float(numbers("time_limit", time_limit, dimensions=0, low=0))
    wanted = np.flatnonzero(worth > 0).tolist()
    candidates = np.array([row for row in wanted if problem.is_feasible([row])], np.int64)
    if not len(candidates):
        return candidates

    programme = _Programme()
    stop_at = perf_counter() + seconds
    served = _add_offers(programme, problem, candidates, gains=worth[candidates] / worth.max())
    while True:
        solution, is_optimal = programme.solve(seconds=max(stop_at - perf_counter(), 0.0))
        is_chosen = solution[served] > 0.5
        chosen = candidates[is_chosen]
        if not is_optimal:
            message = f"milp stopped at its time limit of {seconds:g} s, so its set may not be the best."
            warnings.warn(message, TimeLimitWarning, stacklevel=2)
            return _topped_up(problem, chosen, others=candidates[~is_chosen])
        if problem.is_feasible(chosen):
            return chosen
        # HiGHS's tolerance is wider than the model's: rule this set out, and ask again.
        programme.require(_Term(served[is_chosen]), at_most=len(chosen) - 1)


def _topped_up(problem: Problem, chosen: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Add to the solver's unfinished choice as many of the `others` as still fit, the cheapest first."""
    cheapest_first = others[np.argsort(problem.bandwidth[others])]
    return problem.admit(np.concatenate([chosen, cheapest_first]))


class _Term(NamedTuple):
    """A sum of variables, each times its factor. `factors` may be one number for all of them."""

    variables: np.ndarray
    factors: Any = 1


class _Programme:
    """A mixed-integer programme that maximises the sum of each variable times its gain. Variables are numbered."""

    def __init__(self) -> None:
        import highspy  # slow to import

        self._highs: Any = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("mip_rel_gap", _GAP)

    def add_variables(self, highest: np.ndarray, gains: Any = 0.0, whole: bool = False) -> np.ndarray:
        """Add a variable from 0 to each of `highest`, and return their numbers. With `whole`, they are integers."""
        count = len(highest)
        variables = self._highs.getNumCol() + np.arange(count)
        costs = -gains * np.ones(count)  # HiGHS minimises.
        self._highs.addCols(count, costs, np.zeros(count), highest.astype(float), 0, [], [], [])
        self._highs.changeColsIntegrality(count, variables, np.full(count, whole, np.uint8))
        return variables

    def require(self, *terms: _Term, at_most: float) -> None:
        """Add the constraint that the terms sum to no more than `at_most`."""
        variables = np.hstack([term.variables for term in terms])
        factors = np.hstack([np.full(np.shape(term.variables), term.factors, float) for term in terms])
        self._highs.addRow(-np.inf, at_most, len(variables), variables, factors)

    def require_order(self, smaller: _Term, larger: _Term) -> None:
        """Add the constraint `smaller <= larger`."""
        self.require(smaller, _Term(larger.variables, -larger.factors), at_most=0)

    def solve(self, seconds: float) -> tuple[np.ndarray, bool]:
        """Return every variable's value in the best solution found within `seconds`, and whether it is optimal."""
        self._highs.setOptionValue("time_limit", seconds)
        self._highs.run()
        status = self._highs.getModelStatus().name
        if status not in ("kOptimal", "kTimeLimit"):
            raise RuntimeError(f"HiGHS did not solve the epoch: {status}")
        is_optimal = status == "kOptimal"
        solution = self._highs.getSolution()
        if not solution.value_valid:
            return np.zeros(self._highs.getNumCol()), is_optimal
        return np.array(solution.col_value), is_optimal


def _add_offers(programme: _Programme, problem: Problem, offers: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Add the variable `served` for each of these offers, and the three rules of feasibility. Return the variables."""
    rows = problem.records[offers]
    served = programme.add_variables(np.ones(len(rows)), gains, whole=True)
    for task in np.unique(rows["task"]):
        programme.require(_Term(served[rows["task"] == task]), at_most=padded(1.0))
    for band in np.unique(rows["band"]):
        on_band = rows["band"] == band
        programme.require(_Term(served[on_band], rows["bandwidth"][on_band]), at_most=WHOLE_BAND)
    for server in np.unique(rows["server"]):
        on_server = rows["server"] == server
        _add_budgets(programme, served[on_server], rows[on_server], problem.profiles[server])
    return served


def _add_budgets(programme: _Programme, served: np.ndarray, rows: np.ndarray, profile: LatencyProfile) -> None:
    """Make each block of one server end within the budgets of the served offers that exit there."""
    # Times are in units of the longest budget, so that HiGHS's tolerances suit any scale.
    longest_budget = padded(rows["budget"]).max()
    budgets = padded(rows["budget"]) / longest_budget
    block_times = profile.seconds_up_to(len(rows)) / longest_budget
    elapsed = []
    for block in range(1, int(rows["exit"].max()) + 1):
        runs_block = (rows["entry"] <= block) & (block <= rows["exit"])
        if not runs_block.any():
            continue
        time_by_size = block_times[block - 1, : runs_block.sum() + 1]
        elapsed.append(_block_time(programme, served[runs_block], time_by_size))
        is_tight = (rows["exit"] == block) & (budgets < 1)
        shortfall = _shortfall(programme, served[is_tight], budgets[is_tight])
        programme.require(*elapsed, shortfall, at_most=1)


def _block_time(programme: _Programme, served: np.ndarray, time_by_size: np.ndarray) -> _Term:
    """Return a term that is at least a block's time. `served` has the variables of the offers that would run it.

    Each further task adds an increment to the time. Equal increments in a row form a segment, with a variable for the
    tasks in it. A segment is open to tasks only when the one before it is full, or the solver would fill cheap late
    segments first.
    """
    increments = np.diff(time_by_size[time_by_size <= _LONGEST_BLOCK])
    starts = np.flatnonzero(np.abs(np.diff(increments, prepend=-1.0)) > _SAME_INCREMENT)
    lengths = np.diff(starts, append=len(increments))
    tasks_in = programme.add_variables(lengths)
    is_open = programme.add_variables(np.ones(len(starts)), whole=True)
    programme.require_order(_Term(served), _Term(tasks_in))
    for segment in range(1, len(starts)):
        programme.require_order(_Term(tasks_in[segment]), _Term(is_open[segment], lengths[segment]))
        programme.require_order(_Term(is_open[segment], lengths[segment - 1]), _Term(tasks_in[segment - 1]))
    return _Term(tasks_in, increments[starts])


def _shortfall(programme: _Programme, served: np.ndarray, budgets: np.ndarray) -> _Term:
    """Return a term that is at least 1 minus the tightest budget of a served offer. The longest budget is 1.

    With the offers sorted by budget, `any_served[i]` is 1 if offer i or a tighter one is served. Its factor is budget
    i + 1 minus budget i. So the sum telescopes, from the tightest served budget up to 1.
    """
    tightest_first = np.argsort(budgets)
    any_served = programme.add_variables(np.ones(len(budgets)))
    for place, offer in enumerate(tightest_first):
        programme.require_order(_Term(served[offer]), _Term(any_served[place]))
        if place > 0:
            programme.require_order(_Term(any_served[place - 1]), _Term(any_served[place]))
    return _Term(any_served, np.diff(budgets[tightest_first], append=1.0))
