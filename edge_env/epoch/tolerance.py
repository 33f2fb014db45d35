"""Comparisons that rounding cannot tip. From Python, they take arrays too."""

from typing import Any

import numpy as np

from edge_env.machine.compiling import inlined

TOLERANCE = 1e-9


@inlined
def within(amount: Any, limit: Any) -> Any:
    """Whether an amount of time or bandwidth keeps to its limit."""
    return amount <= padded(limit)


@inlined
def padded(limit: Any) -> Any:
    """The limit plus `TOLERANCE`. Below 0.01 and above 1 that is in proportion, so the unit of time decides nothing."""
    size = abs(limit)
    if isinstance(limit, float):  # NumPy's functions would look out for NaN, at a cost.
        return limit + TOLERANCE * min(max(size, 1.0), 100 * size)
    return limit + TOLERANCE * np.minimum(np.maximum(size, 1.0), 100 * size)


WHOLE_BAND = float(padded(1.0))
"""The most that the shares of a band may add up to."""


@inlined
def epoch_of(seconds: Any, period: float) -> Any:
    """The epoch that a moment falls in. One that rounding put just before an epoch's start belongs to that epoch."""
    return np.floor(seconds / period * (1 + 1e-14) + 1e-8)
