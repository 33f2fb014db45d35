"""What an action says that serving each row is worth, for packing."""

import numpy as np

from edge_env.machine.compiling import compiled, inlined
from edge_env.spaces.features import FEATURES
from edge_env.spaces.network_features import NETWORK_FEATURES

WIDEST = 10.0
"""A log-worth is clipped to this, and declines its row at minus this."""

# The features that are weighed, the value at which each is clipped, and what a weight of 1 multiplies it by.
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
WEIGHED = tuple(name for name in _TERMS if name in FEATURES)
_COLUMNS = np.array([NETWORK_FEATURES.index(name) for name in _TERMS])
_CLIPS, _FACTORS = np.array(list(_TERMS.values())).T.copy()


@inlined
def worths_of_values(log_worths: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        out[row] = np.exp(min(log_worths[row], WIDEST)) if log_worths[row] > -WIDEST else -1.0


@inlined
def worths_of_weights(weights: np.ndarray, features: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        total = 0.0
        for term in range(len(weights)):
            weight = min(max(weights[term], -1.0), 1.0) * _FACTORS[term]
            total += weight * min(features[row, _COLUMNS[term]], _CLIPS[term])
        out[row] = np.exp(total)


@compiled
def weighed(weights: np.ndarray, features: np.ndarray) -> np.ndarray:
    worths = np.empty(len(features))
    worths_of_weights(weights, features, worths)
    return worths
