"""The set network as a scheduler, without torch. `network.py` is the same network, for training."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from edge_env import FEATURES, NETWORK_FEATURES, Problem, observe, observe_network
from edge_env.checks.arrays import frozen
from edge_env.machine.compiling import compiled, helper, in_place, inlined, unchecked, unsigned
from edge_env.search.packing import pack_checked

LONG_SLACK = 8.0
"""A task's slack is the time to its deadline, in epochs. Features are clipped to this, so longer ones look alike."""
TYPICAL_QUEUE = 32.0
"""Rows with the plain `FEATURES` are pooled as their sum over this. Those with `NETWORK_FEATURES` by their mean."""
LAYERS = ("first", "second", "context", "feedback")
_PAPERS_FEATURES = len(FEATURES)
_ZERO = np.float32(0)


class _Network(NamedTuple):
    """The weights, for compiled code. A layer has a row for each input, and a last row with its bias."""

    first: np.ndarray
    second: np.ndarray
    context: np.ndarray
    feedback: np.ndarray
    score: np.ndarray
    """Turns a row's final state into its log value."""
    scale: np.ndarray
    """Brings each feature to about the same size."""
    direct: np.ndarray
    """The weights of a skip connection, from the features straight to the log value."""


class ValueScheduler:
    """A scheduler that asks the set network for each row's value, and serves the most valuable batch that it finds.

    Call it with a `Problem` to get the indices of the rows to serve.

    Args:
        weights: A `SetNetwork`'s state dict, as NumPy arrays. One that does not fit raises `KeyError` or `ValueError`.
    """

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.weights = {name: np.asarray(values, np.float32) for name, values in weights.items()}
        _, columns = self.weights["first.weight"].shape
        self.features = {len(names): names for names in (FEATURES, NETWORK_FEATURES)}[columns]
        self.observe = observe if self.features is FEATURES else observe_network
        self._network = _checked_network(self.weights)

    def log_values(self, problem: Problem) -> np.ndarray:
        """Run the network on one epoch.

        Args:
            problem: The epoch's queue. Its `slack` and `slot` must be set, as they are in an environment's.

        Returns:
            For each row, the logarithm of what serving it now is worth. Only their differences matter.
        """
        return _forward(self._network, self.observe(problem))

    def __call__(self, problem: Problem) -> np.ndarray:
        values = self.log_values(problem)
        _exponentiate(values)
        return pack_checked(problem, values)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle by rebuilding from the weights alone, since release efdf74f pickled other arrays beside them."""
        vars(self).update(state)
        ValueScheduler.__init__(self, state["weights"])


def _checked_network(weights: Mapping[str, np.ndarray]) -> _Network:
    """Lay the weights out for compiled code. That checks no index, so `reshape` refuses a wrong size here."""
    width, columns = weights["first.weight"].shape

    def layer(name: str, inputs: int) -> np.ndarray:
        rows = np.vstack([weights[f"{name}.weight"].T, weights[f"{name}.bias"]])
        return frozen(np.ascontiguousarray(rows.reshape(inputs + 1, width)))

    return _Network(
        first=layer("first", columns),
        second=layer("second", width),
        context=layer("context", width),
        feedback=layer("feedback", width),
        score=weights["score"].reshape(width).copy(),
        scale=weights["scale"].reshape(columns).copy(),
        direct=weights["direct"].reshape(columns).copy(),
    )


@unchecked
@compiled
def _forward(network: _Network, features: np.ndarray) -> np.ndarray:
    """Return each row's log value, as `SetNetwork.forward` does for one queue. Overwrites `features`."""
    rows = len(features)
    width = len(network.score)
    log_values = np.empty(rows, np.float64)
    states = np.empty((rows + 3, width), np.float32)
    encoded = states[:rows]
    hidden = states[rows]
    total = states[rows + 1]
    feedback = states[rows + 2]

    for row in range(rows):
        log_values[row] = _scale_features(network, features[row])
        _apply(network.first, features[row], hidden)
        _relu(hidden)
        _apply(network.second, hidden, encoded[row])
        _relu(encoded[row])

    _sum_rows(encoded, TYPICAL_QUEUE if features.shape[1] == _PAPERS_FEATURES else rows, total)
    _apply(network.context, total, hidden)
    for unit in range(width):
        hidden[unit] = np.tanh(hidden[unit])
    _apply(network.feedback, hidden, feedback)

    for row in range(rows):
        score = _ZERO
        for unit in range(width):
            score += max(encoded[row, unit] + feedback[unit], _ZERO) * network.score[unit]
        log_values[row] += score
    return log_values


@inlined
def _scale_features(network: _Network, features: np.ndarray) -> float:
    """Clip and scale one row's features in place. Returns what they add to its log value directly."""
    direct = 0.0
    for column in range(len(features)):
        features[column] = min(features[column], np.float32(LONG_SLACK)) * network.scale[column]
        direct += features[column] * network.direct[column]
    return direct


@helper
def _apply(layer: np.ndarray, inputs: np.ndarray, out: np.ndarray) -> None:
    """Write `inputs @ weights + bias`. It takes four inputs at a time, which spares loads and stores of `out`."""
    bias = layer[len(inputs)]
    for unit in range(len(out)):
        out[unit] = bias[unit]
    for first in range(0, len(inputs), 4):
        a, row_a = _input(inputs, first)
        b, row_b = _input(inputs, first + 1)
        c, row_c = _input(inputs, first + 2)
        d, row_d = _input(inputs, first + 3)
        for unit in range(len(out)):
            first_pair = a * layer[row_a, unit] + b * layer[row_b, unit]
            second_pair = c * layer[row_c, unit] + d * layer[row_d, unit]
            out[unit] += first_pair + second_pair


@inlined
def _input(inputs: np.ndarray, index: int) -> tuple[np.float32, np.uint64]:
    """Return the input at this index and its row in the layer; past the last input, 0 and row 0, which add nothing."""
    if index < len(inputs):
        return inputs[index], unsigned(index)
    return _ZERO, unsigned(0)


@inlined
def _relu(values: np.ndarray) -> None:
    for index in range(len(values)):
        values[index] = max(values[index], _ZERO)


@helper
def _sum_rows(rows: np.ndarray, divisor: float, total: np.ndarray) -> None:
    """Write into `total` the sum of the rows, divided by `divisor`."""
    for unit in range(len(total)):
        total[unit] = 0
    for row in range(len(rows)):
        for unit in range(len(total)):
            total[unit] += rows[row, unit]
    for unit in range(len(total)):
        total[unit] /= divisor


@unchecked
@in_place
def _exponentiate(values: np.ndarray) -> None:
    """Turn log values into values in place, scaled so that the highest is 1."""
    highest = -np.inf
    for value in values:
        highest = max(highest, value)
    for row in range(len(values)):
        values[row] = np.exp(values[row] - highest)
