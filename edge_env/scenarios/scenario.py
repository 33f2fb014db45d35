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
            _ = self.queue_capacity, self.logged_snr
        vars(self)["notices"] = tuple(dict.fromkeys(notices))
        if self.latency.accuracy is None and self.accuracy is not None and self.latency.exits > 1:
            raise InputError("accuracy requirements need the accuracy of each exit. Set profile_accuracy.")
        return self

    @cached_property
    def notices(self) -> tuple[str, ...]:
        """What the readers had to say about its files."""
        return ()

    @cached_property
    def latency(self) -> LatencyProfile:
        """The profile at this `gpu_speed`."""
        return contents.latency(self)

    @cached_property
    def planned_latency(self) -> LatencyProfile:
        """That, raised by the `margin`: what admission and the schedulers go by."""
        return self.latency.sped_up(1 / (1 + self.margin)) if self.margin else self.latency

    @cached_property
    def requests(self) -> np.ndarray:
        """The trace's, at this `arrival_rate`; empty without a trace."""
        return contents.requests(self, self.latency)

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

    def __eq__(self, other: object) -> bool:
        """Scenarios that name one file are equal only if they found the same in it."""
        return isinstance(other, Scenario) and super().__eq__(other) and self.digests == other.digests

    __hash__ = Settings.__hash__

    @cached_property
    def digests(self) -> dict[str, str]:
        """Of what it found under each key that can name a file."""
        accuracy = np.empty(0) if self.latency.accuracy is None else self.latency.accuracy
        found = {"profile": (self.latency.table, accuracy), "trace": (self.requests,), "snr_log": (self.logged_snr,)}
        return {key: sha256(b"".join(map(np.ndarray.tobytes, arrays))).hexdigest() for key, arrays in found.items()}
