"""The scenario: every setting of the simulated system, validated."""

import math
import os
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from edge_env.errors import InputError
from edge_env.profile import LatencyProfile, load_profile
from edge_env.settings import Count, Number, Positive, Settings
from edge_env.trace import TimeUnit, load_trace

GYMNASIUM_EPOCHS = 200
EVALUATION_EPOCHS = 2000
MAX_CAPACITY = 100_000
MAX_EPOCHS_WAITED = 100_000


def _two(value: Any) -> Any:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        raise ValueError("give two numbers, such as [0.5, 2]")
    return value


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("give the lower number first")
    return pair


def _fractions(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[1] > 1:
        raise ValueError("give fractions, such as [0.6, 0.75], not percentages")
    return pair


def _profile(value: Any) -> str | LatencyProfile:
    if isinstance(value, str | os.PathLike):
        load_profile(value)
        return os.fspath(value)
    if isinstance(value, dict) and {"block_seconds"} <= set(value) <= {"block_seconds", "accuracy", "extra_seconds"}:
        return LatencyProfile(**value)
    if isinstance(value, LatencyProfile):
        return value
    raise ValueError("give a name, a LatencyProfile, or a table of block_seconds and optionally accuracy")


_NotNegative = Annotated[Number, Field(ge=0)]
_Range = Annotated[tuple[_NotNegative, _NotNegative], BeforeValidator(_two), AfterValidator(_ascending)]
_Stay = Annotated[Positive, Field(ge=1e-3)]
_Profile = Annotated[
    str | LatencyProfile,
    PlainValidator(_profile),
    PlainSerializer(lambda value: value if isinstance(value, str) else value.to_dict()),
]
_File = Annotated[Path, AfterValidator(lambda path: Path(os.path.expanduser(path)).absolute())]  # noqa: PTH111


class Scenario(Settings):
    """The system to simulate; by default the paper's. Times are in seconds. `docs/scenarios.md` explains each key."""

    kind = "scenario key"

    arrival_rate: Positive | None = 100.0
    burst_factors: Annotated[tuple[_NotNegative, Positive], BeforeValidator(_two)] = (1.0, 1.0)
    burst_seconds: Annotated[tuple[_Stay, _Stay], BeforeValidator(_two)] = (4.0, 2.0)
    trace: _File | None = None
    trace_unit: TimeUnit | None = None
    deadline: _Range = (0.5, 2.0)
    early_exit: bool = True
    accuracy: Annotated[_Range, AfterValidator(_fractions)] | None = None

    feature_bits: Positive = 10_000.0
    band_hz: Positive = 20e6
    snr_db: Annotated[Number, Field(ge=-200, le=200)] = 20.0
    path_loss: Annotated[Positive, Field(le=1)] = 1e-3
    fading_correlation: Annotated[Number, Field(ge=0, le=1)] = 0.0
    shadowing_db: Annotated[Number, Field(ge=0, le=100)] = 0.0

    profile: _Profile = "tx2"
    gpu_speed: Positive = 1.0
    slot: Positive = 0.25
    compute_slot: Positive | None = None
    carry_over: bool = True
    capacity: Annotated[Count, Field(le=MAX_CAPACITY)] | None = None
    epochs: Count | None = None

    def __init__(self, /, **keys: Any) -> None:
        super().__init__(**_with_own_rate(keys))

    def replace(self, /, **keys: Any) -> Self:
        """A copy with these keys changed. A new `trace` keeps its own rate unless `arrival_rate` comes with it."""
        return super().replace(**_with_own_rate(keys))

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.trace is None and self.arrival_rate is None:
            raise InputError("a scenario needs an arrival_rate or a trace.")
        if self.accuracy is not None and self.latency.accuracy is None:
            raise InputError("accuracy requirements need a profile that gives the accuracy of each exit.")
        if self.deadline[1] / self.period > MAX_EPOCHS_WAITED:
            raise InputError(f"a deadline may span {MAX_EPOCHS_WAITED:,} epochs. Raise slot or shorten deadline.")
        if self._most_arrivals(self.period) > 10 * MAX_CAPACITY or self.queue_capacity > MAX_CAPACITY:
            raise InputError(
                f"this load needs a queue of more than {MAX_CAPACITY:,} tasks. Lower arrival_rate, deadline or slot."
            )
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

    @cached_property
    def latency(self) -> LatencyProfile:
        """The profile at this `gpu_speed`."""
        profile = load_profile(self.profile) if isinstance(self.profile, str) else self.profile
        return profile if self.gpu_speed == 1 else profile.sped_up(self.gpu_speed)

    @cached_property
    def trace_arrivals(self) -> np.ndarray:
        """The trace's times at this `arrival_rate`; empty without a trace."""
        if self.trace is None:
            return np.empty(0)
        if self.arrival_rate is None:
            return load_trace(self.trace, unit=self.trace_unit).arrival
        arrival = load_trace(self.trace, unit=self.trace_unit or "s").arrival  # Rescaling cancels any unit.
        if not arrival[-1]:
            raise InputError(f"{self.trace}: all requests come at one time, so arrival_rate cannot rescale them.")
        return arrival / arrival[-1] * (len(arrival) / self.arrival_rate)

    @property
    def evaluation_epochs(self) -> int:
        """For how many epochs tasks arrive in an evaluation."""
        if self.epochs is None and self.trace is not None:
            return math.floor(self.trace_arrivals[-1] / self.period) + 1
        return self.epochs or EVALUATION_EPOCHS

    @cached_property
    def queue_capacity(self) -> int:
        """`capacity`, or else room for the peak load even if nobody is ever served."""
        if self.capacity is not None:
            return self.capacity
        low, high = self.deadline
        longest = max(high - self.slot, 0.0)
        if not self.carry_over:
            stay = self.period
        elif self.trace is not None:
            stay = longest
        else:
            stay = (max(low - self.slot, 0.0) + longest) / 2  # at least the mean
        return 8 * math.ceil(min(self._most_arrivals(stay) + 1, 2 * MAX_CAPACITY) / 8)

    def _most_arrivals(self, seconds: float) -> float:
        """In a span of this length: a trace's true maximum, or six standard deviations above the peak rate's mean."""
        if self.trace is not None:
            arrival = self.trace_arrivals
            return float((np.searchsorted(arrival, arrival + seconds, side="right") - np.arange(len(arrival))).max())
        mean = (self.arrival_rate or 0.0) * max(self.burst_factors) * seconds
        return mean + 6 * math.sqrt(mean) + 4


def _with_own_rate(keys: dict[str, Any]) -> dict[str, Any]:
    return keys if keys.get("trace") is None else {"arrival_rate": None} | keys
