"""The record in which a world hands a task to the simulation."""

import numpy as np

TASK = np.dtype(
    [
        ("number", "i8"),  # in the order of arrival
        ("key", "u8"),  # the random key that its draws are made from
        ("arrival", "f8"),  # in seconds from the world's start
        ("deadline", "f8"),  # likewise
        ("exit", "i2"),  # its last block, counted from 1 along the chain of all models
        ("model", "i2"),
        ("age", "i4"),  # in epochs since the one in which it arrived
        ("mean_snr", "f8"),  # linear, with path loss and shadowing, for one antenna
        ("gain", "c16"),  # its channel's complex fading gain, which is kept only under correlated fading
        ("upload_cost", "f8"),  # its upload takes upload_cost / ln(1 + snr) seconds on the whole band
        ("seconds_alone", "f8"),  # its compute time in a batch of one, on the quickest route that could be on time
        ("mean_upload", "f4"),  # the seconds that its upload takes on the whole band at its mean SNR
        ("ready_age", "i4"),  # the age from which this route is offered
        ("route", "u2"),
        ("entry", "u1"),  # its first block on the server, counted from 1
        ("home", "?"),  # whether this is the plain upload to the server with its best mean SNR
        ("device", "i4"),  # in a world that has devices
    ]
)
"""A task on one route. A task has such a record for each route, and they lie together."""

NEVER = 2**30
"""The `ready_age` of a split that would leave the server no block to run."""
