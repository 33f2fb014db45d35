"""Linear limits on a batch's compute load that hold for any latency profile. The hindsight bound is built on them."""

import numpy as np

from edge_env import LatencyProfile
from edge_env.epoch.tolerance import padded, within

_PRICES = np.concatenate([[1.0], np.geomspace(0.1, 10, 21), np.linspace(0.9, 1.1, 21)])


class Loads:
    """A batch's load up to stage m is the sum of `weight[s] * n_s` for s <= m, where n_s tasks enter stage s.

    A stage is a run of blocks between two exits that tasks use, so its batch size is constant.
    """

    def __init__(self, profile: LatencyProfile, exits: np.ndarray, compute_slot: float, most_tasks: int) -> None:
        """`exits` are those in use, ascending; no batch holds more than `most_tasks`."""
        reach = profile.seconds_up_to(most_tasks).cumsum(axis=0)[exits - 1, 1:]
        sizes = max(1, int(within(reach[0], compute_slot).sum()))
        self._reach = reach[:, :sizes]
        """[stage, size - 1]: when the stage ends in a batch that never shrinks."""
        self._seconds = np.diff(self._reach, axis=0, prepend=0)
        full = max(1, int(within(self._reach[-1], compute_slot).sum()))
        # Any weights would be valid. These make the load of a full batch about its time.
        self.weight = np.maximum(self._seconds[:, full - 1] / full / compute_slot, 1e-6)
        self._compute_slot = compute_slot
        tops = [self.most(stage, np.array([compute_slot]))[0] for stage in range(len(exits))]
        self.top = np.maximum.accumulate(tops)
        """The most load up to each stage, whichever stage the batch ends at."""

    def most(self, stage: int, budgets: np.ndarray) -> np.ndarray:
        """At least the load up to `stage` of any batch that enters that stage and ends it within each budget."""
        limits, stages = padded(budgets), range(stage + 1)
        # No stage holds more tasks than could reach its end together.
        by_size = sum(self.weight[s] * np.searchsorted(self._reach[s], limits, side="right") for s in stages)
        # For any price p, load <= p * budget + the most that load - p * time can be, over shrinking batches.
        prices, sizes = _PRICES[:, None] / self._compute_slot, np.arange(1, self._reach.shape[1] + 1)
        best = np.zeros((len(prices), len(sizes)))
        for s in reversed(stages):
            best = np.maximum.accumulate(best + self.weight[s] * sizes - prices * self._seconds[s], axis=1)
        return np.minimum(by_size, (prices * limits + best[:, -1:]).min(axis=0)).clip(0)


def least_loads(profile: LatencyProfile, compute_slot: float, most_tasks: int) -> np.ndarray:
    """At most the part of the compute slot that one task takes in the first 0, 1, 2... blocks, whatever the batch."""
    seconds = profile.seconds_up_to(most_tasks)[:, 1:]
    each = np.where(within(seconds, compute_slot), seconds / np.arange(1, most_tasks + 1), compute_slot).min(axis=1)
    return np.append(0, each.cumsum()) / padded(compute_slot)
