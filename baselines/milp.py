"""One epoch as a mixed-integer programme for HiGHS: a check of the tree search that shares none of its reasoning."""

import numpy as np

from edge_env import Problem
from edge_env.epoch.feasibility import TOLERANCE


def milp(problem: Problem) -> np.ndarray:
    """A largest feasible set.

    x[k] says that task k is served, and y[d, j] that block d's batch holds more than j tasks. A block's time is then
    the sum of its profile's increments, for any profile.
    """
    from scipy import optimize  # slow to import

    usable = np.array([task for task in range(len(problem)) if problem.is_feasible([task])], np.int64)
    if not len(usable):
        return usable
    exit, budget = problem.exit[usable], problem.budget[usable]
    seconds = problem.profile.seconds_up_to(len(usable))
    seconds = seconds[:, : np.isfinite(seconds[0]).sum()]
    tasks, (blocks, sizes) = len(usable), seconds[:, 1:].shape
    by_block = np.kron(np.eye(blocks), np.ones(sizes))
    elapsed = (by_block * np.diff(seconds).ravel()).cumsum(axis=0)[exit - 1]
    spare = np.maximum(elapsed.sum(axis=1) - budget, 0)  # lifts a task's constraint when it is not served
    in_order = np.kron(np.eye(blocks), np.diff(np.eye(sizes), axis=0))

    def at_most(on_x: np.ndarray | float, on_y: np.ndarray | float, limit: np.ndarray) -> optimize.LinearConstraint:
        parts = np.broadcast_to(on_x, (len(limit), tasks)), np.broadcast_to(on_y, (len(limit), blocks * sizes))
        return optimize.LinearConstraint(np.hstack(parts), ub=limit)

    constraints = [
        at_most(problem.bandwidth[usable], 0, np.array([1 + TOLERANCE])),
        at_most(exit > np.arange(blocks)[:, None], -by_block, np.zeros(blocks)),
        at_most(0, in_order, np.zeros(len(in_order))),
        at_most(np.diag(spare), elapsed, budget + spare + TOLERANCE),
    ]
    cost = np.concatenate([-np.ones(tasks), np.zeros(blocks * sizes)])
    while True:
        solution = optimize.milp(cost, integrality=1, bounds=(0, 1), constraints=constraints)
        if not solution.success:
            raise RuntimeError(f"HiGHS did not solve the epoch: {solution.message}")
        served = solution.x[:tasks] > 0.5
        if problem.is_feasible(usable[served]):
            return usable[served]
        # HiGHS's tolerance is wider than the model's: rule this set out, and ask again.
        constraints.append(at_most(served, 0, np.array([served.sum() - 1])))
