"""The action "scores": a score for each row, which gives the order in which rows are offered for admission."""

import numpy as np

from edge_env.machine.compiling import in_place, unchecked
from edge_env.machine.sorting import sort_descending
from edge_env.spaces.queues import Orders, Queues

DECLINE = -1.0
"""A row with this score or a lower one is not served, even if there is room."""


@unchecked
@in_place
def rank_each(queues: Queues, scores: np.ndarray, orders: Orders, spare: np.ndarray, envs: np.ndarray) -> None:
    """In each of `envs`, order the rows that are not declined by descending score. `spare` is for the sorting."""
    for env in envs:
        own = scores[env, : queues.headers[env].length]
        sort_descending(own, orders.rows[env], spare)
        wanted = 0
        for index in range(len(own)):
            wanted += own[index] > DECLINE
        orders.lengths[env] = wanted
