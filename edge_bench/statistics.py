"""Estimates with 95% intervals, from worlds that are independent of each other."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Estimate(NamedTuple):
    """A `value`, and the `low` and `high` ends of its 95% interval."""

    value: float
    low: float
    high: float


def ratio(counts: ArrayLike, totals: ArrayLike, limits: tuple[float, float] = (0.0, 1.0)) -> Estimate:
    """sum(counts) / sum(totals), one pair for each world, with Student's interval for a ratio estimator.

    One world says nothing about the spread between worlds, so its interval is the whole of `limits`.
    """
    from scipy.special import stdtrit  # Slow to import, and a mistake should be refused at once.

    counts, totals = np.asarray(counts, float), np.asarray(totals, float)
    worlds, value = len(counts), float(counts.sum() / totals.sum())
    if worlds < 2:
        return Estimate(value, *limits)
    error = (counts - value * totals).std(ddof=1) / totals.mean() / np.sqrt(worlds)
    margin = float(stdtrit(worlds - 1, 0.975) * error)
    return Estimate(value, max(value - margin, limits[0]), min(value + margin, limits[1]))
