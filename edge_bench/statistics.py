"""Estimates with 95% intervals, from worlds that are independent of each other."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_UPPER_QUANTILE = 0.975
"""Leaves 2.5% on each side of an interval."""


class Estimate(NamedTuple):
    """A measured number with its 95% confidence interval. It unpacks as `value, low, high`.

    Attributes:
        value: The estimate itself. A rate, or a difference of rates, is a fraction and not a percentage.
        low: The interval's lower end, in the same unit.
        high: Its upper end.
    """

    value: float
    low: float
    high: float


def ratio(counts: ArrayLike, totals: ArrayLike, limits: tuple[float, float] = (0.0, 1.0)) -> Estimate:
    """Estimate a ratio of sums, such as completed over generated tasks.

    Args:
        counts: For each world, what it adds to the numerator, such as its completed tasks.
        totals: For each world, what it adds to the denominator, such as its generated tasks.
        limits: The least and the most that the ratio can be. The interval is cut off there.

    Returns:
        `sum(counts) / sum(totals)`, with Student's interval for a ratio estimator. One world says nothing about the
            spread between worlds, so its interval is the whole of `limits`.
    """
    return mean_of_ratios(np.array([counts], float), np.array([totals], float), limits)


def mean_of_ratios(counts: np.ndarray, totals: np.ndarray, limits: tuple[float, float] = (-np.inf, np.inf)) -> Estimate:
    """Estimate the mean of several ratios of sums, such as one for each scenario of the suite.

    Args:
        counts: What each world adds to a numerator, with a row for each ratio and a column for each seed.
        totals: What each world adds to a denominator, in the same shape.
        limits: The least and the most that the mean can be. The interval is cut off there.

    Returns:
        The mean over the rows, with Student's interval over the seeds. The worlds of one seed in different rows may
            be alike, so a whole column counts as one observation.
    """
    from scipy.special import stdtrit  # Slow to import, and a mistake should be refused at once.

    ratios = counts.sum(axis=1, keepdims=True) / totals.sum(axis=1, keepdims=True)
    value = float(ratios.mean())
    least, most = limits
    seeds = counts.shape[1]
    if seeds < 2:
        return Estimate(value, least, most)

    # To first order, a ratio's error is the mean of these residuals over its worlds.
    residuals = (counts - ratios * totals) / totals.mean(axis=1, keepdims=True)
    spread_of_seeds = residuals.mean(axis=0).std(ddof=1)
    student_quantile = stdtrit(seeds - 1, _UPPER_QUANTILE)
    margin = float(student_quantile * spread_of_seeds / np.sqrt(seeds))
    return Estimate(value, max(value - margin, least), min(value + margin, most))
