"""A scenario's keys, and what can be checked and derived without opening a file."""

import math
import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from edge_env.checks import limits
from edge_env.checks.errors import InputError
from edge_env.checks.settings import Count, Number, Positive, Settings
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs.profiles import BUILT_IN
from edge_env.reading.headers import TimeUnit

GYMNASIUM_EPOCHS = 200
EVALUATION_EPOCHS = 2000
FILE_KEYS = ("trace", "snr_log", "profile")
"""The keys that can hold a path."""
_ABOUT_A_FILE = {
    "trace": ("trace_unit", "trace_columns", "trace_part"),
    "snr_log": ("snr_column",),
}
_REPLACES = {
    "trace": "arrival_rate",
    "coherence_seconds": "fading_correlation",
    "fading_correlation": "coherence_seconds",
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


class Keys(Settings):
    """The defaults are the paper's system. Times are in seconds. `docs/scenarios.md` explains each key."""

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
    coherence_seconds: Positive | None = None
    shadowing_db: Annotated[Number, Field(ge=0, le=100)] = 0.0
    snr_log: _File | None = None
    snr_column: str | None = None

    profile: _Profile = "tx2"
    profile_unit: TimeUnit | None = None
    profile_column: str | None = None
    profile_shares: _Fractions | None = None
    profile_accuracy: _Fractions | None = None
    gpu_speed: Positive = 1.0
    compute_jitter: Annotated[Number, Field(ge=0, le=5)] = 0.0
    margin: Annotated[Number, Field(ge=0, le=1000)] = 0.0

    slot: Positive = 0.25
    slot_overhead: _NotNegative = 0.0
    compute_slot: Positive | None = None
    carry_over: bool = True
    capacity: Annotated[Count, Field(le=limits.MAX_CAPACITY)] | None = None
    epochs: Annotated[Count, Field(le=limits.MAX_EPOCHS)] | None = None

    def replace(self, /, **keys: Any) -> Self:
        """A copy with these keys changed. A new `trace` keeps its own rate unless `arrival_rate` comes with it."""
        return type(self)(**merged(self.keys_and_values(), keys)) if keys else self

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.trace is None and self.arrival_rate is None:
            raise InputError("a scenario needs an arrival_rate or a trace.")
        for file, about in _ABOUT_A_FILE.items():
            if getattr(self, file) is None and (strays := [key for key in about if getattr(self, key) is not None]):
                raise InputError(f"{strays[0]} has no effect without {file}. Set that too.")
        if self.coherence_seconds and self.fading_correlation:
            raise InputError("coherence_seconds and fading_correlation both say how fast a channel fades. Give one.")
        if self.slot_overhead >= self.slot:
            raise InputError(f"slot_overhead={self.slot_overhead:g} leaves nothing of slot={self.slot:g}. Lower it.")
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
    def upload_seconds(self) -> float:
        """The part of the upload slot that carries data."""
        return self.slot - self.slot_overhead

    @property
    def correlation(self) -> float:
        """Of a channel's gain from one epoch to the next, whichever key gives it."""
        return math.exp(-self.period / self.coherence_seconds) if self.coherence_seconds else self.fading_correlation

    @property
    def is_bursty(self) -> bool:
        return self.burst_factors[0] != self.burst_factors[1]


def merged(keys: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A key that is changed replaces the inherited one that says the same, and an unset file takes its keys along."""
    cleared = [key for file, about in _ABOUT_A_FILE.items() if changes.get(file, "") is None for key in about]
    for key, replaced in _REPLACES.items():
        cleared += [replaced] * (changes.get(key) is not None)
    defaults = {key: None if key == "arrival_rate" else Keys.model_fields[key].default for key in cleared}
    return keys | defaults | changes
