"""A queue of any length in a few numbers."""

import numpy as np

from edge_env.epoch.problem import Problem
from edge_env.machine.compiling import compiled, inlined
from edge_env.spaces.features import FEATURES, observe

_SLACK, _BANDWIDTH, _COMPUTE = (FEATURES.index(name) for name in ("slack", "bandwidth", "compute"))
_BINS = 5
SIZE, HIGHEST = 3 * _BINS, 8.0


@inlined
def sum_up(features: np.ndarray, rows: np.ndarray, servers: int, out: np.ndarray) -> None:
    """For the tasks with 0, 1, 2, 3 and more whole epochs of slack: their number, band and compute, as log(1 + sum).

    In a network the sums are over the home routes, for each server on average.
    """
    for index in range(SIZE):
        out[index] = 0
    for index, row in enumerate(rows):
        own, part = features[index], row.home / servers
        slack = min(int(own[_SLACK]), _BINS - 1)
        out[slack] += 0.1 * part
        out[_BINS + slack] += min(own[_BANDWIDTH], 1) * part
        out[2 * _BINS + slack] += own[_COMPUTE] * part
    for index in range(SIZE):
        out[index] = min(np.log1p(out[index]), HIGHEST)


@compiled
def _summarise(features: np.ndarray, rows: np.ndarray, servers: int) -> np.ndarray:
    out = np.empty(SIZE, np.float32)
    sum_up(features, rows, servers, out)
    return out


def summarise(problem: Problem) -> np.ndarray:
    return _summarise(observe(problem), problem.records, len(problem.profiles))
