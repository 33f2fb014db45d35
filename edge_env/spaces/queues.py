"""What the simulation shows of its queues, and what it wants back: an order in which to admit their rows."""

from typing import NamedTuple

import numpy as np

HEADER = np.dtype(
    [
        ("length", "i8"),  # how many rows are in use: the waiting tasks times the routes
        ("recent_arrivals", "f8"),  # a running mean of the tasks that arrive in an epoch
    ]
)


class Queues(NamedTuple):
    """The queues of several environments."""

    rows: np.ndarray
    """A `ROW` by environment and offer. A task's offers are next to each other, and tasks are in arrival order."""
    headers: np.ndarray
    """A `HEADER` for each environment."""


class Orders(NamedTuple):
    """For each environment, the rows to admit, the most wanted first."""

    rows: np.ndarray
    """For each environment, indices into its `Queues.rows`."""
    lengths: np.ndarray
    """For each environment, how many of those indices are in use."""
