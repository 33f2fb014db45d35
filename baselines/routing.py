"""Schedulers for a network, which choose among each task's offers: its routes to the servers."""

import numpy as np

from edge_env import Problem, pack
from edge_env.epoch.feasibility import Batch, add, batch_for, clear, end_of, has_room_for
from edge_env.machine.compiling import compiled, inlined, unchecked

_NO_OFFER = -1
_LEAST_WORK = 1e-30
"""Stands in for the 0 seconds of work that a server does while it is down, since loads are divided by them."""


def packed(problem: Problem) -> np.ndarray:
    """Serve about as many tasks as one epoch allows, over all routes together. It is `pack` with equal values.

    Args:
        problem: One epoch's offers.

    Returns:
        The indices of the rows to serve: a feasible set.
    """
    return pack(problem, np.ones(len(problem)))


def least_loaded(problem: Problem) -> np.ndarray:
    """Send each task along the least loaded route that has room for it. The cheapest tasks choose first.

    A route's load is the larger of two shares: that of its band, with the task on it, and that of the compute slot
    which its server's batch takes so far, at that server's present `gpu_share`.

    Args:
        problem: One epoch's offers.

    Returns:
        The indices of the rows to serve: a feasible set.
    """
    return _balance(problem, np.arange(len(problem)))


class TwoChoices:
    """Works as `least_loaded` does, but lets each task choose between only two servers, drawn anew in each epoch.

    Servers that are down are not drawn.
    """

    def __init__(self) -> None:
        self.reset(0)

    def reset(self, seed: int) -> None:
        """Start a new world.

        Args:
            seed: Fixes all the draws that follow.
        """
        self._generator = np.random.default_rng(seed)

    def __call__(self, problem: Problem) -> np.ndarray:
        """Schedule one epoch.

        Args:
            problem: The epoch's offers.

        Returns:
            The indices of the rows to serve: a feasible set.
        """
        running = np.flatnonzero(problem.gpu_share)
        if not len(running):
            return np.empty(0, np.int64)
        first, second = self._draw_two_servers(running, _count_tasks(problem))
        server = problem.server
        is_allowed = (server == first[problem.task]) | (server == second[problem.task])
        return _balance(problem, np.flatnonzero(is_allowed))

    def _draw_two_servers(self, servers: np.ndarray, tasks: int) -> tuple[np.ndarray, np.ndarray]:
        """Draw two of these servers for each task. They differ, unless there is only one server."""
        count = len(servers)
        first, steps = self._generator.integers(low=[[0], [1]], high=[[count], [max(count, 2)]], size=(2, tasks))
        return servers[first], servers[(first + steps) % count]


def _count_tasks(problem: Problem) -> int:
    return problem.task.max(initial=-1) + 1


def _balance(problem: Problem, offers: np.ndarray) -> np.ndarray:
    """Apply the rule of `least_loaded` to these offers only, and return the chosen ones."""
    tasks = problem.task[offers]
    shares = problem.bandwidth[offers]
    cheapest_share = np.full(_count_tasks(problem), np.inf)
    np.minimum.at(cheapest_share, tasks, shares)
    # Sort the tasks by their cheapest offers. Each task's offers stand together, the cheapest first.
    order = offers[np.lexsort((shares, tasks, cheapest_share[tasks]))]
    compute_slot = problem.compute_slot or problem.budget.max(initial=0)
    work_per_slot = np.maximum(compute_slot * problem.gpu_share, _LEAST_WORK)
    return _assign(problem.records, problem.constants.tables, order, work_per_slot)


@unchecked
@compiled
def _assign(rows: np.ndarray, tables: np.ndarray, order: np.ndarray, work_per_slot: np.ndarray) -> np.ndarray:
    """Give one task after another its least loaded offer. In `order`, each task's offers stand together.

    `work_per_slot` has the profile's seconds that each server gets through in this compute slot.
    """
    batch = batch_for(rows, tables)
    clear(batch)
    chosen = np.empty(len(order), np.int64)
    count = 0
    start = 0
    while start < len(order):
        stop = _start_of_next_task(rows, order, start)
        offer = _least_loaded_offer(batch, rows, order[start:stop], work_per_slot)
        if offer != _NO_OFFER:
            add(batch, rows[offer])
            chosen[count] = offer
            count += 1
        start = stop
    return chosen[:count]


@inlined
def _start_of_next_task(rows: np.ndarray, order: np.ndarray, start: int) -> int:
    place = start + 1
    while place < len(order) and rows[order[place]].task == rows[order[start]].task:
        place += 1
    return place


@inlined
def _least_loaded_offer(batch: Batch, rows: np.ndarray, offers: np.ndarray, work_per_slot: np.ndarray) -> int:
    """Return the least loaded offer that the batch has room for, or `_NO_OFFER`. The first wins a tie."""
    last_exit = batch.tables.shape[1]
    best = _NO_OFFER
    least_load = np.inf
    for offer in offers:
        row = rows[offer]
        band_load = batch.band_used[row.band] + row.bandwidth
        gpu_load = end_of(batch, row.server, last_exit) / work_per_slot[row.server]
        load = max(band_load, gpu_load)
        if load < least_load and has_room_for(batch, row):
            best = offer
            least_load = load
    return best
