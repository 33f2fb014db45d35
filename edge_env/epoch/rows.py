"""What a scheduler knows of an offer, as one record.

An offer is a task on a route. In the paper's system there is one route, so an offer is a task. A *split* is a route on
which the device runs the first blocks itself.
"""

import numpy as np

ROW = np.dtype(
    [
        ("bandwidth", "f8"),  # the share of its band that it needs: the paper's rho_min
        ("budget", "f8"),  # seconds from the batch's start within which it must finish: the paper's tau tilde
        ("slack", "f8"),  # seconds from the batch's start to its deadline
        ("exit", "i8"),  # its last block, counted from 1: the paper's d_k
        ("id", "i8"),  # its task's number in the world
        ("waited", "f8"),  # seconds since its task arrived
        ("mean_bandwidth", "f4"),  # the share that it would need at its channel's mean SNR
        ("task", "i4"),  # its task's place in the queue
        ("route", "i2"),  # its route's number, which is its place on that axis of a network's observation
        ("server", "u1"),
        ("band", "u1"),  # counted over all servers
        ("entry", "u1"),  # its first block on the server, counted from 1
        ("home", "?"),  # whether this is its task's home route
        ("offered", "?"),  # false for a split that the device has not computed yet; a Problem leaves such rows out
        ("later_entry", "u1"),  # the highest entry of its task's splits that get ready before the deadline, or 0
    ]
)
"""A pickled `Problem` holds these bytes, so another layout needs a migration in `Problem.from_rows`."""
