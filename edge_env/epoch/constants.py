"""What all epochs of a scenario share: the servers' profiles, the slots, and what follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from edge_env.checks.arrays import frozen
from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_SERVERS
from edge_env.epoch.profile import LatencyProfile

_SCALE = np.dtype(
    [
        ("alone", "f8"),  # seconds from the entry to the exit in a batch of one
        ("share", "f8"),  # `alone`, as a part of the whole network's time in a batch of one
        ("compute", "f8"),  # the part of the compute slot that one such task takes in a full batch
        ("log_compute", "f8"),
        ("period", "f8"),  # seconds from one epoch's start to the next
        ("per_period", "f8"),  # 1 / period; to multiply is quicker than to divide
        ("per_slot", "f8"),  # 1 / the compute slot
        ("per_ride", "f8"),  # about 1 / the time at which a batch that fills the compute slot reaches the exit
    ]
)
"""What is constant for all offers with one server, entry and exit. Observations measure offers against it.

A *full batch* is the largest that runs the whole network within the compute slot.
"""


@dataclass(frozen=True)
class EpochConstants:
    """The part of a `Problem` that is the same in every epoch."""

    profiles: tuple[LatencyProfile, ...]
    """The latency profile of each server."""
    slot: float | None
    """The upload slot in seconds, if it is known."""
    compute_slot: float | None
    """The compute slot in seconds, if it is known."""
    fading_correlation: float = 0.0
    """The correlation of a channel's complex gain from one epoch to the next."""
    is_routed: bool = False
    """Whether rows are offers in a network, with several routes or models, and not the paper's tasks."""

    @cached_property
    def tables(self) -> np.ndarray:
        """Each server's `LatencyProfile.table`, extended to the same largest batch and stacked into one array."""
        largest_batch = max(profile.block_seconds.shape[1] for profile in self.profiles)
        tables = []
        for profile in self.profiles:
            each_further_task = profile.table[:, -1:]
            tables.append(np.hstack([profile.seconds_up_to(largest_batch), each_further_task]))
        return frozen(np.array(tables))

    @cached_property
    def scales(self) -> np.ndarray:
        """The `_SCALE` record of each kind of offer, indexed by server, entry - 1 and exit - 1."""
        if self.slot is None or self.compute_slot is None:
            raise InputError("looking ahead needs the slot: build Problem(..., slack=..., slot=...).")
        return frozen(np.array([_scales(profile, self.slot, self.compute_slot) for profile in self.profiles]))

    def __reduce__(self) -> tuple[object, ...]:
        return EpochConstants, (self.profiles, self.slot, self.compute_slot, self.fading_correlation, self.is_routed)


shared_constants = lru_cache(maxsize=64)(EpochConstants)
"""The same object for the same arguments, so that its arrays are worked out once."""


def checked_profiles(profile: Any, servers: int) -> tuple[LatencyProfile, ...]:
    """Turn `Problem`'s argument `profile`, a single one or a list, into a profile for each of at least `servers`."""
    if isinstance(profile, Sequence):
        profiles = tuple(profile)
    else:
        profiles = (profile,) * servers
    if not profiles or not all(isinstance(each, LatencyProfile) for each in profiles):
        raise InputError(f"profile must be a LatencyProfile, such as load_profile('tx2'), not {profile!r:.40}.")
    if not servers <= len(profiles) <= MAX_SERVERS:
        raise InputError(f"profile lists {len(profiles)} servers, but needs {servers}, and may have {MAX_SERVERS}.")
    if len({each.exits for each in profiles}) > 1:
        raise InputError("each server's profile must have the same number of exits, since they run the same blocks.")
    return profiles


def _scales(profile: LatencyProfile, slot: float, compute_slot: float) -> np.ndarray:
    """One server's `_SCALE` records, by entry - 1 and exit - 1."""
    network_seconds = profile.block_seconds.sum(axis=0)  # by batch size - 1
    full_batch = max(1, profile.fullest(compute_slot))
    blocks_from_entry = np.triu(np.tile(profile.block_seconds[:, 0], (profile.exits, 1)))

    scales = np.zeros((profile.exits, profile.exits), _SCALE)
    scales["alone"] = blocks_from_entry.cumsum(axis=1)
    scales["share"] = np.maximum(scales["alone"] / network_seconds[0], 1e-9)
    scales["compute"] = scales["share"] * network_seconds[full_batch - 1] / full_batch / compute_slot
    scales["log_compute"] = np.log(scales["compute"])
    scales["period"] = max(slot, compute_slot)
    scales["per_period"] = 1 / scales["period"]
    scales["per_slot"] = 1 / compute_slot
    # In a batch that fills the compute slot, the way to an exit takes about its share of the slot.
    scales["per_ride"] = 1 / (scales["share"][0] * compute_slot)
    return scales
