"""A score for each task: the order in which it offers them for admission."""

import numpy as np

from edge_env.machine.compiling import compiled
from edge_env.machine.sorting import descending

DECLINE = -1.0


@compiled
def rank(scores: np.ndarray) -> np.ndarray:
    """The tasks that are not declined, by descending score."""
    offered = 0
    for score in scores:
        offered += score > DECLINE
    return descending(scores)[:offered]


@compiled
def has_nan(scores: np.ndarray) -> bool:
    found = False
    for env in range(scores.shape[0]):
        for row in range(scores.shape[1]):
            found |= scores[env, row] != scores[env, row]
    return found
