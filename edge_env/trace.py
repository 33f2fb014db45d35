"""Request logs: a CSV file with a column of request times."""

import math
import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from edge_env.arrays import frozen
from edge_env.dates import seconds_of_dates
from edge_env.errors import InputError, unknown
from edge_env.table import Column, read_column, words

TimeUnit: TypeAlias = Literal["s", "ms", "us", "ns"]
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_UNIT_WORDS = {
    word: unit
    for unit, spellings in {
        "s": "s sec secs seconds",
        "ms": "ms msec millis milliseconds",
        "us": "us µs μs usec micros microseconds",
        "ns": "ns nsec nanos nanoseconds",
    }.items()
    for word in spellings.split()
}
_NAMES = ("arrival", "arrivaltime", "arrivals", "arrivedat", "timestamp", "datetime", "time", "ts", "t", "date", "")
"""The usual names of the column, best first. The last is a header that is only a unit."""
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True, eq=False)
class Trace:
    arrival: np.ndarray
    """Seconds since the first request, ascending."""


def load_trace(path: str | os.PathLike[str], *, unit: TimeUnit | None = None) -> Trace:
    """Read a request log. `unit` is that of numeric times, where the header does not give it."""
    if unit is not None and unit not in _PER_SECOND:
        raise unknown("unit", unit, _PER_SECOND)
    wanted = "column of request times. Head it timestamp, time or arrival"
    column = read_column(Path(path), _time_column, wanted)
    if not column.cells:
        raise InputError(f"{path} holds no requests below its header.")
    seconds = _seconds_of_numbers(column, unit) if _NUMBER.fullmatch(column.cells[0]) else seconds_of_dates(column)
    return Trace(frozen(np.sort(seconds)))


def _time_column(headers: list[str]) -> int | None:
    names = [
        "".join(word for word in parts if word not in _UNIT_WORDS and word != "utc") if parts else None
        for parts in map(words, headers)
    ]
    return next((names.index(name) for name in _NAMES if name in names), None)


def _seconds_of_numbers(column: Column, unit: str | None) -> np.ndarray:
    values: list[float] = []
    for row, cell in enumerate(column.cells):
        if not _NUMBER.fullmatch(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
            raise column.error(row, "is not a number like the times above it. Correct or remove the row")
        values.append(value)
    _check_commas(column)
    times = np.array(values)
    return (times - times.min()) / _PER_SECOND[unit or _evident_unit(column, times)]


def _check_commas(column: Column) -> None:
    """A comma is read as a decimal mark, unless every one of them could as well separate thousands."""
    rows = [row for row, cell in enumerate(column.cells) if "," in cell]
    grouped = all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", column.cells[row]) for row in rows)
    if rows and grouped and column.delimiter != ";":
        raise column.error(rows[0], "is ambiguous. Write numbers with a decimal point and no thousands separator")


def _evident_unit(column: Column, times: np.ndarray) -> str:
    for word in words(column.header):
        if word in _UNIT_WORDS:
            return _UNIT_WORDS[word]
    for unit, per_second in _PER_SECOND.items():
        if times.min() >= 1e9 * per_second and times.max() < 4e9 * per_second:  # Unix time, from 2001 to 2096
            return unit
    way_out = (
        f"Head it {column.header}_s or {column.header}_ms, or set trace_unit (unit= in load_trace) to s, ms, us or ns"
    )
    if not any("." in cell or "," in cell for cell in column.cells):
        raise InputError(f"{column.path}: the column {column.header!r} does not say its unit. {way_out}.")
    warnings.warn(f"{column.path}: reading {column.header!r} as seconds. {way_out}.", stacklevel=4)
    return "s"
