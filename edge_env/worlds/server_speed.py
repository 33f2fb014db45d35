"""How fast a server really is, against its profile."""

import math

import numpy as np

from edge_env.machine.compiling import helper, inlined
from edge_env.machine.random_numbers import child_key, normal
from edge_env.worlds import counters


@inlined
def share_in_epoch(gpu_share: np.ndarray, epoch: int, server: int) -> float:
    """The part of its speed that a server has in an epoch, from a `Recipe.gpu_share`."""
    if len(gpu_share) == 0:
        return 1.0
    return gpu_share[min(epoch, len(gpu_share) - 1), server]


@helper
def slowdown(server_key: np.uint64, jitter: float, server: int, batch: int) -> float:
    """Draw the factor by which a batch's real time differs from its profile's: log-normal, with a median of 1.

    Args:
        server_key: The world's random key for its servers.
        jitter: The standard deviation of the factor's logarithm.
        server: Which server runs the batch, from 0.
        batch: Which of that server's batches it is, such as the epoch's number. It is not the batch's size.

    Returns:
        The real time over the profile's.
    """
    if jitter == 0:
        return 1.0
    return math.exp(jitter * normal(child_key(server_key, counters.SERVERS - server), 2 * batch))
