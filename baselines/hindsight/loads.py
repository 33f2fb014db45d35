"""Linear limits on a batch that hold for any latency profile.

A batch's time is not linear in its tasks, so a linear programme cannot limit it. It limits the batch's *load* instead:
a weighted count of its tasks. The limit is at least the load of every batch that is in time, so it forbids none.
"""

import numpy as np

from edge_env import LatencyProfile
from edge_env.epoch.tolerance import padded, within

_TIME_PRICES = np.concatenate([[1.0], np.geomspace(0.1, 10, 21), np.linspace(0.9, 1.1, 21)])
"""The prices that `_most_by_pricing_time` tries, in load per compute slot.

Each gives a true limit, and the lowest limit is used. The best price is usually near 1.
"""
_LEAST_WEIGHT = 1e-6
"""The weight of a stage that takes no time."""
_SHORTEST_SLOT = 1e-30
"""Stands in for the slot of a server that is down, where only blocks that take no time can run."""


class Loads:
    """The load of a batch on one server, and the most that it can be.

    A *stage* is a run of blocks between two exits that tasks use, so a batch keeps its size throughout one. The load up
    to stage m is the sum of `weight[s] * n_s` for s <= m, where n_s tasks enter stage s.

    Args:
        profile: The blocks' times.
        exits: The exits that tasks use, ascending and counted from 1.
        compute_slot: Seconds within which every batch must end.
        most_tasks: The most tasks that a batch can hold.

    Attributes:
        weight: For each stage, the load of one task in it.
        top: For each stage, a limit on the load up to it that holds for every batch which fits the compute slot.
    """

    def __init__(self, profile: LatencyProfile, exits: np.ndarray, compute_slot: float, most_tasks: int) -> None:
        self._compute_slot = compute_slot
        # These tables hold seconds at [stage, size - 1], for a batch that never shrinks.
        stage_ends = profile.seconds_up_to(most_tasks).cumsum(axis=0)[exits - 1, 1:]
        largest_size = _largest_in_time(stage_ends[0], compute_slot)
        self._stage_ends = stage_ends[:, :largest_size]
        self._stage_seconds = np.diff(self._stage_ends, axis=0, prepend=0)

        # Any weights would be valid. With these, a full batch's load is about its time, in compute slots.
        full_size = _largest_in_time(self._stage_ends[-1], compute_slot)
        self.weight = np.maximum(self._stage_seconds[:, full_size - 1] / full_size / compute_slot, _LEAST_WEIGHT)
        self.top = self.tops(np.array([compute_slot]))[0]

    def tops(self, seconds: np.ndarray) -> np.ndarray:
        """Find what `top` is for batches that have less time than the compute slot, as on a slowed server.

        Args:
            seconds: Times within which a batch must end, in the profile's seconds.

        Returns:
            By time and stage, a limit on the load up to that stage.
        """
        most_by_last_stage = np.column_stack([self.most(stage, seconds) for stage in range(len(self.weight))])
        return np.maximum.accumulate(most_by_last_stage, axis=1)

    def most(self, stage: int, budgets: np.ndarray) -> np.ndarray:
        """Find an upper bound on the load of a batch that must end a stage in time.

        Args:
            stage: That stage, counted from 0. The batch is taken to have at least one task in it.
            budgets: Seconds from the batch's start within which the stage must end.

        Returns:
            For each budget, a load up to that stage which no such batch exceeds.
        """
        limits = padded(budgets)
        return np.minimum(self._most_by_size(stage, limits), self._most_by_pricing_time(stage, limits)).clip(0)

    def _most_by_size(self, last_stage: int, limits: np.ndarray) -> np.ndarray:
        """Bound the load for each time limit: no stage holds more tasks than could reach its end together in time."""
        load = np.zeros(len(limits))
        for stage in range(last_stage + 1):
            load += self.weight[stage] * np.searchsorted(self._stage_ends[stage], limits, side="right")
        return load

    def _most_by_pricing_time(self, last_stage: int, limits: np.ndarray) -> np.ndarray:
        """Bound the load for each time limit, by Lagrangian relaxation.

        A batch's *surplus* is `load - price * time`. At any price, load <= price * limit + the greatest surplus.
        """
        prices = _TIME_PRICES[:, None] / self._compute_slot
        sizes = np.arange(1, self._stage_ends.shape[1] + 1)
        # By price and size: the greatest surplus of the stages from this one on, if at most so many tasks enter it.
        # A batch can only shrink, so it is worked out from the last stage back.
        surplus = np.zeros((len(prices), len(sizes)))
        for stage in reversed(range(last_stage + 1)):
            at_exact_size = surplus + self.weight[stage] * sizes - prices * self._stage_seconds[stage]
            surplus = np.maximum.accumulate(at_exact_size, axis=1)
        greatest_surplus = surplus[:, -1:]
        return (prices * limits + greatest_surplus).min(axis=0)


def _largest_in_time(seconds_by_size: np.ndarray, compute_slot: float) -> int:
    """The largest batch that fits the slot, given the times of the sizes from 1 up. It is 1 if none does."""
    return max(1, int(within(seconds_by_size, compute_slot).sum()))


def least_loads(profile: LatencyProfile, compute_slot: float, most_tasks: int) -> np.ndarray:
    """A simpler load, for networks: each task is charged a block's time per task at the most efficient batch size.

    Args:
        profile: The blocks' times.
        compute_slot: Seconds within which every batch must end.
        most_tasks: The most tasks that a batch can hold.

    Returns:
        The least fraction of the compute slot that one task takes in the first 0, 1, 2... blocks, whatever the batch.
    """
    compute_slot = max(compute_slot, _SHORTEST_SLOT)
    seconds = profile.seconds_up_to(most_tasks)[:, 1:]
    sizes = np.arange(1, most_tasks + 1)
    seconds_per_task = np.where(within(seconds, compute_slot), seconds / sizes, compute_slot)
    least_by_block = seconds_per_task.min(axis=1)
    return np.append(0, least_by_block.cumsum()) / padded(compute_slot)
