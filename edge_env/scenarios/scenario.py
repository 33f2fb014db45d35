"""The scenario: its keys, together with what its files hold and what follows from both."""

from functools import cached_property
from hashlib import sha256
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from edge_env.checks.errors import InputError, collecting
from edge_env.checks.settings import Settings
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs.replay import in_todays_form
from edge_env.scenarios import contents, sizing
from edge_env.scenarios.keys import Keys, merged


class Scenario(Keys):
    """The system to simulate; by default the paper's. Frozen: `replace(**keys)` gives a changed copy.

    It reads its files once, when it is made, so that a mistake in one shows at once.
    """

    def __init__(self, /, **keys: Any) -> None:
        super().__init__(**merged({}, keys))

    @model_validator(mode="after")
    def _check_contents(self) -> Self:
        with collecting() as notices:
            _ = self.queue_capacity, self.logged_snr, self.latencies
        vars(self)["notices"] = tuple(dict.fromkeys(notices))
        for model, profile in zip(self.models or [None], self.model_profiles, strict=True):
            if profile.accuracy is None and (self.accuracy or (model and model.accuracy)) and profile.exits > 1:
                raise InputError("accuracy requirements need the accuracy of each exit. Set profile_accuracy.")
        if any(split.blocks >= max(profile.exits for profile in self.model_profiles) for split in self.splits or ()):
            raise InputError("a split must leave the server a block. Lower its blocks, or use a profile with more.")
        if len({profile.exits for profile in (self.latency, *self.latencies)}) > 1:
            raise InputError(
                "each server's profile must have as many exits as the scenario's, as they run one network."
            )
        if len(self.requests) and not np.isnan(self.requests["snr"]).all() and (self.servers or self.antennas > 1):
            raise InputError('a logged SNR cannot go with servers or antennas. Set trace_columns.snr to "".')
        if self.servers and not self.area and (self.trace is None or np.isnan(self.requests["x"]).any()):
            raise InputError("servers need the area that tasks come from. Set area, as in [400, 350].")
        return self

    @cached_property
    def notices(self) -> tuple[str, ...]:
        """What the readers had to say about its files."""
        return ()

    @cached_property
    def latency(self) -> LatencyProfile:
        """The profile at this `gpu_speed`; with `models`, the chain of their blocks."""
        return contents.latency(self)

    @cached_property
    def model_profiles(self) -> list[LatencyProfile]:
        """Each model's own, whatever the GPU."""
        return contents.models(self)

    @cached_property
    def latencies(self) -> tuple[LatencyProfile, ...]:
        """Each server's."""
        return tuple(contents.latency(self, server) for server in self.servers or ()) or (self.latency,)

    @cached_property
    def planned_latencies(self) -> tuple[LatencyProfile, ...]:
        """Those, raised by the `margin`: what admission and the schedulers go by."""
        return tuple(own.sped_up(1 / (1 + self.margin)) if self.margin else own for own in self.latencies)

    @cached_property
    def requests(self) -> np.ndarray:
        """The trace's, at this `arrival_rate`; empty without a trace."""
        return contents.requests(self, self.model_profiles)

    @cached_property
    def logged_snr(self) -> np.ndarray:
        """The channel log's linear SNR, epoch by epoch; empty without one."""
        return contents.logged_snr(self)

    @property
    def mean_rate(self) -> float:
        """Tasks per second in the long run."""
        return sizing.mean_rate(self, self.requests)

    @cached_property
    def longest_deadline(self) -> float:
        """In seconds, whether it is drawn or logged."""
        return sizing.longest_deadline(self, self.requests)

    @property
    def evaluation_epochs(self) -> int:
        """For how many epochs tasks arrive in an evaluation."""
        return sizing.evaluation_epochs(self, self.requests)

    @cached_property
    def queue_capacity(self) -> int:
        """`capacity`, or else room for the peak load even if nobody is ever served."""
        return sizing.queue_capacity(self, self.requests)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state)
        if "requests" in vars(self):
            vars(self)["requests"] = in_todays_form(self.requests)
        if "model_profiles" not in vars(self) and "latency" in vars(self) and not self.models:  # Its file may be gone.
            vars(self)["model_profiles"] = [self.latency]

    def __eq__(self, other: object) -> bool:
        """Scenarios that name one file are equal only if they found the same in it."""
        return isinstance(other, Scenario) and super().__eq__(other) and self.digests == other.digests

    __hash__ = Settings.__hash__

    @cached_property
    def digests(self) -> dict[str, str]:
        """Of what it found under each key that can name a file."""
        profiles = [own.table for own in self.latencies]
        profiles += [own.accuracy for own in self.model_profiles if own.accuracy is not None]
        found = {"profile": profiles, "trace": [self.requests], "snr_log": [self.logged_snr]}
        return {key: sha256(b"".join(map(np.ndarray.tobytes, arrays))).hexdigest() for key, arrays in found.items()}
