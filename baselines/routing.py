"""Schedulers that choose among a task's offers."""

import numpy as np

from edge_env import Problem, pack
from edge_env.epoch.feasibility import add, batch_for, clear, end_of, has_room_for
from edge_env.machine.compiling import compiled


def packed(problem: Problem) -> np.ndarray:
    """About as many tasks as one epoch allows, over all routes together: `pack` with equal values."""
    return pack(problem, np.ones(len(problem)))


def least_loaded(problem: Problem) -> np.ndarray:
    """Best channel first, each task goes where it fits and leaves the least load: the fuller of band and GPU."""
    return _balanced(problem, np.ones(len(problem), bool))


class TwoChoices:
    """As `least_loaded`, but each task may go only to two servers, drawn at random in each epoch."""

    def __init__(self) -> None:
        self.reset(0)

    def reset(self, seed: int) -> None:
        self._generator = np.random.default_rng(seed)

    def __call__(self, problem: Problem) -> np.ndarray:
        servers, tasks = len(problem.profiles), problem.task.max(initial=-1) + 1
        first, ahead = self._generator.integers([[0], [1]], [[servers], [max(servers, 2)]], (2, tasks))[:, problem.task]
        return _balanced(problem, (problem.server == first) | (problem.server == (first + ahead) % servers))


def _balanced(problem: Problem, allowed: np.ndarray) -> np.ndarray:
    offers, cheapest = np.flatnonzero(allowed), np.full(problem.task.max(initial=-1) + 1, np.inf)
    tasks, shares = problem.task[offers], problem.bandwidth[offers]
    np.minimum.at(cheapest, tasks, shares)
    order = offers[np.lexsort((shares, tasks, cheapest[tasks]))]
    return _assign(
        problem.records, problem.constants.tables, order, problem.compute_slot or problem.budget.max(initial=1e-30)
    )


@compiled
def _assign(rows: np.ndarray, tables: np.ndarray, order: np.ndarray, compute_slot: float) -> np.ndarray:
    batch, chosen, count = batch_for(rows, tables), np.empty(len(order), np.int64), 0
    clear(batch)
    best, least = -1, np.inf
    for place, index in enumerate(order):
        row = rows[index]
        load = max(batch.band_used[row.band] + row.bandwidth, end_of(batch, row.server, tables.shape[1]) / compute_slot)
        if load < least and has_room_for(batch, row):
            best, least = index, load
        if best >= 0 and (place + 1 == len(order) or rows[order[place + 1]].task != row.task):
            add(batch, rows[best])
            chosen[count] = best
            count, best, least = count + 1, -1, np.inf
    return chosen[:count]
