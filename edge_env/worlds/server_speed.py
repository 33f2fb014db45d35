"""How fast a server really is, against its profile."""

import math

import numpy as np

from edge_env.machine.compiling import helper
from edge_env.machine.random_numbers import child_key, normal
from edge_env.worlds import counters


@helper
def slowdown(server_key: np.uint64, jitter: float, server: int, batch: int) -> float:
    """The real time of a server's batch of this number, over the profile's: log-normal, with a median of 1."""
    if jitter == 0:
        return 1.0
    return math.exp(jitter * normal(child_key(server_key, counters.SERVERS - server), 2 * batch))
