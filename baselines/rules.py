"""Simple schedulers. Each puts the tasks in an order, and `Problem.admit` takes those that fit, one after another.

`nexus` and `Clipper` adapt the batching rules of Nexus and Clipper, two published systems for serving models.
"""

from collections import defaultdict

import numpy as np

from baselines.home_routes import on_home_routes
from edge_env import InputError, Problem
from edge_env.epoch.feasibility import block_time
from edge_env.epoch.tolerance import within
from edge_env.machine.compiling import compiled, helper, unchecked

_CLIPPER_STEP = 1
"""What Clipper adds to its batch size after an epoch that went well. It is assumed."""
_CLIPPER_BACKOFF = 0.9
"""What Clipper multiplies its batch size by after an epoch in which the batch was too slow."""


class Random:
    """Admits the tasks in a random order."""

    def __init__(self) -> None:
        self.reset(0)

    def reset(self, seed: int) -> None:
        """Start a new world.

        Args:
            seed: Fixes all the orders that follow.
        """
        self._generator = np.random.default_rng(seed)

    def __call__(self, problem: Problem) -> np.ndarray:
        """Schedule one epoch.

        Args:
            problem: The epoch's tasks.

        Returns:
            The indices of the rows to serve: a feasible set.
        """
        return problem.admit(self._generator.permutation(len(problem)))


def best_channel(problem: Problem) -> np.ndarray:
    """Admit the tasks by the share of the band that they need, the smallest first.

    Args:
        problem: One epoch's tasks.

    Returns:
        The indices of the rows to serve: a feasible set.
    """
    return problem.admit(np.argsort(problem.bandwidth, kind="stable"))


def earliest_deadline(problem: Problem) -> np.ndarray:
    """Admit the tasks by their deadlines, the earliest first. In a network, each takes its cheapest route that fits.

    Args:
        problem: One epoch's tasks, with their `slack`.

    Returns:
        The indices of the rows to serve: a feasible set.
    """
    slack = _slack(problem)
    if problem.constants.is_routed:
        return problem.admit(np.lexsort((problem.bandwidth, slack)))  # by slack, and then by bandwidth
    return problem.admit(np.argsort(slack, kind="stable"))


def nexus(problem: Problem) -> np.ndarray:
    """Admit the tasks by their deadlines, but first skip those that are too urgent for a full batch.

    This is Nexus's early drop. Take the most urgent task, and as many of the next as fit the compute slot with it. If
    that batch takes longer than the first task's slack, skip that task, and test the next in the same way. The
    batch is timed at the server's present `gpu_share`. In a network, each task keeps to its home route.

    Args:
        problem: One epoch's tasks, with their `slack` and the `slot`.

    Returns:
        The indices of the rows to serve: a feasible set.
    """
    return on_home_routes(problem, _nexus_on_one_server)


def _nexus_on_one_server(problem: Problem, server: int) -> np.ndarray:
    slack = _slack(problem)
    if problem.compute_slot is None:
        raise InputError("nexus needs the slot: build Problem(..., slack=..., slot=...).")
    by_deadline = np.argsort(slack, kind="stable")
    fits_the_band = within(problem.bandwidth[by_deadline], 1.0)
    queue = by_deadline[fits_the_band]
    share = problem.gpu_share.item(0)
    skipped = _count_early_drops(problem.records, problem.profile.table, queue, float(problem.compute_slot), share)
    return problem.admit(queue[skipped:])


@unchecked
@compiled
def _count_early_drops(
    rows: np.ndarray, table: np.ndarray, queue: np.ndarray, compute_slot: float, share: float
) -> int:
    """Count the tasks to skip at the front of `queue`: each would miss its deadline in the batch that it leads.

    Real seconds times the server's `share` are the profile's seconds, in which the batch is timed.
    """
    sizes = np.empty(len(table), np.int64)
    for head in range(len(queue)):
        latency = _latency_of_longest_run(rows, table, queue[head:], compute_slot * share, sizes)
        if within(latency, rows[queue[head]].slack * share):
            return head
    return len(queue)


@helper
def _latency_of_longest_run(
    rows: np.ndarray, table: np.ndarray, queue: np.ndarray, compute_slot: float, sizes: np.ndarray
) -> float:
    """Return the seconds of the longest batch, taken from the front of `queue`, that fits the compute slot.

    `sizes` is scratch space for each block's batch size.
    """
    for block in range(len(table)):
        sizes[block] = 0
    latency = 0.0
    for task in queue:
        with_task = 0.0
        for block in range(len(table)):
            if rows[task].entry <= block + 1 <= rows[task].exit:
                sizes[block] += 1
            with_task += block_time(table, block, sizes[block])
        if not within(with_task, compute_slot):
            break
        latency = with_task
    return latency


class Clipper:
    """Admits the tasks in arrival order, up to a batch size that adapts from epoch to epoch.

    The size starts at 1 and grows by one in each epoch. It shrinks by a tenth instead if latency, and not the band,
    kept a task out. While the server is down no batch runs, so there is nothing to adapt to, and the size stays. In a
    network, each server has a size of its own, and each task keeps to its home route.

    Attributes:
        size: The present limit on a batch, which is rounded down for use. In a network, it is the first server's.
    """

    def __init__(self) -> None:
        self.reset(0)

    def reset(self, seed: int) -> None:
        """Start a new world, with a batch size of 1.

        Args:
            seed: Not used, since nothing here is random.
        """
        self.size = 1.0
        self._others: dict[int, Clipper] = defaultdict(Clipper)  # one for each server after the first

    def __call__(self, problem: Problem) -> np.ndarray:
        """Schedule one epoch, and adapt the batch size for the next.

        Args:
            problem: The epoch's tasks, in arrival order.

        Returns:
            The indices of the rows to serve: a feasible set.
        """
        return on_home_routes(problem, self._on_one_server)

    def _on_one_server(self, problem: Problem, server: int) -> np.ndarray:
        clipper = self if server == 0 else self._others[server]
        limit = int(clipper.size)
        chosen = problem.admit(np.arange(len(problem)))[:limit]
        if problem.gpu_share.item(0) == 0:
            return chosen
        if _latency_kept_a_task_out(problem, chosen, is_full=len(chosen) == limit):
            clipper.size = max(1.0, _CLIPPER_BACKOFF * clipper.size)
        else:
            clipper.size += _CLIPPER_STEP
        return chosen


def _latency_kept_a_task_out(problem: Problem, chosen: np.ndarray, is_full: bool) -> bool:
    """Whether a task was refused although the band still had room for it when its turn came.

    `is_full` says that `chosen` reached the limit on the batch's size.
    """
    is_chosen = np.zeros(len(problem), bool)
    is_chosen[chosen] = True
    band_used = np.where(is_chosen, problem.bandwidth, 0).cumsum()
    was_refused = ~is_chosen & within(band_used + problem.bandwidth, 1.0)
    if is_full:
        was_refused[chosen[-1] :] = False  # Their turn never came.
    return bool(was_refused.any())


def _slack(problem: Problem) -> np.ndarray:
    if problem.slack is None:
        raise InputError("deadline order needs each task's slack: build Problem(..., slack=...).")
    return problem.slack
