"""Proportional fairness: a task is worth more, the less its device has been served of late."""

import numpy as np

from baselines.routing import packed
from edge_env import Problem, pack

_FIRST_MEAN = 1.0
"""The tasks per epoch that every device is taken to have been served before the world began."""
_MEMORY_EPOCHS = 40
"""In each epoch, a device's mean moves 1 / this of the way to that epoch's count."""
_OFFSET = 0.001
"""Added to a mean before dividing by it, so that a starved device's tasks have a finite worth."""


class ProportionalFair:
    """Packs with each task worth 1 / (m + 0.001), where m is its device's running mean of tasks served in an epoch.

    Every device's mean starts at 1, and each call moves it 1/40 of the way to the number of its tasks that are chosen.
    The means stand still while the whole queue is empty: no scheduler is asked then, and a `Problem` has no clock.

    In a world without devices, every task comes from a new device. All are then worth the same, and this is `packed`.
    """

    def __init__(self) -> None:
        self.reset(0)

    def reset(self, seed: int) -> None:
        """Start a new world, and forget who was served.

        Args:
            seed: Not used, since nothing here is random.
        """
        # By device. The last entry stands for all devices with higher numbers than any that was seen so far.
        self._means = np.array([_FIRST_MEAN])

    def __call__(self, problem: Problem) -> np.ndarray:
        """Schedule one epoch, and move every device's mean.

        Args:
            problem: The epoch's offers.

        Returns:
            The indices of the rows to serve: a feasible set.
        """
        device = problem.device
        if device is None:
            return packed(problem)
        self._make_room_for(device.max(initial=-1) + 1)
        chosen = pack(problem, 1 / (self._means[device] + _OFFSET))
        served = np.bincount(device[chosen], minlength=len(self._means))
        self._means += (served - self._means) / _MEMORY_EPOCHS
        return chosen

    def _make_room_for(self, devices: int) -> None:
        """Give each of so many devices a mean of its own. A new one has that of a device that was never served."""
        missing = devices + 1 - len(self._means)
        if missing > 0:
            self._means = np.pad(self._means, (0, missing), mode="edge")
