"""A queue of any length in a few numbers."""

import numpy as np

from edge_env.epoch.observation import FEATURES
from edge_env.machine.compiling import compiled, inlined

_SLACK, _BANDWIDTH, _COMPUTE = (FEATURES.index(name) for name in ("slack", "bandwidth", "compute"))
_BINS = 5
SIZE, HIGHEST = 3 * _BINS, 8.0


@inlined
def sum_up(features: np.ndarray, out: np.ndarray) -> None:
    """For the tasks with 0, 1, 2, 3 and more whole epochs of slack: their number, band and compute, as log(1 + sum)."""
    for index in range(SIZE):
        out[index] = 0
    for row in features:
        slack = min(int(row[_SLACK]), _BINS - 1)
        out[slack] += 0.1 * row[0]
        out[_BINS + slack] += min(row[_BANDWIDTH], 1)
        out[2 * _BINS + slack] += row[_COMPUTE]
    for index in range(SIZE):
        out[index] = min(np.log1p(out[index]), HIGHEST)


@compiled
def summarise(features: np.ndarray) -> np.ndarray:
    out = np.empty(SIZE, np.float32)
    sum_up(features, out)
    return out
