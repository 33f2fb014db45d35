"""Simple schedulers: each puts the tasks in an order, and the shared admission step takes those that fit."""

from collections import defaultdict

import numpy as np

from baselines.home_routes import on_home_routes
from edge_env import InputError, Problem
from edge_env.epoch.feasibility import block_time
from edge_env.epoch.tolerance import within
from edge_env.machine.compiling import compiled


class Random:
    """Offers the tasks in a random order."""

    def __init__(self) -> None:
        self.reset(0)

    def reset(self, seed: int) -> None:
        self._generator = np.random.default_rng(seed)

    def __call__(self, problem: Problem) -> np.ndarray:
        return problem.admit(self._generator.permutation(len(problem)))


def best_channel(problem: Problem) -> np.ndarray:
    """The task that needs the least of the band first."""
    return problem.admit(np.argsort(problem.bandwidth, kind="stable"))


def earliest_deadline(problem: Problem) -> np.ndarray:
    """The task with the least slack first; in a network, on its cheapest offer that fits."""
    if problem.constants.is_routed:
        return problem.admit(np.lexsort((problem.bandwidth, _slack(problem))))
    return problem.admit(np.argsort(_slack(problem), kind="stable"))


def nexus(problem: Problem) -> np.ndarray:
    """Nexus's early drop: in deadline order, skip the head while its slack is below the latency of its batch.

    That batch is the longest run of tasks from the head that fits the compute slot.
    In a network it keeps to home routes.
    """
    return on_home_routes(problem, _nexus)


def _nexus(problem: Problem, server: int) -> np.ndarray:
    slack = _slack(problem)
    if problem.compute_slot is None:
        raise InputError("nexus needs the slot: build Problem(..., slack=..., slot=...).")
    order = np.argsort(slack, kind="stable")
    order = order[within(problem.bandwidth[order], 1.0)]
    return problem.admit(order[_first_kept(problem.records, order, problem.profile.table, problem.compute_slot) :])


@compiled
def _first_kept(rows: np.ndarray, order: np.ndarray, table: np.ndarray, compute_slot: float) -> int:
    for head in range(len(order)):
        sizes, latency = np.zeros(len(table), np.int64), 0.0
        for task in order[head:]:
            longer = 0.0
            for block in range(len(table)):
                sizes[block] += rows[task].entry <= block + 1 <= rows[task].exit
                longer += block_time(table, block, sizes[block])
            if not within(longer, compute_slot):
                break
            latency = longer
        if within(latency, rows[order[head]].slack):
            return head
    return len(order)


class Clipper:
    """Clipper's batch size, in arrival order: up by one each epoch, or down by a tenth if latency refused a task."""

    def __init__(self) -> None:
        self.reset(0)

    def reset(self, seed: int) -> None:
        self.size = 1.0
        self._others: dict[int, Clipper] = defaultdict(Clipper)

    def __call__(self, problem: Problem) -> np.ndarray:
        """In a network, each server has a size of its own, and keeps to home routes."""
        return on_home_routes(problem, lambda own, server: (self._others[server] if server else self)._serve(own))

    def _serve(self, problem: Problem) -> np.ndarray:
        chosen = problem.admit(np.arange(len(problem)))[: int(self.size)]
        offered = chosen[-1] if len(chosen) == int(self.size) else len(problem)
        taken = np.zeros(len(problem), bool)
        taken[chosen] = True
        had_band = within(np.where(taken, problem.bandwidth, 0).cumsum() + problem.bandwidth, 1.0)
        self.size = max(1.0, 0.9 * self.size) if (had_band & ~taken)[:offered].any() else self.size + 1
        return chosen


def _slack(problem: Problem) -> np.ndarray:
    if problem.slack is None:
        raise InputError("deadline order needs each task's slack: build Problem(..., slack=...).")
    return problem.slack
