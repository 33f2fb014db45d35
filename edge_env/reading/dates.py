"""A column of dates, as whole microseconds since 1970."""

import re
import warnings
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta

import numpy as np
from dateutil import parser

from edge_env.reading.table import Column

_DOTTED = re.compile(r"(\d{4})[./](\d\d)[./](\d\d)[_ T](\d\d)[.:](\d\d)[.:](\d\d)")
_APACHE = re.compile(r"\[?(\d\d/[A-Za-z]{3}/\d{4}):(.*?)\]?$")
_DAY_AND_CLOCK = re.compile(r"(.+?)[ ,T]+(\d\d?):(\d\d(?::\d\d(?:[.,]\d+)?)?) ?([AaPp][Mm])?")
_NUMERIC_DAY = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]")
_YEAR_FIRST = re.compile(r"\d{4}\D")
_ZERO, _MICROSECOND = datetime(1970, 1, 1), timedelta(microseconds=1)


class _UnreadableError(Exception):
    """Holds the row and the cause."""


def microseconds(column: Column) -> np.ndarray:
    """Dates such as 03/04/2024 are read if just one order of day and month fits them all, or if both agree."""
    readings, failures = [], []
    for day_first in (False, True) if _NUMERIC_DAY.match(column.cells[0]) else (False,):
        try:
            readings.append(_read(column.cells, day_first))
        except _UnreadableError as failure:
            failures.append(failure.args)
    if not readings:
        raise column.error(*max(failures))
    differs = readings[0] - readings[0][0] != readings[-1] - readings[-1][0]
    if differs.any():
        raise column.error(int(differs.argmax()), "could be day first or month first. Write dates as 2024-04-03")
    return readings[0]


def _read(cells: list[str], day_first: bool) -> np.ndarray:
    days: dict[str, datetime | None] = {}
    zero, values = None, []
    for row, cell in enumerate(cells):
        day, _, clock = cell.rpartition(" ") if days else ("", "", "")
        date: datetime | None
        try:
            if clock[2:3] == ":" and (midnight := days.get(day)):
                date = datetime.combine(midnight, time.fromisoformat(clock))
            else:
                date = datetime.fromisoformat(cell)
        except ValueError:
            date = _quickly(cell, day_first, days) or (_slowly(cell, day_first) if ":" in cell else None)
        if date is None:
            raise _UnreadableError(row, "is not a time. Write a number, or a date such as 2024-04-03 12:00:00")
        zero = zero or _ZERO.replace(tzinfo=date.tzinfo and UTC)
        try:
            values.append((date - zero) // _MICROSECOND)
        except TypeError:
            raise _UnreadableError(row, "mixes times with and without a zone. Give it in every row or none") from None
    return np.array(values)


def _quickly(cell: str, day_first: bool, days: dict[str, datetime | None]) -> datetime | None:
    """The common spellings. A log has few days, so each is parsed once, and the clock by the ISO parser."""
    with suppress(ValueError):
        if parts := _DOTTED.match(cell):
            return datetime.fromisoformat("{}-{}-{} {}:{}:{}".format(*parts.groups()) + cell[parts.end() :])
        if cell.endswith((" UTC", " GMT")) and (date := _quickly(cell[:-4], day_first, days)):
            return date.replace(tzinfo=UTC)
        if parts := _DAY_AND_CLOCK.fullmatch(cell):
            day, hour, rest, half = parts.groups()
            if day not in days:
                days[day] = _slowly(day, day_first)
            hours = int(hour) % 12 + 12 * (half[0] in "Pp") if half else int(hour)
            if midnight := days[day]:
                return datetime.combine(midnight, time.fromisoformat(f"{hours:02}:{rest}"))
    return None


def _slowly(cell: str, day_first: bool) -> datetime | None:
    text = _APACHE.sub(r"\1 \2", cell)
    with suppress(ValueError, ArithmeticError, Warning), warnings.catch_warnings(action="error"):
        date = parser.parse(text, dayfirst=day_first and not _YEAR_FIRST.match(text), default=datetime(2000, 1, 1))
        # dateutil swaps day and month when the order it was asked for does not fit.
        if (numbers := _NUMERIC_DAY.match(text)) and date.day != int(numbers[2 - day_first]):
            return None
        date.utcoffset()  # raises for an impossible zone
        return date
    return None
