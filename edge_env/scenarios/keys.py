"""A scenario's keys, and what can be checked and derived without opening a file."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from edge_env.checks import limits
from edge_env.checks.errors import InputError
from edge_env.checks.settings import Count, Number, Positive, Settings
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs import channel_log, request_log
from edge_env.inputs.decibels import SnrUnit
from edge_env.inputs.profiles import BUILT_IN
from edge_env.reading.given import Given, Source
from edge_env.reading.headers import TimeUnit

GYMNASIUM_EPOCHS = 200
EVALUATION_EPOCHS = 2000
FILE_KEYS = ("trace", "snr_log", "profile")
"""The keys that can hold a path."""
_ABOUT_A_FILE = {
    "trace": ("trace_unit", "trace_columns", "trace_where", "trace_part"),
    "snr_log": ("snr_column", "snr_where"),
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


def _source(value: Any, only_column: str | None = None) -> Source:
    return _absolute(value) if isinstance(value, str | os.PathLike) else Given.of(value, only_column)


def _profile(value: Any) -> str | Source | LatencyProfile:
    if isinstance(value, str) and (value in BUILT_IN or not (Path(value).suffix or os.path.isfile(value))):
        return value
    if isinstance(value, dict) and "block_seconds" in value:
        if not set(value) <= {"block_seconds", "accuracy", "extra_seconds"}:
            raise ValueError("beside block_seconds, give only accuracy and extra_seconds")
        return LatencyProfile(**value)
    if not isinstance(value, str | os.PathLike | dict | Given | LatencyProfile) and not hasattr(value, "columns"):
        raise ValueError("give a name, a path, a LatencyProfile, a table of block_seconds, or columns")
    return value if isinstance(value, LatencyProfile) else _source(value)


def _stored(value: Any) -> Any:
    return value.to_dict() if isinstance(value, LatencyProfile | Given) else str(value)


def _where(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError("give columns and their values, as in .Model=net_b")
    texts = {str(name): np.asarray(wanted, str).tolist() for name, wanted in value.items()}
    return {name: tuple(wanted) if isinstance(wanted, list) else wanted for name, wanted in texts.items()}


_NotNegative = Annotated[Number, Field(ge=0, le=1e30)]
_Range = Annotated[tuple[_NotNegative, _NotNegative], BeforeValidator(_two), AfterValidator(_ascending)]
_Fractions = Annotated[tuple[_NotNegative, ...], AfterValidator(_fractions)]
_Stay = Annotated[Positive, Field(ge=1e-3)]
_Trace = Annotated[Any, PlainValidator(lambda value: _source(value, request_log.ONLY_COLUMN)), PlainSerializer(_stored)]
_Snr = Annotated[Any, PlainValidator(lambda value: _source(value, channel_log.ONLY_COLUMN)), PlainSerializer(_stored)]
_Profile = Annotated[Any, PlainValidator(_profile), PlainSerializer(_stored)]
_Name = str | Count
_Where = Annotated[dict[str, Any], BeforeValidator(_where)]


class TraceColumns(Settings):
    """A request log's columns, where they lack their usual names. A number is a place, and an empty name none."""

    kind = "trace column role"
    time: _Name | None = None
    deadline: _Name | None = None
    exit: _Name | None = None
    accuracy: _Name | None = None
    size: _Name | None = None
    snr: _Name | None = None
    count: _Name | None = None
    rate: _Name | None = None
    total: _Name | None = None


class Keys(Settings):
    """The defaults are the paper's system. Times are in seconds. `docs/scenarios.md` explains each key."""

    kind = "scenario key"

    arrival_rate: Positive | None = 100.0
    burst_factors: Annotated[tuple[_NotNegative, Positive], BeforeValidator(_two)] = (1.0, 1.0)
    burst_seconds: Annotated[tuple[_Stay, _Stay], BeforeValidator(_two)] = (4.0, 2.0)
    deadline: _Range = (0.5, 2.0)
    early_exit: bool = True
    accuracy: Annotated[_Range, AfterValidator(_fractions)] | None = None

    trace: _Trace | None = None
    trace_unit: TimeUnit | None = None
    trace_columns: TraceColumns | None = None
    trace_where: _Where | None = None
    trace_part: Annotated[_Range, AfterValidator(_fractions)] | None = None
    trace_start: Literal["first", "random"] = "first"

    feature_bits: Positive = 10_000.0
    band_hz: Positive = 20e6
    snr_db: Annotated[Number, Field(ge=-200, le=200)] = 20.0
    path_loss: Annotated[Positive, Field(le=1)] = 1e-3
    fading_correlation: Annotated[Number, Field(ge=0, le=1)] = 0.0
    coherence_seconds: Positive | None = None
    shadowing_db: Annotated[Number, Field(ge=0, le=100)] = 0.0
    snr_log: _Snr | None = None
    snr_column: _Name | None = None
    snr_where: _Where | None = None
    snr_unit: Annotated[SnrUnit, BeforeValidator(lambda unit: str(unit).lower())] | None = None
    snr_missing: Number | None = None

    profile: _Profile = "tx2"
    profile_unit: TimeUnit | None = None
    profile_column: _Name | None = None
    profile_batch_column: _Name | None = None
    profile_where: _Where | None = None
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
        if self.snr_log is None and self.trace is None and (self.snr_unit or self.snr_missing is not None):
            raise InputError("snr_unit and snr_missing have no effect without snr_log or trace. Set one too.")
        if self.profile_where and not isinstance(self.profile, Path | Given):
            raise InputError("profile_where has no effect unless profile is a table. Set that too.")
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
    cleared += ["snr_unit", "snr_missing"] * (changes.get("snr_log", "") is None and keys.get("trace") is None)
    for key, replaced in _REPLACES.items():
        cleared += [replaced] * (changes.get(key) is not None)
    defaults = {key: None if key == "arrival_rate" else Keys.model_fields[key].default for key in cleared}
    found = keys | defaults | {key: value for key, value in changes.items() if "." not in key}
    for key in (key for key in changes if "." in key):
        table, inner = key.split(".", 1)
        found[table] = _with(found.get(table), inner, changes[key])
    return found


def _with(table: Any, key: str, value: Any) -> Any:
    """A table with one key changed, as by `trace_columns.time`."""
    return (table.keys_and_values() if isinstance(table, Settings) else dict(table or {})) | {key: value}
