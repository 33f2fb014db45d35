"""The scenario: every setting of the simulated system, validated."""

import math
import os
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from edge_env import limits
from edge_env.channel import read_channel
from edge_env.errors import InputError, notice
from edge_env.files import remembered
from edge_env.profile import LatencyProfile
from edge_env.profile_sources import BUILT_IN, adjusted, load_profile
from edge_env.reading.headers import TimeUnit
from edge_env.requests import REQUEST, replay
from edge_env.settings import Count, Number, Positive, Settings
from edge_env.trace import read_trace

GYMNASIUM_EPOCHS = 200
EVALUATION_EPOCHS = 2000
_MANY_EPOCHS = 1e7
FILE_KEYS = ("trace", "snr_log", "profile")
"""The keys that can hold a path."""
_ABOUT_A_FILE = {
    "trace": ("trace_unit", "trace_columns", "trace_part"),
    "snr_log": ("snr_column",),
}


def _two(value: Any) -> Any:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        raise ValueError("give two numbers, such as [0.5, 2]")
    return value


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("give the lower number first")
    return pair


def _fractions(values: tuple[float, ...]) -> tuple[float, ...]:
    if max(values, default=0) > 1:
        raise ValueError("give fractions, such as [0.6, 0.75], not percentages")
    return values


def _absolute(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(path)).absolute()


def _profile(value: Any) -> str | Path | LatencyProfile:
    if isinstance(value, str | os.PathLike):
        is_name = isinstance(value, str) and (value in BUILT_IN or not (Path(value).suffix or os.path.isfile(value)))
        return str(value) if is_name else _absolute(value)
    if isinstance(value, dict) and {"block_seconds"} <= set(value) <= {"block_seconds", "accuracy", "extra_seconds"}:
        return LatencyProfile(**value)
    if isinstance(value, LatencyProfile):
        return value
    raise ValueError("give a name, a path, a LatencyProfile, or a table of block_seconds and optionally accuracy")


_NotNegative = Annotated[Number, Field(ge=0, le=1e30)]
_Range = Annotated[tuple[_NotNegative, _NotNegative], BeforeValidator(_two), AfterValidator(_ascending)]
_Fractions = Annotated[tuple[_NotNegative, ...], AfterValidator(_fractions)]
_Stay = Annotated[Positive, Field(ge=1e-3)]
_File = Annotated[Path, AfterValidator(_absolute)]
_Profile = Annotated[
    str | Path | LatencyProfile,
    PlainValidator(_profile),
    PlainSerializer(lambda value: value.to_dict() if isinstance(value, LatencyProfile) else str(value)),
]


class TraceColumns(Settings):
    """A request log's columns, where they lack their usual names. An empty name ignores a column."""

    kind = "trace column role"
    time: str | None = None
    deadline: str | None = None
    exit: str | None = None
    accuracy: str | None = None
    size: str | None = None
    snr: str | None = None


class Scenario(Settings):
    """The system to simulate; by default the paper's. Times are in seconds. `docs/scenarios.md` explains each key."""

    kind = "scenario key"

    arrival_rate: Positive | None = 100.0
    burst_factors: Annotated[tuple[_NotNegative, Positive], BeforeValidator(_two)] = (1.0, 1.0)
    burst_seconds: Annotated[tuple[_Stay, _Stay], BeforeValidator(_two)] = (4.0, 2.0)
    deadline: _Range = (0.5, 2.0)
    early_exit: bool = True
    accuracy: Annotated[_Range, AfterValidator(_fractions)] | None = None

    trace: _File | None = None
    trace_unit: TimeUnit | None = None
    trace_columns: TraceColumns | None = None
    trace_part: Annotated[_Range, AfterValidator(_fractions)] | None = None
    trace_start: Literal["first", "random"] = "first"

    feature_bits: Positive = 10_000.0
    band_hz: Positive = 20e6
    snr_db: Annotated[Number, Field(ge=-200, le=200)] = 20.0
    path_loss: Annotated[Positive, Field(le=1)] = 1e-3
    fading_correlation: Annotated[Number, Field(ge=0, le=1)] = 0.0
    shadowing_db: Annotated[Number, Field(ge=0, le=100)] = 0.0
    snr_log: _File | None = None
    snr_column: str | None = None

    profile: _Profile = "tx2"
    profile_unit: TimeUnit | None = None
    profile_column: str | None = None
    profile_shares: _Fractions | None = None
    profile_accuracy: _Fractions | None = None
    gpu_speed: Positive = 1.0

    slot: Positive = 0.25
    compute_slot: Positive | None = None
    carry_over: bool = True
    capacity: Annotated[Count, Field(le=limits.MAX_CAPACITY)] | None = None
    epochs: Annotated[Count, Field(le=limits.MAX_EPOCHS)] | None = None

    def __init__(self, /, **keys: Any) -> None:
        super().__init__(**merged({}, keys))

    def replace(self, /, **keys: Any) -> Self:
        """A copy with these keys changed. A new `trace` keeps its own rate unless `arrival_rate` comes with it."""
        return type(self)(**merged(self.keys_and_values(), keys)) if keys else self

    def __eq__(self, other: object) -> bool:
        """Scenarios that name one file are equal only if they found the same in it."""
        return isinstance(other, Scenario) and super().__eq__(other) and self._found() == other._found()

    __hash__ = Settings.__hash__

    def _found(self) -> tuple[object, ...]:
        return self.latency, self.requests.tobytes(), self.logged_snr.tobytes()

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.trace is None and self.arrival_rate is None:
            raise InputError("a scenario needs an arrival_rate or a trace.")
        for file, about in _ABOUT_A_FILE.items():
            if getattr(self, file) is None and (strays := [key for key in about if getattr(self, key) is not None]):
                raise InputError(f"{strays[0]} has no effect without {file}. Set that too.")
        if self.latency.accuracy is None and self.accuracy is not None and self.latency.exits > 1:
            raise InputError("accuracy requirements need the accuracy of each exit. Set profile_accuracy.")
        if self.longest_deadline / self.period > limits.MAX_EPOCHS_WAITED:
            raise InputError(
                f"a deadline may span {limits.MAX_EPOCHS_WAITED:,} epochs. Raise slot or shorten deadline."
            )
        if (
            self._most_arrivals(self.period) > limits.MAX_ARRIVALS_PER_EPOCH
            or self.queue_capacity > limits.MAX_CAPACITY
        ):
            raise InputError(
                f"this load needs a queue of more than {limits.MAX_CAPACITY:,} tasks. "
                "Lower arrival_rate, deadline or slot."
            )
        if self.is_bursty and self.trace is None and self.mean_rate * sum(self.burst_seconds) < 1e-5:
            raise InputError("the rate would switch over 100,000 times between arrivals. Raise arrival_rate.")
        self.logged_snr  # noqa: B018 (reads the file now, so that a mistake in it shows now)
        return self

    @property
    def compute_seconds(self) -> float:
        """The compute slot's length, C."""
        return self.compute_slot or self.slot

    @property
    def period(self) -> float:
        """Seconds from one epoch's start to the next."""
        return max(self.slot, self.compute_seconds)

    @property
    def is_bursty(self) -> bool:
        return self.burst_factors[0] != self.burst_factors[1]

    @property
    def mean_rate(self) -> float:
        """Tasks per second in the long run."""
        if self.trace is not None:
            return len(self.requests) / max(float(self.requests["arrival"][-1]), self.period)
        return (self.arrival_rate or 0.0) * float(np.average(self.burst_factors, weights=self.burst_seconds))

    @cached_property
    def longest_deadline(self) -> float:
        logged = self.requests["deadline"]
        drawn = self.deadline[1] if not len(logged) or np.isnan(logged).any() else 0.0
        return max(drawn, float(np.nanmax(logged, initial=0.0)))

    @cached_property
    def latency(self) -> LatencyProfile:
        """The profile at this `gpu_speed`."""
        profile = self.profile
        if isinstance(profile, Path):
            profile = remembered(load_profile, profile, unit=self.profile_unit, column=self.profile_column)
        elif isinstance(profile, str):
            profile = load_profile(profile)
        profile = adjusted(profile, self.profile_shares, self.profile_accuracy)
        return profile if self.gpu_speed == 1 else profile.sped_up(self.gpu_speed)

    @cached_property
    def requests(self) -> np.ndarray:
        """The trace's, at this `arrival_rate`; empty without a trace."""
        if self.trace is None:
            return np.empty(0, REQUEST)
        named, any_unit = (self.trace_columns or TraceColumns()).keys_and_values(), self.arrival_rate is not None
        trace = remembered(read_trace, self.trace, unit=self.trace_unit, named=named, any_unit=any_unit)
        profile = self.latency if self.early_exit else None
        try:
            requests = replay(trace, self.arrival_rate, self.trace_part or (0, 1), profile)
        except InputError as error:
            raise InputError(f"{self.trace}: {error}") from None
        epochs = float(requests["arrival"][-1]) / self.period
        if not (any_unit or self.epochs) and epochs > max(_MANY_EPOCHS, 100 * len(requests)):
            notice(self.trace, f"one pass takes {epochs:.2g} epochs, most of them idle. Set arrival_rate or epochs")
        return requests

    @cached_property
    def logged_snr(self) -> np.ndarray:
        """The channel log's linear SNR, epoch by epoch; empty without one."""
        if self.snr_log is None:
            return np.empty(0)
        return remembered(read_channel, self.snr_log, column=self.snr_column).by_epoch(self.period)

    @property
    def evaluation_epochs(self) -> int:
        """For how many epochs tasks arrive in an evaluation."""
        if self.epochs is None and self.trace is not None:
            if not (epochs := self.requests["arrival"][-1] / self.period) < limits.MAX_EPOCHS:
                raise InputError(
                    f"{self.trace} spans over {limits.MAX_EPOCHS:,} epochs. Check its unit, or set epochs."
                )
            return math.floor(epochs) + 1
        return self.epochs or EVALUATION_EPOCHS

    @cached_property
    def queue_capacity(self) -> int:
        """`capacity`, or else room for the peak load even if nobody is ever served."""
        if self.capacity is not None:
            return self.capacity
        longest = max(self.longest_deadline - self.slot, 0.0)
        if not self.carry_over:
            stay = self.period
        elif self.trace is not None:
            stay = longest
        else:
            stay = (max(self.deadline[0] - self.slot, 0.0) + longest) / 2  # at least the mean
        return 8 * math.ceil(min(self._most_arrivals(stay) + 1, 2 * limits.MAX_CAPACITY) / 8)

    def _most_arrivals(self, seconds: float) -> float:
        """In a span of this length: a trace's true maximum, or six standard deviations above the peak rate's mean."""
        if self.trace is not None:
            arrival = self.requests["arrival"].copy()
            return float((np.searchsorted(arrival, arrival + seconds, side="right") - np.arange(len(arrival))).max())
        mean = (self.arrival_rate or 0.0) * max(self.burst_factors) * seconds
        return mean + 6 * math.sqrt(mean) + 4


def merged(keys: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A new trace clears the inherited rate, and a file that is unset takes the keys about it along."""
    cleared = [key for file, about in _ABOUT_A_FILE.items() if changes.get(file, "") is None for key in about]
    return keys | dict.fromkeys(cleared + ["arrival_rate"] * (changes.get("trace") is not None)) | changes
