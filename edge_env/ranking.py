"""From an action's scores to the order in which tasks are offered for admission."""

import numpy as np

from edge_env.compiling import compiled

DECLINE = -1.0


@compiled
def rank(scores: np.ndarray) -> np.ndarray:
    """The tasks that are not declined, by descending score, ties in row order."""
    order = np.argsort(-scores, kind="mergesort")
    return order[: np.count_nonzero(scores > DECLINE)]
