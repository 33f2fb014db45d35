"""Estimates with 95% intervals, from worlds, and training runs, that are independent of each other."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_UPPER_QUANTILE = 0.975
"""Leaves 2.5% on each side of an interval."""
UNLIMITED = (-np.inf, np.inf)
"""The limits of a number that can have any value."""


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


def mean_of_ratios(counts: np.ndarray, totals: np.ndarray, limits: tuple[float, float] = UNLIMITED) -> Estimate:
    """Estimate the mean of several ratios of sums, such as one for each scenario of the suite.

    Args:
        counts: What each world adds to a numerator, with a row for each ratio and a column for each seed.
        totals: What each world adds to a denominator, in the same shape.
        limits: The least and the most that the mean can be. The interval is cut off there.

    Returns:
        The mean over the rows, with Student's interval over the seeds. The worlds of one seed in different rows may
            be alike, so a whole column counts as one observation.
    """
    ratios = counts.sum(axis=1, keepdims=True) / totals.sum(axis=1, keepdims=True)
    value = float(ratios.mean())
    least, most = limits
    seeds = counts.shape[1]
    if seeds < 2:
        return Estimate(value, least, most)

    # To first order, a ratio's error is the mean of these residuals over its worlds.
    residuals = (counts - ratios * totals) / totals.mean(axis=1, keepdims=True)
    margin = _margin_of_mean(residuals.mean(axis=0))
    return Estimate(value, max(value - margin, least), min(value + margin, most))


def mean_over_worlds(values: ArrayLike, limits: tuple[float, float] = UNLIMITED) -> Estimate | None:
    """Estimate the mean of a number that each world has, such as its energy.

    Args:
        values: A row for each training run, and a column for each world. One policy has one row.
        limits: The least and the most that the mean can be. The interval is cut off there.

    Returns:
        The mean, with an interval over the worlds and the runs. A world is left out if a value in its column is NaN
            or infinite; if all are, the result is None.
    """
    table = np.array(values, float)
    table = table[:, np.isfinite(table).all(axis=0)]
    if not table.size:
        return None
    over_worlds = ratio(table.mean(axis=0), np.ones(table.shape[1]), limits)
    return with_runs(over_worlds, [table.mean(axis=1)], limits)


def with_runs(over_worlds: Estimate, groups: Sequence[ArrayLike], limits: tuple[float, float] = UNLIMITED) -> Estimate:
    """Widen an interval over worlds, so that it also covers the luck of training.

    Every run plays every world, so a mean over both errs in two ways: by the worlds that were drawn, and by the runs.
    Each has Student's margin, with its own degrees of freedom, and the margins add as the sides of a right angle do.
    Pooling the degrees of freedom would give a shorter interval, but one that covers too seldom with two or three runs.
    What a run gains in one world alone is in both margins, so the interval errs on the wide side.

    Args:
        over_worlds: The estimate from each world's mean over the runs.
        groups: For each group of runs that the estimate rests on, each run's value over all worlds. A difference of
            two methods has two groups. A group of one run adds nothing.
        limits: The least and the most that the value can be. The interval is cut off there.

    Returns:
        The same value, with the wider interval.
    """
    margins = [_margin_of_mean(np.asarray(runs)) for runs in groups if np.size(runs) > 1]
    if not margins:
        return over_worlds
    value, low, high = over_worlds
    least, most = limits
    below = math.hypot(value - low, *margins)
    above = math.hypot(high - value, *margins)
    return Estimate(value, max(value - below, least), min(value + above, most))


def _margin_of_mean(sample: np.ndarray) -> float:
    """Half the width of Student's 95% interval for the mean of two or more independent values."""
    from scipy.special import stdtrit  # Slow to import, and a mistake should be refused at once.

    student_quantile = stdtrit(len(sample) - 1, _UPPER_QUANTILE)
    return float(student_quantile * sample.std(ddof=1) / np.sqrt(len(sample)))
