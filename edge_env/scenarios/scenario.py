"""The scenario: its keys, together with what its files hold and what follows from both."""

import copy
import json
from collections.abc import Iterable
from functools import cached_property
from hashlib import sha256
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from edge_env.checks.errors import InputError, collecting
from edge_env.checks.settings import Settings
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs.named_devices import LoggedDevices, Track
from edge_env.inputs.replay import in_todays_form
from edge_env.own_worlds.sampling import check_seed_fixes_world, sample_worlds
from edge_env.scenarios import contents, sizing
from edge_env.scenarios.described import with_keys_in_help
from edge_env.scenarios.keys import Keys, merged
from edge_env.scenarios.logged_devices import logged_devices


@with_keys_in_help
class Scenario(Keys):
    """The system to simulate, which by default is the paper's.

    A scenario is frozen: `replace(**keys)` gives a changed copy. It reads its files once, when it is made, so that a
    mistake in one shows at once.

    Args:
        **keys: The settings that differ from the defaults, such as `arrival_rate=150`. `help(Scenario)`,
            `edge-bench list keys` and the manual's page on scenarios give each one's unit, default and meaning.

    Raises:
        InputError: If a key is unknown, a value is bad, or a file cannot be read. The message names the cause.
    """

    def __init__(self, /, **keys: Any) -> None:
        super().__init__(**merged({}, keys))

    @model_validator(mode="after")
    def _check_contents(self) -> Self:
        self._read_files()
        self._check_accuracy_is_known()
        self._check_blocks()
        self._check_places_and_logged_snr()
        return self

    def _read_files(self) -> None:
        """Fill the cached properties that open a file, and keep the notices that the readers give meanwhile."""
        with collecting() as notices:
            if self.world is None:  # A world function runs only when it is first needed.
                _ = self.queue_capacity
            for name in ("requests", "logged_snr", "logged_devices", "latencies"):
                getattr(self, name)
        vars(self)["notices"] = tuple(dict.fromkeys(notices))

    def _check_accuracy_is_known(self) -> None:
        """An accuracy requirement can choose among exits only if the profile says how accurate each is."""
        requirements = [self.accuracy]
        if self.models:
            requirements = [model.accuracy or self.accuracy for model in self.models]
        for required, profile in zip(requirements, self.model_profiles, strict=True):
            if required and profile.exits > 1 and profile.accuracy is None:
                raise InputError("accuracy requirements need the accuracy of each exit. Set profile_accuracy.")

    def _check_blocks(self) -> None:
        """Refuse a split that leaves the server no block of any model, and servers that differ in their blocks."""
        most_blocks = max(profile.exits for profile in self.model_profiles)
        if any(split.blocks >= most_blocks for split in self.splits or ()):
            raise InputError("a split must leave the server a block. Lower its blocks, or use a profile with more.")
        if any(profile.exits != self.latency.exits for profile in self.latencies):
            raise InputError(
                "each server's profile must have as many exits as the scenario's, as they run one network."
            )

    def _check_places_and_logged_snr(self) -> None:
        """Refuse a request log's SNR where channels must be drawn, and servers whose tasks have no places."""
        logs_any_snr = not np.isnan(self.requests["snr"]).all()
        if logs_any_snr and (self.servers or self.antennas > 1):
            raise InputError('a logged SNR cannot go with servers or antennas. Set trace_columns.snr to "".')
        logs_every_place = self.trace is not None and not np.isnan(self.requests["x"]).any()
        if self.logged_devices:
            logs_every_place = bool(self.logged_devices.places)
        if self.servers and not self.area and not logs_every_place and self.world is None:
            raise InputError("servers need the area that tasks come from. Set area, as in [400, 350].")

    @cached_property
    def notices(self) -> tuple[str, ...]:
        """What the readers had to say about the scenario's files, such as a unit that they assumed."""
        return ()

    @cached_property
    def latency(self) -> LatencyProfile:
        """The latency profile at the scenario's `gpu_speed`. With `models`, it is the chain of all their blocks."""
        return contents.latency(self)

    @cached_property
    def model_profiles(self) -> list[LatencyProfile]:
        """The latency profile of each model by itself, before any `gpu_speed`. Without `models`, there is one."""
        return contents.models(self)

    @cached_property
    def latencies(self) -> tuple[LatencyProfile, ...]:
        """The latency profile of each server, at that server's speed."""
        if self.servers:
            return tuple(contents.latency(self, server) for server in self.servers)
        return (self.latency,)

    @cached_property
    def planned_latencies(self) -> tuple[LatencyProfile, ...]:
        """Each server's profile with its times raised by the `margin`. Admission and the schedulers go by these."""
        if not self.margin:
            return self.latencies
        return tuple(profile.sped_up(1 / (1 + self.margin)) for profile in self.latencies)

    @cached_property
    def requests(self) -> np.ndarray:
        """A record for each request of the `trace`, rescaled to `arrival_rate`. It is empty without a trace."""
        return contents.requests(self, self.model_profiles)

    @cached_property
    def logged_snr(self) -> np.ndarray:
        """The linear SNR that `snr_log` gives for each epoch. It is empty without one, or if it names devices."""
        return contents.logged_snr(self)

    @cached_property
    def logged_devices(self) -> LoggedDevices | None:
        """What the logs say of the devices that `trace_columns.device` or `snr_device_column` names, if either does."""
        return logged_devices(self)

    @property
    def device_labels(self) -> tuple[str, ...]:
        """What the logs call each device, by its number in `Problem.device`. It is empty unless a log names them."""
        return self.logged_devices.labels if self.logged_devices else ()

    @property
    def mean_rate(self) -> float:
        """The tasks that arrive per second in the long run, with bursts or a trace taken into account."""
        if self.world is not None:
            return self._sampled_load.mean_rate
        return sizing.mean_rate(self, self.requests)

    @cached_property
    def longest_deadline(self) -> float:
        """The longest latency requirement that a task can have, in seconds. Of a world function, the longest seen."""
        if self.world is not None:
            return self._sampled_load.longest_deadline
        return sizing.longest_deadline(self, self.requests)

    @property
    def seconds_needed(self) -> dict[str, float]:
        """How long a world must last for its "deadlines", and for its "bursts" if it draws any."""
        if self.world is not None:
            return sizing.seconds_needed(self, self.requests, self._sampled_load)
        return sizing.seconds_needed(self, self.requests)

    @property
    def evaluation_epochs(self) -> int:
        """For how many epochs tasks arrive in an evaluation."""
        return sizing.evaluation_epochs(self, self.requests)

    @cached_property
    def queue_capacity(self) -> int:
        """How many tasks the queue holds: `capacity`, or else the peak load even if nobody is ever served."""
        if self.world is not None:
            return sizing.checked_capacity(self, self.requests, self._sampled_load.capacity)
        return sizing.queue_capacity(self, self.requests)

    @cached_property
    def _sampled_load(self) -> sizing.Load:
        """The load of the world function, from a few worlds that no evaluation uses."""
        epochs = self.evaluation_epochs
        worlds = list(sample_worlds(self, epochs))
        check_seed_fixes_world(self, epochs, worlds[0])
        return sizing.together([sizing.load_of(self, self.requests, world.tasks, epochs) for world in worlds])

    @property
    def without_world(self) -> "Scenario":
        """What the other keys say by themselves. A world function gets this, so it may ask for the `mean_rate`."""
        if self.world is None:
            return self
        plain = copy.copy(self)  # A new scenario would be checked, and the function may give what it lacks.
        for name in ("longest_deadline", "queue_capacity", "_sampled_load"):
            vars(plain).pop(name, None)
        vars(plain)["world"] = None
        return plain

    @cached_property
    def digests(self) -> dict[str, str]:
        """For each key that can name a file, a SHA-256 digest of what the scenario found under it."""
        tables = [profile.table for profile in self.latencies]
        accuracies = [profile.accuracy for profile in self.model_profiles if profile.accuracy is not None]
        requests = [self.requests]
        channels = [self.logged_snr]
        if devices := self.logged_devices:
            labels = np.frombuffer(json.dumps(devices.labels).encode(), np.uint8)
            if self.trace is not None:
                requests += [labels, devices.senders, devices.request_seconds, *_arrays_of(devices.places)]
            if devices.channels:
                channels += [labels, *_arrays_of(devices.channels)]
        return {
            "profile": _digest(tables + accuracies),
            "trace": _digest(requests),
            "snr_log": _digest(channels),
        }

    def __eq__(self, other: object) -> bool:
        """Scenarios that name one file are equal only if they found the same in it."""
        return isinstance(other, Scenario) and super().__eq__(other) and self.digests == other.digests

    __hash__ = Settings.__hash__

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state)
        self._update_released_contents()

    def _update_released_contents(self) -> None:
        """Bring what release e11a6a3 had read into today's form. The files may be gone, so none is read again."""
        cached = vars(self)
        if "requests" in cached:
            cached["requests"] = in_todays_form(self.requests)
        if "latency" in cached and "model_profiles" not in cached and not self.models:
            cached["model_profiles"] = [self.latency]


def _arrays_of(tracks: Iterable[Track]) -> list[np.ndarray]:
    return [np.asarray(part) for track in tracks for part in track]


def _digest(arrays: Iterable[np.ndarray]) -> str:
    return sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()
