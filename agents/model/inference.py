"""The set network as a scheduler, without torch. `network.py` is the same network, for training."""

from collections.abc import Mapping

import numpy as np

from edge_env import FEATURES, NETWORK_FEATURES, Problem, observe, observe_network
from edge_env.checks.arrays import frozen
from edge_env.machine.compiling import compiled, inlined
from edge_env.search.packing import pack_checked

LONG_SLACK = 8.0
"""In epochs. Longer slacks look alike to the network, so that it carries over to longer deadlines."""
TYPICAL_QUEUE = 32.0
"""What a network of the paper's features divides its sum over the rows by. One of the network's takes the mean."""
LAYERS = ("first", "second", "context", "feedback")
_PLAIN = len(FEATURES)


class ValueScheduler:
    """Packs by what the network says that serving each row now is worth."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        """Raises `KeyError` or `ValueError` for arrays that are no such network's."""
        self.weights = {name: np.asarray(values, np.float32) for name, values in weights.items()}
        width, features = self.weights["first.weight"].shape
        self.features = {len(names): names for names in (FEATURES, NETWORK_FEATURES)}[features]
        self.observe = observe if self.features is FEATURES else observe_network
        parts = [part for name in LAYERS for part in (self.weights[f"{name}.weight"].T, self.weights[f"{name}.bias"])]
        self._layers = frozen(np.vstack([*parts, self.weights["score"]]).reshape(features + 3 * width + 5, width))
        self._direct = frozen(np.vstack([self.weights["scale"], self.weights["direct"]]).reshape(2, features))

    def log_values(self, problem: Problem) -> np.ndarray:
        """The log of what serving each row in this epoch is worth. Only their differences matter."""
        return _log_values(self.observe(problem), self._layers, self._direct)

    def __call__(self, problem: Problem) -> np.ndarray:
        return pack_checked(problem, _worths(self.observe(problem), self._layers, self._direct))


@inlined
def _at(values: np.ndarray, index: int) -> np.float32:
    return values[index] if index < len(values) else np.float32(0)


@inlined
def _layer(layers: np.ndarray, first: int, inputs: np.ndarray, out: np.ndarray) -> int:
    """Its weights start at the row `first`, and end with its bias. Returns the next layer's row."""
    bias = layers[first + len(inputs)]
    for unit in range(len(out)):
        out[unit] = bias[unit]
    last = len(inputs) - 1
    for index in range(0, len(inputs), 4):  # Four at a time, which spares loads and stores.
        a, b, c, d = inputs[index], _at(inputs, index + 1), _at(inputs, index + 2), _at(inputs, index + 3)
        of_a, of_b = layers[first + index], layers[first + min(index + 1, last)]
        of_c, of_d = layers[first + min(index + 2, last)], layers[first + min(index + 3, last)]
        for unit in range(len(out)):
            out[unit] += (a * of_a[unit] + b * of_b[unit]) + (c * of_c[unit] + d * of_d[unit])
    return first + len(inputs) + 1


@inlined
def _relu(values: np.ndarray) -> None:
    for index in range(len(values)):
        values[index] = max(values[index], np.float32(0))


@inlined
def _forward(features: np.ndarray, layers: np.ndarray, direct: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    hidden, total, encoded, place = work[0], work[1], work[2:], 0
    for row in range(len(features)):
        own, state = features[row], encoded[row]
        for column in range(len(own)):
            own[column] = min(own[column], np.float32(LONG_SLACK)) * direct[0, column]
            out[row] += own[column] * direct[1, column]
        place = _layer(layers, 0, own, hidden)
        _relu(hidden)
        place = _layer(layers, place, hidden, state)
        _relu(state)
        for unit in range(len(total)):
            total[unit] += state[unit]
    for unit in range(len(total)):
        total[unit] /= TYPICAL_QUEUE if features.shape[1] == _PLAIN else len(features)
    place = _layer(layers, place, total, hidden)
    for unit in range(len(hidden)):
        hidden[unit] = np.tanh(hidden[unit])
    score = layers[_layer(layers, place, hidden, total)]
    for row in range(len(features)):
        value = np.float32(0)
        for unit in range(len(total)):
            value += max(encoded[row, unit] + total[unit], np.float32(0)) * score[unit]
        out[row] += value


@compiled
def _log_values(features: np.ndarray, layers: np.ndarray, direct: np.ndarray) -> np.ndarray:
    out = np.zeros(len(features))
    if len(features):
        _forward(features, layers, direct, np.zeros((len(features) + 2, layers.shape[1]), np.float32), out)
    return out


@compiled
def _worths(features: np.ndarray, layers: np.ndarray, direct: np.ndarray) -> np.ndarray:
    values, highest = _log_values(features, layers, direct), -np.inf
    for value in values:
        highest = max(highest, value)
    for row in range(len(values)):
        values[row] = np.exp(values[row] - highest)
    return values
