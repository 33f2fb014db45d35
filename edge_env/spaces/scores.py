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
    """In each of `envs`, write into `orders` the rows that are not declined, the highest score first.

    `scores` is by environment and row. `spare` is room to sort in, from `sorting_space`.
    """
    for env in envs:
        queue_scores = scores[env, : queues.headers[env].length]
        sort_descending(queue_scores, orders.rows[env], spare)
        wanted = 0
        for index in range(len(queue_scores)):
            wanted += queue_scores[index] > DECLINE
        orders.lengths[env] = wanted
