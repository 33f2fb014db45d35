"""A column of times, as dates or as numbers."""

from contextlib import suppress

import numpy as np

from edge_env.errors import InputError, notice
from edge_env.reading.column import Column
from edge_env.reading.dates import microseconds
from edge_env.reading.headers import PER_SECOND
from edge_env.reading.values import is_number, numbers, time_unit

NAMES = (
    *("arrival", "arrivaltime", "arrivals", "arrivedat", "requesttime", "timestamp", "datetime", "time"),
    *("createdat", "starttime", "ts", "t", "date", "s", "ms"),
)
"""The column's usual names, best first."""
_SPREADSHEET_DAYS = (36_526, 73_051)
"""The years 2000 to 2099."""


class NoUnitError(InputError):
    """Numbers that could be in any unit of time."""


def elapsed(column: Column, unit: str | None, any_unit: bool = False) -> tuple[np.ndarray, float, str]:
    """Seconds since the earliest, that time itself in seconds, and the unit. With `any_unit`, only ratios matter."""
    if not is_number(column.cells[0]):
        dates = microseconds(column)
        return (dates - dates.min()) / 1e6, dates.min() / 1e6, "dates"
    values, stated = numbers(column)
    unit = time_unit(column, stated, unit) or _unix_unit(values) or ("s" if any_unit else assumed_unit(column, values))
    since_first = values - values.min()
    if values.max() > 2**53:  # Nanoseconds since 1970 do not fit a float.
        with suppress(ValueError, OverflowError):
            whole = np.array([int(cell) for cell in column.cells], np.int64)
            since_first = (whole - whole.min()).astype(float)
    return since_first / PER_SECOND[unit], values.min() / PER_SECOND[unit], unit


def _unix_unit(values: np.ndarray) -> str | None:
    """If they are all Unix times from 2001 to 2096."""
    return next(
        (unit for unit, per in PER_SECOND.items() if values.min() >= 1e9 * per and values.max() < 4e9 * per), None
    )


def assumed_unit(column: Column, values: np.ndarray) -> str:
    """Logs in smaller units count in whole numbers, so fractions are taken as seconds, and said to be."""
    name = column.header.text
    way_out = f"Head it {name}_s or {name}_ms, or set trace_unit (unit= in load_trace) to s, ms, us or ns"
    if not np.nansum(values % 1):
        raise NoUnitError(f"{column.path}: the column {name!r} does not say its unit. {way_out}.")
    if np.nanmin(values) >= _SPREADSHEET_DAYS[0] and np.nanmax(values) < _SPREADSHEET_DAYS[1]:
        raise column.error(0, f"may be a spreadsheet's day number. Format the column as dates. Or: {way_out}")
    notice(column.path, f"reading {name!r} as seconds. If that is wrong: {way_out[0].lower()}{way_out[1:]}")
    return "s"
