"""Which column holds a log's times, and what they are, as dates or as numbers."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.reading import dates
from edge_env.reading.column import Column
from edge_env.reading.headers import PER_SECOND, Found, Header, Name, find, is_called
from edge_env.reading.values import is_number, numbers, time_unit

_NAMES = (
    *("arrival", "arrivaltime", "arrivedat", "timestamp", "datetime", "time", "createdat", "receivedat"),
    *("timereceived", "datereceived", "timeiso8601", "timelocal", "timeofday", "requesttime", "starttime"),
    *("arrivals", "ts", "t", "date", "s", "ms"),
)
"""The column's usual names, best first."""
_MOST_CANDIDATES = 4
_SPREADSHEET_DAYS = (36_526, 73_051)
"""The years 2000 to 2099."""
_COMPACT_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d[0-5]\d(\.\d+)?")
_COMPACT_CLOCK = re.compile(r"[0-2]\d[0-5]\d[0-5]\d")
_ROUNDED = re.compile(r"\d([.,]\d{1,5})?E\+\d\d")


class NoUnitError(InputError):
    """Numbers that could be in any unit of time."""


class Times(NamedTuple):
    elapsed: np.ndarray
    """Seconds since the earliest."""
    earliest: float
    clock: Literal["UTC", "dates without a zone", "times of day", "numbers"]
    """Times can be compared only on one clock."""


def candidates(headers: Sequence[Header], given: Name | None) -> Found:
    """The columns that may hold the time, or its day, for `take` to choose from."""
    if given is not None:
        found = list(find(headers, {"time": ()}, {"time": given}).values())
    else:
        named = [(place, h, Header.of(re.split(r"[(\[]", h.text)[0]).name) for place, h in enumerate(headers)]
        found = [(place, h) for name in _NAMES for place, h, stem in named if is_called(h, name) or stem == name]
    best = dict(found[:_MOST_CANDIDATES])
    day = find(headers, {"day": ("date", "day")}, {}) if best else None
    return {f"time {rank}": each for rank, each in enumerate(best.items())} | (day or {})


def take(columns: dict[str, Column]) -> Column | None:
    """Remove the candidates, and return the best. Dates and Unix times win, since other times may be durations."""
    day = columns.pop("day", None)
    found = [columns.pop(role) for role in list(columns) if role.startswith("time ")]
    if day and not is_number(day.cells[0]) and not dates.has_clock(day.cells[0]):
        found = [_on_days(column, day) if dates.is_time_of_day(column.cells[0]) else column for column in found]
    if not found:
        return None
    best = max(found, key=_fitness)
    if rivals := [c for c in found if c is not best and _fitness(c) >= max(_fitness(found[0]), 1)]:
        notice(best.path, f"reading the times from {best.header.text!r}, and not from {rivals[0].header.text!r}")
    unused = [c.header for c in found if c is not best and not (day and c.cells == day.cells)]
    return best._replace(beside=[*best.beside, *unused])


def _on_days(clocks: Column, days: Column) -> Column:
    cells = [f"{day} {clock}" for day, clock in zip(days.cells, clocks.cells, strict=True)]
    return clocks._replace(
        cells=cells, header=clocks.header._replace(text=f"{days.header.text} and {clocks.header.text}")
    )


def _fitness(column: Column) -> int:
    first = column.cells[0]
    if is_number(first):
        return 2 if len(re.split(r"[.,]", first)[0]) >= 10 or column.header.name in _NAMES[:3] else 1
    return 1 if dates.is_time_of_day(first) else 2 if dates.has_clock(first) else 0


def read(column: Column, unit: str | None, any_unit: bool = False) -> Times:
    """With `any_unit`, only the ratios between the times matter."""
    if _COMPACT_DATE.fullmatch(column.cells[0]) and not unit and column.header.unit not in PER_SECOND:
        column = column._replace(cells=[f"{cell[:8]}T{cell[8:]}" for cell in column.cells])
    if is_number(column.cells[0]):
        return _numeric(column, unit, any_unit)
    moments, first = dates.microseconds(column), column.cells[0]
    if not (moments % dates.DAY).any():
        notice(column.path, f"{column.header.text!r} holds days, but no times of day")
    elapsed, earliest = (moments - moments.min()) / 1e6, moments.min() / 1e6
    if dates.is_time_of_day(first):
        return Times(elapsed, earliest, "times of day")
    return Times(
        elapsed, earliest, "UTC" if dates.has_zone(first) or column.header.unit == "utc" else "dates without a zone"
    )


def _numeric(column: Column, unit: str | None, any_unit: bool) -> Times:
    values, stated = numbers(column)
    if _ROUNDED.fullmatch(column.cells[0]) and values[0] > 1e9 and len(np.unique(values)) < len(values):
        raise column.error(0, "has lost its digits, as in a spreadsheet's short format. Export the full numbers")
    if column.header.text == "msec" and _unix_unit(values):  # nginx's, which is in seconds
        stated = None
    unit = time_unit(column, stated, unit) or _unix_unit(values) or ("s" if any_unit else assumed_unit(column, values))
    since_first = values - values.min()
    if (
        values.min() and values.max() <= 2**43
    ):  # The difference has only as many true digits as a float left for the larger numbers.
        since_first = since_first.round(min(int(np.floor(-np.log10(4 * np.spacing(np.abs(values).max())))), 100))
    if values.max() > 2**53:  # Nanoseconds since 1970 do not fit a float.
        with suppress(ValueError, OverflowError):
            whole = np.array([int(cell) for cell in column.cells], np.int64)
            since_first = (whole - whole.min()).astype(float)
    per_second = PER_SECOND[unit]
    return Times(since_first / per_second, values.min() / per_second, "UTC" if _unix_unit(values) else "numbers")


def _unix_unit(values: np.ndarray) -> str | None:
    """If they are all Unix times from 2001 to 2096."""
    return next(
        (unit for unit, per in PER_SECOND.items() if values.min() >= 1e9 * per and values.max() < 4e9 * per), None
    )


def assumed_unit(column: Column, values: np.ndarray) -> str:
    """Logs in smaller units count in whole numbers, so fractions are taken as seconds, and said to be."""
    name = column.header.text
    way_out = "Add --set trace_unit=s (unit= in load_trace), or ms, us or ns"
    if re.search(r"(?<![a-z])(mins?|minutes?|h|hours?|days?)\W*$", name.lower()):
        raise NoUnitError(f"{column.path}: the column {name!r} is in too large a unit. Convert it to seconds.")
    if len(values) > 20 and all(map(_COMPACT_CLOCK.fullmatch, column.cells)):
        raise NoUnitError(f"{column.path}: the column {name!r} looks like HHMMSS. Write times as 2024-04-03 12:00:00.")
    if not np.nansum(values % 1):
        raise NoUnitError(f"{column.path}: the column {name!r} does not say its unit. {way_out}.")
    if np.nanmin(values) >= _SPREADSHEET_DAYS[0] and np.nanmax(values) < _SPREADSHEET_DAYS[1]:
        raise column.error(0, f"may be a spreadsheet's day number. Format the column as dates. Or: {way_out}")
    notice(column.path, f"reading {name!r} as seconds. If that is wrong: {way_out[0].lower()}{way_out[1:]}")
    return "s"
