"""Find a log's column of times, its *clock*, and read it as seconds, whether it holds dates or numbers."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.reading import dates
from edge_env.reading.column import Column
from edge_env.reading.headers import INDEX_HEADERS, PER_SECOND, REMEMBERED, Found, Header, Name, find, is_called
from edge_env.reading.values import is_number, numbers, time_unit

_NAMES = (
    *("arrival", "arrivaltime", "arrivedat", "timestamp", "datetime", "time", "createdat", "receivedat"),
    *("timereceived", "datereceived", "timeiso8601", "timelocal", "timeofday", "requesttime"),
    *("submissiontime", "submittime", "submittedat", "starttime"),
    *("arrivals", "ts", "t", "date", "s", "ms"),
)
"""The column's usual names, best first."""
_MOST_CANDIDATES = 4
"""The most columns with such names that are read, to choose among them by their cells."""
_NO_CLOCK = 0
_MAYBE_A_CLOCK = 1
_SURELY_A_CLOCK = 2
_SPREADSHEET_DAYS = (36_526, 73_051)
"""The day numbers that a spreadsheet gives the years 2000 to 2099."""
_COMPACT_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d[0-5]\d(\.\d+)?")
_COMPACT_CLOCK = re.compile(r"[0-2]\d[0-5]\d[0-5]\d")
_DURATION = re.compile(r"(\d+) days? (\d\d):(\d\d):(\d\d(?:\.\d+)?)")
"""A duration, as pandas writes it."""
_ROUNDED_BY_A_SPREADSHEET = re.compile(r"\d([.,]\d{1,5})?E\+\d\d")


class NoUnitError(InputError):
    """A column's times are numbers whose unit is unknown or cannot be used."""


class Times(NamedTuple):
    """A column of times, once it is read."""

    elapsed: np.ndarray
    """Seconds since the earliest."""
    earliest: float
    """The earliest time itself, in seconds. For dates and Unix times, that is since 1970."""
    clock: Literal["UTC", "dates without a zone", "times of day", "numbers"]
    """What kind of times they are. Two columns can be compared only if they are of one kind."""


def is_usual(header: Header) -> bool:
    """Whether a header is one of the usual names for a column of times."""
    return _rank(header) is not None


@lru_cache(maxsize=REMEMBERED)
def _rank(header: Header) -> int | None:
    """Find a header's rank among the usual names, with 0 as the best, or None. Any part in brackets is ignored."""
    stem = Header.of(re.split(r"[(\[]", header.text)[0]).name
    return next((rank for rank, name in enumerate(_NAMES) if is_called(header, name) or stem == name), None)


def candidates(headers: Sequence[Header], given: Name | None) -> Found:
    """Find the columns that may hold the time, or its day, for `take` to choose from.

    Args:
        headers: The table's headers.
        given: The user's name for the column of times, if any.

    Returns:
        Those columns, under the roles "time 0", "time 1" and so on, best first. A separate column of dates has the
        role "day", and a pandas index without a name has "index".
    """
    if given is not None:
        best = list(find(headers, {"time": ()}, {"time": given}).values())
    else:
        usual = [(place, header) for place, header in enumerate(headers) if is_usual(header)]
        best = sorted(usual, key=lambda each: _rank(each[1]) or 0)[:_MOST_CANDIDATES]
    found = {f"time {rank}": each for rank, each in enumerate(best)}
    if found:
        found |= find(headers, {"day": ("date", "day")}, {})
    if given is None:
        found |= _unnamed_index(headers)
    return found


def is_candidate(role: str) -> bool:
    """Whether `candidates` gave this role to a column that may hold the time."""
    return role.startswith("time ")


def _unnamed_index(headers: Sequence[Header]) -> Found:
    """Find the column in which pandas wrote an index without a name."""
    for place, header in enumerate(headers):
        if header.text in INDEX_HEADERS and (header.text or place == 0):
            return {"index": (place, Header.of("index"))}
    return {}


def take(columns: dict[str, Column]) -> Column | None:
    """Choose the column of times. Dates and Unix times win, since other times may be durations.

    Args:
        columns: A table's columns. The `candidates` are removed from them.

    Returns:
        The best candidate, or None if there is none.
    """
    day = columns.pop("day", None)
    clocks = [columns.pop(role) for role in list(columns) if is_candidate(role)]
    index = columns.pop("index", None)
    if index and _fitness(index) == _SURELY_A_CLOCK:  # Otherwise it may only number the rows.
        clocks.append(index)
    if not clocks:
        return None
    if day and not is_number(day.cells[0]) and not dates.has_clock(day.cells[0]):
        clocks = [_on_days(clock, day) for clock in clocks]
    best = max(clocks, key=_fitness)
    others = [clock for clock in clocks if clock is not best]
    least_fitness = max(_fitness(clocks[0]), _MAYBE_A_CLOCK)
    if rivals := [clock for clock in others if _fitness(clock) >= least_fitness]:
        notice(best.path, f"reading the times from {best.header.text!r}, and not from {rivals[0].header.text!r}")
    unused = [clock.header for clock in others if day is None or clock.cells != day.cells]
    return best._replace(beside=[*best.beside, *unused])


def _on_days(clocks: Column, days: Column) -> Column:
    """Join a column of times of day to the column of their days. Any other column is returned as it is."""
    if not dates.is_time_of_day(clocks.cells[0]):
        return clocks
    cells = [f"{day} {clock}" for day, clock in zip(days.cells, clocks.cells, strict=True)]
    return clocks._replace(
        cells=cells, header=clocks.header._replace(text=f"{days.header.text} and {clocks.header.text}")
    )


def _fitness(column: Column) -> int:
    """Judge by its first cell how surely a column is a clock."""
    first = column.cells[0]
    if is_number(first):
        is_unix_time = len(re.split(r"[.,]", first)[0]) >= 10
        is_index_of_durations = column.header.name == "index" and first.endswith("s")
        if is_unix_time or is_index_of_durations or column.header.name in _NAMES[:3]:
            return _SURELY_A_CLOCK
        return _MAYBE_A_CLOCK
    if dates.is_time_of_day(first):
        return _MAYBE_A_CLOCK
    if dates.has_clock(first):
        return _SURELY_A_CLOCK
    return _NO_CLOCK


def read(column: Column, unit: str | None, any_unit: bool = False) -> Times:
    """Read a column of dates or numbers.

    Args:
        column: The times.
        unit: The unit that the user gave for numbers, if any.
        any_unit: Whether only the ratios between the times matter, so that the unit need not be known.

    Returns:
        The times in seconds, and their clock.
    """
    if _COMPACT_DATE.fullmatch(column.cells[0]) and not unit and column.header.unit not in PER_SECOND:
        column = column._replace(cells=[f"{cell[:8]}T{cell[8:]}" for cell in column.cells])
    if _DURATION.fullmatch(column.cells[0]):
        return _numeric(_in_seconds(column), None, any_unit)
    first = column.cells[0]
    if is_number(first):
        return _numeric(column, unit, any_unit)
    moments = dates.microseconds(column)
    if not (moments % dates.DAY).any():
        notice(column.path, f"{column.header.text!r} holds days, but no times of day")
    elapsed = (moments - moments.min()) / 1e6
    earliest = moments.min() / 1e6
    if dates.is_time_of_day(first):
        return Times(elapsed, earliest, "times of day")
    if dates.has_zone(first) or column.header.unit == "utc":
        return Times(elapsed, earliest, "UTC")
    return Times(elapsed, earliest, "dates without a zone")


def _in_seconds(durations: Column) -> Column:
    """Turn cells such as `0 days 00:01:30` into seconds. Any other cell stays, and is then refused."""
    cells = list(durations.cells)
    for row, cell in enumerate(cells):
        if parts := _DURATION.fullmatch(cell):
            days, hours, minutes, seconds = map(float, parts.groups())
            cells[row] = str(((24 * days + hours) * 60 + minutes) * 60 + seconds)
    return durations._replace(cells=cells, header=durations.header._replace(unit="s"))


def _numeric(column: Column, unit: str | None, any_unit: bool) -> Times:
    """Read a column of times that are numbers."""
    values, stated = numbers(column)
    if (
        _ROUNDED_BY_A_SPREADSHEET.fullmatch(column.cells[0])
        and values[0] > 1e9
        and len(np.unique(values)) < len(values)
    ):
        raise column.error(0, "has lost its digits, as in a spreadsheet's short format. Export the full numbers")
    if column.header.text == "msec" and unix_unit(values):  # nginx's, which is in seconds
        stated = None
    per_second = PER_SECOND[_unit_of(column, values, time_unit(column, stated, unit), any_unit)]
    elapsed = _since_earliest(column, values) / per_second
    earliest = values.min() / per_second
    if unix_unit(values):
        return Times(elapsed, earliest, "UTC")
    return Times(elapsed, earliest, "numbers")


def _since_earliest(column: Column, values: np.ndarray) -> np.ndarray:
    """Subtract the earliest time from a column's `values`, without the noise of their rounding to floats."""
    if values.max() > 2**53:  # Nanoseconds since 1970 do not fit a float.
        with suppress(ValueError, OverflowError):
            whole = np.array([int(cell) for cell in column.cells], np.int64)
            return (whole - whole.min()).astype(float)
    differences = values - values.min()
    if values.min() and values.max() <= 2**43:
        # A difference has only as many true decimals as a float has left for the larger numbers.
        noise = 4 * np.spacing(np.abs(values).max())
        true_decimals = int(np.floor(-np.log10(noise)))
        return differences.round(min(true_decimals, 100))
    return differences


def _unit_of(column: Column, values: np.ndarray, said: str | None, any_unit: bool) -> str:
    """Decide the unit of numeric times. `said` is the one that the header, the cells or the user gave."""
    by_size = unix_unit(values)
    if said == "s" and by_size not in (None, "s"):  # As seconds, they would be over 30,000 years.
        notice(column.path, f"reading {column.header.text!r} in {by_size}, since it holds Unix times of that size")
        said = None
    if known := said or by_size:
        return known
    if any_unit:
        return "s"
    return assumed_unit(column, values)


def unix_unit(values: np.ndarray) -> str | None:
    """Return the unit ("s", "ms", "us" or "ns") in which all `values` are Unix times from 2001 to 2096, or None."""
    for unit, per_second in PER_SECOND.items():
        if values.min() >= 1e9 * per_second and values.max() < 4e9 * per_second:
            return unit
    return None


def says_gaps(header: Header) -> bool:
    """Whether a header says that its column holds the time from each row to the next, as `interarrival_ms` does."""
    return bool(re.search(r"\b(inter ?arrivals?|iats?|gaps?)\b", header.phrase))


def is_in_large_unit(header: Header) -> bool:
    """Whether a header ends in minutes, hours or days."""
    return bool(re.search(r"(?<![a-z])(mins?|minutes?|h|hours?|days?)\W*$", f"{header.text} {header.below}".lower()))


def assumed_unit(column: Column, values: np.ndarray) -> str:
    """Assume seconds for times without a unit, with a notice, or raise `NoUnitError`.

    Only fractions are taken for seconds, since logs in smaller units count in whole numbers.

    Args:
        column: The times, for its header and for messages.
        values: Its numbers.

    Returns:
        Always "s".
    """
    name = column.header.text
    way_out = "Add --set trace_unit=s (unit= in load_trace), or ms, us or ns"
    if is_in_large_unit(column.header):
        raise NoUnitError(f"{column.path}: the column {name!r} is in too large a unit. Convert it to seconds.")
    if len(values) > 20 and all(map(_COMPACT_CLOCK.fullmatch, column.cells)):
        raise NoUnitError(f"{column.path}: the column {name!r} looks like HHMMSS. Write times as 2024-04-03 12:00:00.")
    if not np.nansum(values % 1):
        raise NoUnitError(f"{column.path}: the column {name!r} does not say its unit. {way_out}.")
    if np.nanmin(values) >= _SPREADSHEET_DAYS[0] and np.nanmax(values) < _SPREADSHEET_DAYS[1]:
        raise column.error(0, f"may be a spreadsheet's day number. Format the column as dates. Or: {way_out}")
    notice(column.path, f"reading {name!r} as seconds. If that is wrong: {way_out[0].lower()}{way_out[1:]}")
    return "s"
