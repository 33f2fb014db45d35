"""One epoch as a mixed-integer programme for HiGHS: a check of the searches that shares none of their reasoning."""

import warnings
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge_env import Problem
from edge_env.checks.arrays import numbers
from edge_env.epoch.tolerance import padded


class TimeLimitWarning(UserWarning):
    """`milp` returned the best set that it had found, which may not be the best."""


def milp(problem: Problem, *, values: ArrayLike | None = None, time_limit: float | None = None) -> np.ndarray:
    """A largest feasible set, over all routes together; with `values`, one of the highest total value.

    After `time_limit` seconds it warns, and returns the best set so far.
    """
    worth = np.ones(len(problem)) if values is None else numbers("values", values, length=len(problem))
    seconds = np.inf if time_limit is None else float(numbers("time_limit", time_limit, dimensions=0, low=0))
    usable = np.array([row for row in np.flatnonzero(worth > 0).tolist() if problem.is_feasible([row])], np.int64)
    if not len(usable):
        return usable
    programme, rows, end = _Programme(), problem.records[usable], perf_counter() + seconds
    x = programme.variables(np.ones(len(rows)), worth[usable] / worth.max(), whole=True)
    for key, weights in (("task", np.ones(len(rows))), ("band", rows["bandwidth"])):
        for value in np.unique(rows[key]):
            programme.at_most(padded(1.0), (x[rows[key] == value], weights[rows[key] == value]))
    for server in np.unique(rows["server"]):
        own = rows["server"] == server
        _add_server(programme, x[own], rows[own], problem.profiles[server].seconds_up_to(int(own.sum())))

    while True:
        solution, is_proved = programme.solve(max(end - perf_counter(), 0.0))
        chosen = np.flatnonzero(solution[x] > 0.5)
        if not is_proved:
            message = f"milp stopped at its time limit of {seconds:g} s, so its set may not be the best."
            warnings.warn(message, TimeLimitWarning, stacklevel=2)
            rest = np.setdiff1d(np.arange(len(rows)), chosen)
            return problem.admit(usable[np.concatenate([chosen, rest[np.argsort(rows["bandwidth"][rest])]])])
        if problem.is_feasible(usable[chosen]):
            return usable[chosen]
        # HiGHS's tolerance is wider than the model's: rule this set out, and ask again.
        programme.at_most(len(chosen) - 1, (x[chosen], 1))


def _add_server(programme: "_Programme", x: np.ndarray, rows: np.ndarray, seconds: np.ndarray) -> None:
    """x[k] says that offer k is served. Times are in units of the longest budget."""
    limits = padded(rows["budget"])
    seconds, limits = seconds / limits.max(), limits / limits.max()
    elapsed: list[tuple[np.ndarray, Any]] = []
    for block in range(1, int(rows["exit"].max()) + 1):
        inside = (rows["entry"] <= block) & (block <= rows["exit"])
        if not inside.any():
            continue
        elapsed += _block_time(programme, x[inside], seconds[block - 1, : inside.sum() + 1])
        # z[i] is 1 once any of the i tightest is served, and then takes the step to the next budget off the limit.
        tight = np.flatnonzero((rows["exit"] == block) & (limits < 1))
        tight = tight[np.argsort(limits[tight])]
        z = programme.variables(np.ones(len(tight)))
        for place, offer in enumerate(tight):
            programme.at_most(0, (x[[offer]], 1), (z[[place]], -1))
            if place:
                programme.at_most(0, (z[[place - 1]], 1), (z[[place]], -1))
        programme.at_most(1, *elapsed, (z, np.diff(limits[tight], append=1.0)))


def _block_time(programme: "_Programme", x: np.ndarray, seconds: np.ndarray) -> list[tuple[np.ndarray, Any]]:
    """For any profile: its runs of equal increments, each of which takes tasks only once those before it are full."""
    steps = np.diff(seconds[seconds <= 1 + 1e-6])
    starts = np.flatnonzero(np.abs(np.diff(steps, prepend=-1.0)) > 1e-12)
    lengths = np.diff(starts, append=len(steps))
    taken, is_open = programme.variables(lengths), programme.variables(np.ones(len(starts)), whole=True)
    programme.at_most(0, (x, 1), (taken, -1))
    for run in range(1, len(starts)):
        programme.at_most(0, (taken[[run]], 1), (is_open[[run]], -lengths[run]))
        programme.at_most(0, (is_open[[run]], lengths[run - 1]), (taken[[run - 1]], -1))
    return [(taken, steps[starts])]


class _Programme:
    """Maximises."""

    def __init__(self) -> None:
        import highspy  # slow to import

        self._highs: Any = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("mip_rel_gap", 1e-5)

    def variables(self, highest: np.ndarray, gain: Any = 0.0, whole: bool = False) -> np.ndarray:
        count, new = len(highest), self._highs.getNumCol() + np.arange(len(highest))
        self._highs.addCols(count, -gain * np.ones(count), np.zeros(count), 1.0 * highest, 0, [], [], [])
        self._highs.changeColsIntegrality(count, new, np.full(count, whole, np.uint8))
        return new

    def at_most(self, limit: float, *terms: tuple[np.ndarray, Any]) -> None:
        columns, factors = map(np.concatenate, zip(*(np.broadcast_arrays(*term) for term in terms), strict=True))
        self._highs.addRow(-np.inf, limit, len(columns), columns, 1.0 * factors)

    def solve(self, seconds: float) -> tuple[np.ndarray, bool]:
        """The best solution found, and whether it is the best."""
        self._highs.setOptionValue("time_limit", seconds)
        self._highs.run()
        status = self._highs.getModelStatus().name
        if status not in ("kOptimal", "kTimeLimit"):
            raise RuntimeError(f"HiGHS did not solve the epoch: {status}")
        solution = self._highs.getSolution()
        found = np.array(solution.col_value) if solution.value_valid else np.zeros(self._highs.getNumCol())
        return found, status == "kOptimal"
