"""Comparisons that rounding cannot tip. From Python, they take arrays too."""

from typing import Any

import numpy as np

from edge_env.machine.compiling import inlined

TOLERANCE = 1e-9


@inlined
def within(amount: Any, limit: Any) -> Any:
    """Whether `amount <= limit`, allowing for rounding. Both are times, or both are bandwidths."""
    return amount <= padded(limit)


@inlined
def padded(limit: Any) -> Any:
    """The limit, raised by a margin for rounding.

    The margin is `TOLERANCE` for a limit between 0.01 and 1. Outside that range it shrinks or grows with the limit, so
    that a problem has the same answer in any unit of time.
    """
    size = abs(limit)
    if isinstance(limit, float):  # NumPy's functions would look out for NaN, at a cost.
        return limit + TOLERANCE * min(max(size, 1.0), 100 * size)
    return limit + TOLERANCE * np.minimum(np.maximum(size, 1.0), 100 * size)


WHOLE_BAND = float(padded(1.0))
"""The most that the shares of a band may add up to."""


@inlined
def epoch_of(seconds: Any, period: float) -> Any:
    """The number of the epoch that the time `seconds` falls in, as a float. Epoch n starts at `n * period`.

    A time that rounding put just before an epoch's start belongs to that epoch.
    """
    return np.floor(seconds / period * (1 + 1e-14) + 1e-8)
