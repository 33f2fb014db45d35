"""A column of dates, as seconds since the earliest."""

import re
import warnings
from contextlib import suppress
from datetime import datetime

import numpy as np
from dateutil import parser

from edge_env.table import Column

_YEAR_FIRST = re.compile(r"\d{4}\D")
_HAS_CLOCK = re.compile(r"\d:\d\d")
_ANY_DAY = datetime(2000, 1, 1)


def seconds_of_dates(column: Column) -> np.ndarray:
    """Dates such as 03/04/2024 are read if just one order of day and month fits them all, or if both agree."""
    readings, failures = [], []
    for day_first in (False, True):
        try:
            readings.append(_seconds(column, day_first))
        except _UnreadableError as failure:
            failures.append(failure.args)
        if not failures and all(map(_YEAR_FIRST.match, column.cells)):
            break
    if not readings:
        raise column.error(*max(failures))
    if not np.array_equal(readings[0], readings[-1]):
        row = int(np.argmax(readings[0] != readings[-1]))
        raise column.error(row, "could be day first or month first. Write dates as 2024-04-03 12:00:00")
    return readings[0]


class _UnreadableError(Exception):
    """Holds the row and the cause."""


def _seconds(column: Column, day_first: bool) -> np.ndarray:
    dates: list[datetime] = []
    for row, cell in enumerate(column.cells):
        date = _parse(cell, day_first)
        if date is None:
            raise _UnreadableError(row, "is not a time. Write a number, or a date such as 2024-04-03 12:00:00")
        if dates and (date.tzinfo is None) != (dates[0].tzinfo is None):
            raise _UnreadableError(row, "mixes times with and without a zone. Give a zone in every row, or in none")
        dates.append(date)
    first = min(dates)
    return np.array([(date - first).total_seconds() for date in dates])


def _parse(cell: str, day_first: bool) -> datetime | None:
    if not _HAS_CLOCK.search(cell):
        return None
    with suppress(ValueError):
        return datetime.fromisoformat(cell)
    day_first = day_first and not _YEAR_FIRST.match(cell)
    with suppress(ValueError, OverflowError, Warning), warnings.catch_warnings(action="error"):
        date = parser.parse(cell, dayfirst=day_first, default=_ANY_DAY)
        # dateutil swaps day and month when the order it was asked for does not fit.
        if (numbers := re.match(r"(\d\d?)[-/.](\d\d?)[-/.]", cell)) and date.day != int(numbers[2 - day_first]):
            return None
        return date
    return None
