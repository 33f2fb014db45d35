"""From actions to *orders*: for each environment, the rows to serve, the most wanted first."""

from collections.abc import Callable
from functools import partial

import numpy as np

from edge_env.epoch.constants import EpochConstants
from edge_env.machine.compiling import in_place, unchecked
from edge_env.machine.sorting import sorting_space
from edge_env.search.packing import pack_each
from edge_env.spaces.features import describe
from edge_env.spaces.modes import Modes
from edge_env.spaces.network_features import describe_network
from edge_env.spaces.queues import Orders, Queues
from edge_env.spaces.scores import rank_each
from edge_env.spaces.worths import worths_of_values, worths_of_weights

Decide = Callable[[np.ndarray], None]
"""A function that takes the numbers of some environments, and writes their orders from their present actions."""


def decider(
    modes: Modes, queues: Queues, constants: EpochConstants, actions: np.ndarray, worths: np.ndarray, orders: Orders
) -> Decide:
    """Make the function that turns actions into orders. Each thread needs its own.

    Args:
        modes: Says which kind of action it is.
        queues: The queues that are acted on.
        constants: The servers' tables and scales.
        actions: Where the function finds a flat action for each environment, whenever it is called.
        worths: Room for each environment's worth of each row. With the action "scores", it may be empty.
        orders: Where the function writes.

    Returns:
        The function.
    """
    most_rows = queues.rows.shape[1]
    if modes.action == "scores":
        return partial(rank_each, queues, actions, orders, sorting_space(most_rows))

    features = np.empty((most_rows, modes.columns), np.float32)
    scratch = np.empty((2, most_rows + len(constants.profiles)))
    if modes.action == "values":
        appraise = partial(_appraise_by_values, queues, actions)
    elif modes.network:
        correlation = float(constants.fading_correlation)
        appraise = partial(
            _appraise_by_network_weights, queues, actions, constants.scales, correlation, features, scratch
        )
    else:
        appraise = partial(_appraise_by_weights, queues, actions, constants.scales, features, scratch)
    lengths = queues.headers["length"]

    def pack_by_worth(envs: np.ndarray) -> None:
        appraise(envs, worths)
        orders.lengths[envs] = lengths[envs]
        pack_each(envs, queues.rows, constants.tables, worths, orders.rows, orders.lengths)

    return pack_by_worth


@unchecked
@in_place
def has_nan(actions: np.ndarray) -> bool:
    """Whether a flat array of actions holds a NaN."""
    found = False
    for index in range(len(actions)):
        found |= actions[index] != actions[index]
    return found


@unchecked
@in_place
def _appraise_by_values(queues: Queues, actions: np.ndarray, envs: np.ndarray, worths: np.ndarray) -> None:
    """In each of `envs`, write each row's worth from an action of values."""
    for env in envs:
        worths_of_values(actions[env], worths[env, : queues.headers[env].length])


@unchecked
@in_place
def _appraise_by_weights(
    queues: Queues,
    actions: np.ndarray,
    scales: np.ndarray,
    features: np.ndarray,
    scratch: np.ndarray,
    envs: np.ndarray,
    worths: np.ndarray,
) -> None:
    """In each of `envs`, work out the rows' features, and write each row's worth from an action of weights."""
    for env in envs:
        length = queues.headers[env].length
        describe(queues.rows[env, :length], scales, features, scratch)
        worths_of_weights(actions[env], features, worths[env, :length])


@unchecked
@in_place
def _appraise_by_network_weights(
    queues: Queues,
    actions: np.ndarray,
    scales: np.ndarray,
    correlation: float,
    features: np.ndarray,
    scratch: np.ndarray,
    envs: np.ndarray,
    worths: np.ndarray,
) -> None:
    """Do `_appraise_by_weights` with a network's features. `correlation` is that of the fading."""
    for env in envs:
        header = queues.headers[env]
        rows = queues.rows[env, : header.length]
        describe_network(rows, scales, correlation, header.recent_arrivals, features, scratch)
        worths_of_weights(actions[env], features, worths[env, : header.length])
