"""Request logs: when requests came, and optionally what each asked for."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from edge_env.arrays import frozen
from edge_env.errors import InputError, unknown
from edge_env.limits import MAX_EXITS
from edge_env.reading import times
from edge_env.reading.column import MISSING, Column
from edge_env.reading.dates import is_time_of_day
from edge_env.reading.headers import BITS, PER_SECOND, Found, Header, TimeUnit, find
from edge_env.reading.table import read_table
from edge_env.reading.values import is_number, numbers, require, time_unit

SNR_NAMES = ("snr", "sinr", "rssnr", "db")
_NAMES = {
    "time": times.NAMES,
    "deadline": ("deadline", "relativedeadline", "slo", "latencyrequirement", "maxlatency", "deadlineat"),
    "exit": ("exit", "exitpoint", "exitindex"),
    "accuracy": ("accuracy", "minaccuracy", "requiredaccuracy", "targetaccuracy", "accuracyrequirement"),
    "size": ("size", "featuresize", "feature", "payloadsize", "payload", "bits", "bytes"),
    "snr": SNR_NAMES,
}


@dataclass(frozen=True, eq=False)
class Trace:
    """A value for each request, in arrival order. An optional column is None if absent, and NaN in its gaps."""

    arrival: np.ndarray
    """Seconds since the first request, ascending."""
    deadline: np.ndarray | None = None
    """Seconds after the arrival."""
    exit: np.ndarray | None = None
    accuracy: np.ndarray | None = None
    bits: np.ndarray | None = None
    snr_db: np.ndarray | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """The header that each role was read from."""


def load_trace(
    path: str | os.PathLike[str], *, unit: TimeUnit | None = None, columns: Mapping[str, str | None] | None = None
) -> Trace:
    """Read a request log. `unit` is that of numeric times, and `columns` names columns by role: {"time": "sent"}."""
    return read_trace(Path(path), unit, columns or {}, any_unit=False)


def read_trace(path: Path, unit: str | None, named: Mapping[str, str | None], any_unit: bool) -> Trace:
    """With `any_unit` the log is about to be rescaled, so the unit of its times need not be known."""
    if roles := [role for role in named if role not in _NAMES]:
        raise unknown("trace column role", roles[0], _NAMES)

    def pick(headers: Sequence[Header]) -> Found | None:
        found = find(headers, _NAMES, named)
        if not found or "time" not in found:
            return None
        if (
            named.get("time") is None
            and (days := find(headers, {"day": ("date", "day")}, {}))
            and days["day"] != found["time"]
        ):
            found |= days
        return found

    given = " and ".join(repr(name) for name in named.values() if name)
    wanted = f"request times and {given}" if given else "request times. Head them timestamp, or set trace_columns.time"
    columns = read_table(path, pick, wanted)
    clock, day = columns["time"], columns.pop("day", None)
    if day and is_time_of_day(clock.cells[0]):  # The date and the time of day stand in two columns.
        clock = clock._replace(cells=[f"{date} {time}" for date, time in zip(day.cells, clock.cells, strict=True)])
    absolute = "deadline" in columns and columns["deadline"].header.name == "deadlineat"
    arrival, first, _ = times.elapsed(clock, unit, any_unit and not absolute)
    readers = {
        "deadline": ("deadline", lambda column: _deadlines(column, arrival, first, unit)),
        "exit": ("exit", _exits),
        "accuracy": ("accuracy", _accuracies),
        "size": ("bits", _bits),
        "snr": ("snr_db", decibels),
    }
    order = np.argsort(arrival, kind="stable")
    values = {name: frozen(read(columns[role])[order]) for role, (name, read) in readers.items() if role in columns}
    return Trace(frozen(arrival[order]), **values, columns={role: c.header.text for role, c in columns.items()})


def _deadlines(column: Column, arrival: np.ndarray, first: float, unit: str | None) -> np.ndarray:
    """Numbers count from the arrival. Dates, and numbers headed deadline_at, are on the log's own clock."""
    example = next((cell for cell in column.cells if cell.lower() not in MISSING), None)
    seconds = np.full(len(arrival), np.nan)
    if example and (column.header.name == "deadlineat" or not is_number(example)):
        rows = [row for row, cell in enumerate(column.cells) if cell.lower() not in MISSING]
        filled = column._replace(cells=[column.cells[row] for row in rows], lines=[column.lines[row] for row in rows])
        since_earliest, earliest, _ = times.elapsed(filled, None if column.header.unit else unit)
        seconds[rows] = (since_earliest + (earliest - first) - arrival[rows]).round(6)
    elif example:
        values, stated = numbers(column, gaps=True)
        seconds = values / PER_SECOND[time_unit(column, stated, None) or unit or times.assumed_unit(column, values)]
        known = np.flatnonzero(~np.isnan(seconds))
        if column.header.name == "deadline" and _follows(seconds[known], first + arrival[known]):
            cause = "grows with the arrivals. Head it deadline_at if it is a time, or slo if a duration"
            raise column.error(known[-1], cause)
    require(column, ~(seconds < 0), "is before its request. Correct or remove the row")
    return seconds


def _follows(deadlines: np.ndarray, arrivals: np.ndarray) -> bool:
    lead = deadlines - arrivals
    return len(lead) > 9 and lead.min() > 0 and np.ptp(lead) < np.ptp(deadlines) / 2


def _exits(column: Column) -> np.ndarray:
    exits, _ = numbers(column, gaps=True)
    require(column, np.isnan(exits) | np.isin(exits, range(1, MAX_EXITS + 1)), "is not an exit. They count from 1")
    return exits


def _accuracies(column: Column) -> np.ndarray:
    values, unit = numbers(column, gaps=True)
    fractions = values / 100 if unit == "%" or not (values <= 1).any() else values
    require(column, ~((fractions < 0) | (fractions > 1)), "is no accuracy. Use fractions throughout, or percentages")
    return fractions


def _bits(column: Column) -> np.ndarray:
    values, unit = numbers(column, gaps=True)
    if unit not in BITS:
        name = column.header.text
        raise InputError(
            f"{column.path}: the column {name!r} does not say its unit. Head it size_bits or size_bytes, or set "
            f'trace_columns.size to "{name} [bytes]", or to "" to ignore it.'
        )
    require(column, ~((values < 0) | (values > 1e15)), "is not a size. Correct or remove the row")
    return values * BITS[unit]


def decibels(column: Column) -> np.ndarray:
    values, _ = numbers(column, gaps=True)
    require(column, ~(np.abs(values) > 200), "is not an SNR in dB. Write - where there was no reading")
    return values
