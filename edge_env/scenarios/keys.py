"""A scenario's keys, and what can be checked and derived without opening a file."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from edge_env.checks import limits
from edge_env.checks.errors import InputError
from edge_env.checks.settings import Count, Number, Positive, Settings
from edge_env.inputs.decibels import SnrUnit
from edge_env.inputs.per_item import LatencyPer
from edge_env.reading.headers import TimeUnit
from edge_env.reading.in_memory import InMemoryTable
from edge_env.scenarios.network import Hotspot, Model, Server, Split, check_network
from edge_env.scenarios.values import (
    ColumnName,
    FractionRange,
    Fractions,
    NotNegative,
    ProfileSource,
    Range,
    SnrSource,
    Stay,
    TraceSource,
    Where,
    two,
)

GYMNASIUM_EPOCHS = 200
EVALUATION_EPOCHS = 2000
FILE_KEYS = ("trace", "snr_log", "profile")
"""The keys that can hold a path."""
LISTS = ("servers", "models", "splits")
_GO_WITH = {
    "trace": ("trace_unit", "trace_columns", "trace_where", "trace_table", "trace_part"),
    "snr_log": ("snr_column", "snr_where", "snr_table"),
    "servers": ("area", "hotspot"),
}
_REPLACES = {
    "trace": "arrival_rate",
    "coherence_seconds": "fading_correlation",
    "fading_correlation": "coherence_seconds",
}


class TraceColumns(Settings):
    """A request log's columns, where they lack their usual names. A number is a place, and an empty name none."""

    kind = "trace column role"
    time: ColumnName | None = None
    deadline: ColumnName | None = None
    deadline_at: ColumnName | None = None
    exit: ColumnName | None = None
    accuracy: ColumnName | None = None
    size: ColumnName | None = None
    snr: ColumnName | None = None
    count: ColumnName | None = None
    rate: ColumnName | None = None
    total: ColumnName | None = None
    model: ColumnName | None = None
    x: ColumnName | None = None
    y: ColumnName | None = None


class Keys(Settings):
    """The defaults are the paper's system. Times are in seconds. `docs/scenarios.md` explains each key."""

    kind = "scenario key"

    arrival_rate: Positive | None = 100.0
    burst_factors: Annotated[tuple[NotNegative, Positive], BeforeValidator(two)] = (1.0, 1.0)
    burst_seconds: Annotated[tuple[Stay, Stay], BeforeValidator(two)] = (4.0, 2.0)
    deadline: Range = (0.5, 2.0)
    early_exit: bool = True
    accuracy: FractionRange | None = None

    trace: TraceSource | None = None
    trace_unit: TimeUnit | None = None
    trace_columns: TraceColumns | None = None
    trace_where: Where | None = None
    trace_table: ColumnName | None = None
    trace_part: FractionRange | None = None
    trace_start: Literal["first", "random"] = "first"

    feature_bits: Positive = 10_000.0
    band_hz: Positive = 20e6
    snr_db: Annotated[Number, Field(ge=-200, le=200)] = 20.0
    path_loss: Annotated[Positive, Field(le=1)] = 1e-3
    fading_correlation: Annotated[Number, Field(ge=0, le=1)] = 0.0
    coherence_seconds: Positive | None = None
    shadowing_db: Annotated[Number, Field(ge=0, le=100)] = 0.0
    snr_log: SnrSource | None = None
    snr_column: ColumnName | None = None
    snr_where: Where | None = None
    snr_table: ColumnName | None = None
    snr_unit: Annotated[SnrUnit, BeforeValidator(lambda unit: str(unit).lower())] | None = None
    snr_missing: Number | None = None

    profile: ProfileSource = "tx2"
    profile_unit: TimeUnit | None = None
    profile_column: ColumnName | None = None
    profile_batch_column: ColumnName | None = None
    profile_where: Where | None = None
    profile_table: ColumnName | None = None
    profile_per: LatencyPer | None = None
    profile_shares: Fractions | None = None
    profile_accuracy: Fractions | None = None
    gpu_speed: Positive = 1.0
    compute_jitter: Annotated[Number, Field(ge=0, le=5)] = 0.0
    margin: Annotated[Number, Field(ge=0, le=1000)] = 0.0

    servers: Annotated[tuple[Server, ...], Field(max_length=limits.MAX_SERVERS)] | None = None
    area: Annotated[tuple[NotNegative, NotNegative], BeforeValidator(two)] | None = None
    hotspot: Hotspot | None = None
    path_loss_exponent: Annotated[Number, Field(ge=0, le=10)] = 3.76
    models: Annotated[tuple[Model, ...], Field(max_length=limits.MAX_MODELS)] | None = None
    splits: tuple[Split, ...] | None = None
    antennas: Annotated[Count, Field(le=limits.MAX_ANTENNAS)] = 1
    streams: Count = 1
    noma_level_db: Annotated[Number, Field(ge=-200, le=200)] | None = None

    slot: Positive = 0.25
    slot_overhead: NotNegative = 0.0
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
        for file, about in _GO_WITH.items():
            if getattr(self, file) in (None, ()) and (
                strays := [key for key in about if getattr(self, key) is not None]
            ):
                raise InputError(f"{strays[0]} has no effect without {file}. Set that too.")
        if self.snr_log is None and self.trace is None and (self.snr_unit or self.snr_missing is not None):
            raise InputError("snr_unit and snr_missing have no effect without snr_log or trace. Set one too.")
        may_have_a_table = isinstance(self.profile, Path | InMemoryTable) or self.servers or self.models
        for key in ("profile_where", "profile_table", "profile_per"):
            if getattr(self, key) and not may_have_a_table:
                raise InputError(f"{key} has no effect unless profile is a table. Set that too.")
        if self.coherence_seconds and self.fading_correlation:
            raise InputError("coherence_seconds and fading_correlation both say how fast a channel fades. Give one.")
        if self.slot_overhead >= self.slot:
            raise InputError(f"slot_overhead={self.slot_overhead:g} leaves nothing of slot={self.slot:g}. Lower it.")
        check_network(self)
        return self

    @property
    def route_shape(self) -> tuple[int, int, int]:
        """How many servers, uploads (the plain one and the splits) and NOMA layers. A route is one of each."""
        return len(self.servers or "1"), 1 + len(self.splits or ()), 1 + (self.noma_level_db is not None)

    @property
    def routes(self) -> int:
        return math.prod(self.route_shape)

    @property
    def is_network(self) -> bool:
        """Whether it has several routes or several models."""
        return self.routes > 1 or len(self.models or ()) > 1

    @property
    def deadlines(self) -> list[tuple[float, float]]:
        """Each model's."""
        return [model.deadline or self.deadline for model in self.models or ()] or [self.deadline]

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
    cleared = [key for file, about in _GO_WITH.items() if changes.get(file, "") is None for key in about]
    cleared += ["snr_unit", "snr_missing"] * (changes.get("snr_log", "") is None and keys.get("trace") is None)
    for key, replaced in _REPLACES.items():
        cleared += [replaced] * (changes.get(key) is not None)
    defaults = {key: None if key == "arrival_rate" else Keys.model_fields[key].default for key in cleared}
    found = keys | defaults | {key: value for key, value in changes.items() if "." not in key}
    for key in (key for key in changes if "." in key):
        table, inner = key.split(".", 1)
        found[table] = _with(table, found.get(table), inner, changes[key])
    return found


def _with(name: str, table: Any, key: str, value: Any) -> Any:
    """A table with one key changed. In a list of tables, `1.share` changes one, counted from 0, and `share` all."""
    if name not in LISTS:
        return (table.keys_and_values() if isinstance(table, Settings) else dict(table or {})) | {key: value}
    place, _, inner = key.rpartition(".")
    if not table or place not in ("", "*", *map(str, range(len(table)))):
        raise InputError(f"{name}.{key} is not among the scenario's {len(table or ())} {name}, which count from 0.")
    return [_with("", own, inner, value) if place in ("", "*", str(n)) else own for n, own in enumerate(table)]
