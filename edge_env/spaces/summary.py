"""A queue of any length in 15 numbers.

Tasks fall into five bins by their whole epochs of slack: 0, 1, 2, 3, and more. The summary has each bin's number of
tasks in tens, then each bin's bandwidth, and then each bin's compute, all as log(1 + sum). In a network the sums are
over the home routes, for each server on average.
"""

import numpy as np

from edge_env.epoch.problem import Problem
from edge_env.machine.compiling import helper, in_place, unchecked, whole_part
from edge_env.spaces.features import BANDWIDTH, COMPUTE, SLACK, observe

_BINS = 5
SIZE = 3 * _BINS
HIGHEST = 8.0
"""The numbers are clipped to this."""


def summarise(problem: Problem) -> np.ndarray:
    """Describe a problem as the observation "summary" would.

    Args:
        problem: The epoch. It must have `slack` and `slot`.

    Returns:
        The 15 numbers, as float32.
    """
    out = np.empty(SIZE, np.float32)
    _sum_up_one(observe(problem), problem.records, len(problem.profiles), out)
    return out


@unchecked
@in_place
def _sum_up_one(features: np.ndarray, rows: np.ndarray, servers: int, out: np.ndarray) -> None:
    """Call `sum_up` from Python."""
    sum_up(features, rows, servers, out)


@helper
def sum_up(features: np.ndarray, rows: np.ndarray, servers: int, out: np.ndarray) -> None:
    """Write the summary of `rows` into `out`, from their `features`. Each sum is divided by the number of `servers`."""
    for index in range(SIZE):
        out[index] = 0
    for index in range(len(rows)):
        weight = rows[index].home / servers
        slack = min(whole_part(features[index, SLACK]), _BINS - 1)
        out[slack] += 0.1 * weight
        out[_BINS + slack] += min(features[index, BANDWIDTH], 1) * weight
        out[2 * _BINS + slack] += features[index, COMPUTE] * weight
    for index in range(SIZE):
        out[index] = min(np.log1p(out[index]), HIGHEST)
