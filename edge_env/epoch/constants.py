"""What all epochs of a scenario share."""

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
        (name, "f8")
        for name in ("alone", "share", "compute", "log_compute", "period", "per_period", "per_slot", "per_ride")
    ]
)


@dataclass(frozen=True)
class EpochConstants:
    profiles: tuple[LatencyProfile, ...]
    """One for each server."""
    slot: float | None
    compute_slot: float | None
    fading_correlation: float = 0.0
    is_routed: bool = False
    """Whether rows are offers on several routes, and not the paper's tasks."""

    @cached_property
    def tables(self) -> np.ndarray:
        """Each server's `LatencyProfile.table`, at one width."""
        size = max(profile.block_seconds.shape[1] for profile in self.profiles)
        return frozen(np.array([np.hstack([p.seconds_up_to(size), p.table[:, -1:]]) for p in self.profiles]))

    @cached_property
    def scales(self) -> np.ndarray:
        """By server, entry and exit: the time at batch size 1, constant features, and reciprocals of units of time."""
        if self.slot is None or self.compute_slot is None:
            raise InputError("looking ahead needs the slot: build Problem(..., slack=..., slot=...).")
        return frozen(np.array([_scales(profile, self.slot, self.compute_slot) for profile in self.profiles]))

    def __reduce__(self) -> tuple[object, ...]:
        return EpochConstants, (self.profiles, self.slot, self.compute_slot, self.fading_correlation, self.is_routed)


shared_constants = lru_cache(maxsize=64)(EpochConstants)
"""The same object for the same arguments, so that its arrays are worked out once."""


def checked_profiles(profile: Any, servers: int) -> tuple[LatencyProfile, ...]:
    """One for all of these servers, or a list with one for each."""
    profiles = tuple(profile) if isinstance(profile, Sequence) else (profile,) * servers
    if not profiles or not all(isinstance(each, LatencyProfile) for each in profiles):
        raise InputError(f"profile must be a LatencyProfile, such as load_profile('tx2'), not {profile!r:.40}.")
    if not servers <= len(profiles) <= MAX_SERVERS:
        raise InputError(f"profile lists {len(profiles)} servers, but needs {servers}, and may have {MAX_SERVERS}.")
    if len({each.exits for each in profiles}) > 1:
        raise InputError("each server's profile must have the same number of exits, since they run the same blocks.")
    return profiles


def _scales(profile: LatencyProfile, slot: float, compute_slot: float) -> np.ndarray:
    whole, first = profile.block_seconds.sum(axis=0), profile.block_seconds[:, 0]
    fullest = max(1, profile.fullest(compute_slot))
    scales = np.zeros((profile.exits, profile.exits), _SCALE)
    scales["alone"] = np.triu(np.tile(first, (profile.exits, 1))).cumsum(axis=1)
    scales["share"] = np.maximum(scales["alone"] / whole[0], 1e-9)
    scales["compute"] = scales["share"] * whole[fullest - 1] / fullest / compute_slot
    scales["log_compute"] = np.log(scales["compute"])
    scales["period"] = max(slot, compute_slot)
    scales["per_period"], scales["per_slot"] = 1 / scales["period"], 1 / compute_slot
    # In a batch that fills the compute slot, the way to an exit takes about its share of the slot.
    scales["per_ride"] = 1 / (scales["share"][0] * compute_slot)
    return scales
