"""How evenly a policy serves the devices, in a scenario that has some."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from edge_bench.statistics import Estimate, mean_over_worlds
from edge_env.simulation.rollout import Outcome


class Fairness(NamedTuple):
    """Two measures of the devices' completion rates, each as its mean over the worlds. None where no world has one.

    Attributes:
        worst_device: The lowest rate of any device, as a fraction.
        jain_index: Jain's index of the rates. It is 1 if all are equal, and 1/n if one of n devices alone is served.
    """

    worst_device: Estimate | None = None
    jain_index: Estimate | None = None

    @classmethod
    def of(cls, worlds: Sequence[Mapping[str, Any]], runs: int = 1) -> "Fairness":
        """Estimate both measures.

        Args:
            worlds: For each world, a record that holds what `fairness_in` gave. A group has them run after run.
            runs: How many training runs played those worlds.

        Returns:
            The estimates, with 95% intervals over the worlds and the runs.
        """
        estimates = []
        for name in cls._fields:
            values = [world.get(name, np.nan) for world in worlds]
            estimates.append(mean_over_worlds(np.reshape(values, (runs, -1)), limits=(0.0, 1.0)))
        return cls(*estimates)

    def to_row(self) -> dict[str, float | None]:
        """Return the columns of a CSV row: each measure, and the ends of its interval."""
        row: dict[str, float | None] = {}
        for name, estimate in self._asdict().items():
            columns = (name, f"{name}_ci95_low", f"{name}_ci95_high")
            row |= zip(columns, estimate or (None, None, None), strict=True)
        return row


def fairness_in(outcome: Outcome) -> dict[str, float]:
    """Measure one world. A device that sent no task has no completion rate, and is left out.

    Args:
        outcome: What became of the world's tasks.

    Returns:
        Its `worst_device` and `jain_index`. It is empty for a world without devices or without tasks, and for a bound.
    """
    if outcome.device is None or not len(outcome.device):
        return {}
    _, sender, sent = np.unique(outcome.device, return_inverse=True, return_counts=True)
    rates = np.bincount(sender, weights=~np.isnan(outcome.latency)) / sent
    jain_index = 1.0  # Rates that are all 0 are equal too. The worst device shows what that is worth.
    if rates.any():
        jain_index = min(rates.mean() ** 2 / (rates**2).mean(), 1.0)  # Rounding can carry equal rates beyond 1.
    return {"worst_device": float(rates.min()), "jain_index": float(jain_index)}
