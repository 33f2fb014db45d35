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
    return mean_of_ratios(np.array([counts], float), np.array([totals], float), limits)


def mean_of_ratios(counts: np.ndarray, totals: np.ndarray, limits: tuple[float, float] = (-np.inf, np.inf)) -> Estimate:
    """The mean of such a `ratio` for each row. A column is a seed, whose worlds in different rows may be alike."""
    from scipy.special import stdtrit  # Slow to import, and a mistake should be refused at once.

    ratios, worlds = counts.sum(axis=1, keepdims=True) / totals.sum(axis=1, keepdims=True), counts.shape[1]
    value = float(ratios.mean())
    if worlds < 2:
        return Estimate(value, *limits)
    residuals = ((counts - ratios * totals) / totals.mean(axis=1, keepdims=True)).mean(axis=0)
    margin = float(stdtrit(worlds - 1, 0.975) * residuals.std(ddof=1) / np.sqrt(worlds))
    return Estimate(value, max(value - margin, limits[0]), min(value + margin, limits[1]))
