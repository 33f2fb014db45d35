"""The actions "values" and "weights": what serving each row is worth, for packing.

With values, the action gives the logarithm of each row's worth. With weights, that logarithm is a weighted sum of the
row's features. The worths themselves, not their logarithms, are what `search/packing.py` calls values.
"""

import numpy as np

from edge_env.machine.compiling import helper, in_place, unchecked
from edge_env.spaces.features import FEATURES
from edge_env.spaces.network_features import NETWORK_FEATURES

WIDEST = 10.0
"""An action of values is clipped to this. A value of minus this or less declines its row."""
_DECLINED = -1.0
"""Packing never serves a row of negative worth."""

# The features that are weighed: the value at which each is clipped, and what a weight of 1 multiplies it by.
_TERMS = {
    "log_bandwidth": (4, 0.25),
    "bandwidth": (0.4, 2),
    "slack": (6, 0.5),
    "share": (1, 1),
    "budget": (1, 2),
    "room_next": (1, 2),
    "room_later": (1, 1),
    "log_best_bandwidth": (4, 0.25),
    "log_mean_bandwidth": (4, 0.25),
    "upcoming": (1, 2),
}
NETWORK_WEIGHED = tuple(_TERMS)
"""The feature that each weight of a network's action is for."""
WEIGHED = tuple(name for name in _TERMS if name in FEATURES)
"""The same for the paper's system, which has only the first seven."""
_COLUMNS = np.array([NETWORK_FEATURES.index(name) for name in _TERMS])
_CLIPS = np.array([clip for clip, _ in _TERMS.values()], np.float64)
_FACTORS = np.array([factor for _, factor in _TERMS.values()], np.float64)


@helper
def worths_of_values(log_worths: np.ndarray, worths: np.ndarray) -> None:
    """Fill `worths` from `log_worths`, which is an action of values."""
    for row in range(len(worths)):
        if log_worths[row] > -WIDEST:
            worths[row] = np.exp(min(log_worths[row], WIDEST))
        else:
            worths[row] = _DECLINED


@helper
def worths_of_weights(weights: np.ndarray, features: np.ndarray, worths: np.ndarray) -> None:
    """Fill `worths` from an action of weights, which are clipped to [-1, 1], and from the rows' features."""
    for row in range(len(worths)):
        worths[row] = 0.0
    for term in range(len(weights)):
        weight = min(max(weights[term], -1.0), 1.0) * _FACTORS[term]
        for row in range(len(worths)):
            worths[row] += weight * min(features[row, _COLUMNS[term]], _CLIPS[term])
    for row in range(len(worths)):
        worths[row] = np.exp(worths[row])


def weighed(weights: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Work out what an action of weights makes each row worth.

    Args:
        weights: A weight from -1 to 1 for each of `WEIGHED`, or for each of `NETWORK_WEIGHED`.
        features: The rows' features, from `observe` or from `observe_network` to match.

    Returns:
        A positive worth for each row, as `pack` takes it.
    """
    worths = np.empty(len(features))
    _weigh_one(np.ascontiguousarray(weights, np.float64), np.ascontiguousarray(features, np.float32), worths)
    return worths


@unchecked
@in_place
def _weigh_one(weights: np.ndarray, features: np.ndarray, worths: np.ndarray) -> None:
    """Call `worths_of_weights` from Python."""
    worths_of_weights(weights, features, worths)
