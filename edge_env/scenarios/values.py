"""The kinds of value that scenario keys take, each with the function that checks it or brings it into form.

A check raises `ValueError` with advice, and `Settings` puts the key and its value in front of that.
"""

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
from edge_env.own_worlds.function import WorldFunction
from edge_env.reading.in_memory import InMemoryTable, Source


def two(value: Any) -> Any:
    """Return `value` as it is if it is a pair, and refuse anything else."""
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        raise ValueError("give two numbers, such as [0.5, 2]")
    return value


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("give the lower number first")
    return pair


def fractions(values: tuple[float, ...]) -> tuple[float, ...]:
    """Refuse percentages, and return `values` with any float32 read as the decimal that it stands for."""
    if max(values, default=0) > 1:
        raise ValueError("give fractions, such as [0.6, 0.75], not percentages")
    return tuple(as_written(values).tolist())


def _source(value: Any, only_column: str | None = None) -> Source:
    """An absolute path, or a copy of a table from Python. A bare array becomes the column `only_column`."""
    if isinstance(value, str | os.PathLike):
        return Path(os.path.expanduser(value)).absolute()
    return InMemoryTable.of(value, only_column)


def _trace(value: Any) -> Source:
    return _source(series.as_request_table(value), request_log.ONLY_COLUMN)


def _snr_log(value: Any) -> Source:
    return _source(series.as_channel_table(value), channel_log.ONLY_COLUMN)


def _profile(value: Any) -> str | Source | LatencyProfile:
    """A built-in profile's name, a ready profile, or the table to read one from."""
    if isinstance(value, LatencyProfile):
        return value
    if isinstance(value, str) and is_profile_name(value, file=value):
        return value
    if isinstance(value, dict) and "block_seconds" in value:
        if not set(value) <= {"block_seconds", "accuracy", "extra_seconds"}:
            raise ValueError("beside block_seconds, give only accuracy and extra_seconds")
        return LatencyProfile(**value)
    if isinstance(value, str | os.PathLike | dict | InMemoryTable) or hasattr(value, "columns"):
        return _source(value)
    raise ValueError("give a name, a path, a LatencyProfile, a table of block_seconds, or columns")


def is_profile_name(text: str, file: str | Path) -> bool:
    """Whether `text` is meant as a built-in profile's name, perhaps a mistyped one, and not as the path `file`."""
    if text in BUILT_IN:
        return True
    return not Path(text).suffix and not os.path.isfile(file)


def _stored(value: Any) -> Any:
    """A profile, a table or a path, in a form that JSON can hold."""
    if isinstance(value, LatencyProfile | InMemoryTable):
        return value.to_dict()
    return str(value)


def _where(value: Any) -> dict[str, Any]:
    """For each column, the text that a row must have there, or a tuple of the texts that it may have."""
    if not isinstance(value, Mapping):
        raise ValueError("give columns and their values, as in .Model=net_b")
    conditions = {}
    for column, wanted in value.items():
        texts = np.asarray(wanted, str).tolist()
        if isinstance(texts, list):
            texts = tuple(texts)  # A scenario must be hashable.
        conditions[str(column)] = texts
    return conditions


NotNegative = Annotated[Number, Field(ge=0, le=1e30)]
Decibels = Annotated[Number, Field(ge=-200, le=200)]
Stay = Annotated[Positive, Field(ge=1e-3)]
"""The mean seconds for which a bursty rate stays the same."""
Range = Annotated[tuple[NotNegative, NotNegative], BeforeValidator(two), AfterValidator(_ascending)]
Fractions = Annotated[tuple[NotNegative, ...], AfterValidator(fractions)]
FractionRange = Annotated[Range, AfterValidator(fractions)]

TraceSource = Annotated[Any, PlainValidator(_trace), PlainSerializer(_stored)]
SnrSource = Annotated[Any, PlainValidator(_snr_log), PlainSerializer(_stored)]
ProfileSource = Annotated[Any, PlainValidator(_profile), PlainSerializer(_stored)]
WorldSource = Annotated[Any, PlainValidator(WorldFunction.of), PlainSerializer(str)]
ColumnName = str | Count
"""A column or a table, by its name or by its place from 1."""
Where = Annotated[dict[str, Any], BeforeValidator(_where)]
