"""From queues to observations, in each mode."""

from collections.abc import Callable
from functools import partial

import numpy as np

from edge_env.epoch.constants import EpochConstants
from edge_env.machine.compiling import in_place, inlined, unchecked, unsigned
from edge_env.spaces.features import FEATURES, describe
from edge_env.spaces.modes import Modes
from edge_env.spaces.network_features import describe_network
from edge_env.spaces.queues import Queues
from edge_env.spaces.summary import sum_up

Observe = Callable[[np.ndarray, np.ndarray], None]
"""A function that takes the numbers of some environments, and writes their observations into an array for all."""


def observer(modes: Modes, queues: Queues, constants: EpochConstants) -> Observe:
    """Make the function that observes the queues. Each thread needs its own.

    Args:
        modes: Says which kind of observation it is.
        queues: The queues that the function reads, whenever it is called.
        constants: The scales that the features are measured against.

    Returns:
        The function. It writes into an array by environment, row and feature, or for summaries by environment and
        place in the summary.
    """
    most_rows = queues.rows.shape[1]
    scratch = np.empty((2, most_rows + len(constants.profiles)))
    if modes.observation == "summary":
        features = np.empty((most_rows, len(FEATURES)), np.float32)
        return partial(_observe_summaries, queues, constants.scales, features, scratch)
    if modes.network:
        return partial(_observe_network_rows, queues, constants.scales, float(constants.fading_correlation), scratch)
    return partial(_observe_rows, queues, constants.scales, scratch)


@unchecked
@in_place
def _observe_rows(
    queues: Queues, scales: np.ndarray, scratch: np.ndarray, envs: np.ndarray, observations: np.ndarray
) -> None:
    for env in envs:
        length = queues.headers[env].length
        describe(queues.rows[env, :length], scales, observations[env], scratch)
        _pad_with_zeros(observations[env], length)


@unchecked
@in_place
def _observe_network_rows(
    queues: Queues,
    scales: np.ndarray,
    correlation: float,
    scratch: np.ndarray,
    envs: np.ndarray,
    observations: np.ndarray,
) -> None:
    for env in envs:
        header = queues.headers[env]
        rows = queues.rows[env, : header.length]
        describe_network(rows, scales, correlation, header.recent_arrivals, observations[env], scratch)
        _pad_with_zeros(observations[env], header.length)


@unchecked
@in_place
def _observe_summaries(
    queues: Queues,
    scales: np.ndarray,
    features: np.ndarray,
    scratch: np.ndarray,
    envs: np.ndarray,
    summaries: np.ndarray,
) -> None:
    for env in envs:
        rows = queues.rows[env, : queues.headers[env].length]
        describe(rows, scales, features, scratch)
        sum_up(features, rows, len(scales), summaries[env])


@inlined
def _pad_with_zeros(observation: np.ndarray, first_empty_row: int) -> None:
    numbers = observation.flat
    for index in range(unsigned(first_empty_row * observation.shape[1]), unsigned(observation.size)):
        numbers[index] = 0
