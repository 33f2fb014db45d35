"""The kinds of value that scenario keys take."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator

from edge_env.checks.precision import as_written
from edge_env.checks.settings import Count, Number, Positive
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs import channel_log, request_log, series
from edge_env.inputs.profiles import BUILT_IN
from edge_env.reading.in_memory import InMemoryTable, Source


def two(value: Any) -> Any:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        raise ValueError("give two numbers, such as [0.5, 2]")
    return value


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("give the lower number first")
    return pair


def fractions(values: tuple[float, ...]) -> tuple[float, ...]:
    if max(values, default=0) > 1:
        raise ValueError("give fractions, such as [0.6, 0.75], not percentages")
    return tuple(as_written(values).tolist())


def _absolute(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(path)).absolute()


def _source(value: Any, only_column: str | None = None) -> Source:
    return _absolute(value) if isinstance(value, str | os.PathLike) else InMemoryTable.of(value, only_column)


def _trace(value: Any) -> Source:
    return _source(series.as_request_table(value), request_log.ONLY_COLUMN)


def _snr_log(value: Any) -> Source:
    return _source(series.as_channel_table(value), channel_log.ONLY_COLUMN)


def _profile(value: Any) -> str | Source | LatencyProfile:
    if isinstance(value, str) and (value in BUILT_IN or not (Path(value).suffix or os.path.isfile(value))):
        return value
    if isinstance(value, dict) and "block_seconds" in value:
        if not set(value) <= {"block_seconds", "accuracy", "extra_seconds"}:
            raise ValueError("beside block_seconds, give only accuracy and extra_seconds")
        return LatencyProfile(**value)
    if not isinstance(value, str | os.PathLike | dict | InMemoryTable | LatencyProfile) and not hasattr(
        value, "columns"
    ):
        raise ValueError("give a name, a path, a LatencyProfile, a table of block_seconds, or columns")
    return value if isinstance(value, LatencyProfile) else _source(value)


def _stored(value: Any) -> Any:
    return value.to_dict() if isinstance(value, LatencyProfile | InMemoryTable) else str(value)


def _where(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError("give columns and their values, as in .Model=net_b")
    texts = {str(name): np.asarray(wanted, str).tolist() for name, wanted in value.items()}
    return {name: tuple(wanted) if isinstance(wanted, list) else wanted for name, wanted in texts.items()}


NotNegative = Annotated[Number, Field(ge=0, le=1e30)]
Range = Annotated[tuple[NotNegative, NotNegative], BeforeValidator(two), AfterValidator(_ascending)]
Fractions = Annotated[tuple[NotNegative, ...], AfterValidator(fractions)]
Stay = Annotated[Positive, Field(ge=1e-3)]
TraceSource = Annotated[Any, PlainValidator(_trace), PlainSerializer(_stored)]
SnrSource = Annotated[Any, PlainValidator(_snr_log), PlainSerializer(_stored)]
ProfileSource = Annotated[Any, PlainValidator(_profile), PlainSerializer(_stored)]
ColumnName = str | Count
Where = Annotated[dict[str, Any], BeforeValidator(_where)]
FractionRange = Annotated[Range, AfterValidator(fractions)]
