"""A column of dates, as whole microseconds since 1970."""

import re
import warnings
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from itertools import repeat
from operator import floordiv, sub

import numpy as np
from dateutil import parser

from edge_env.reading.column import Column
from edge_env.reading.time_of_day import AS_ISO, DOTTED, HOUR, split_clocks

_RESPELLINGS = (
    (DOTTED, AS_ISO),
    (re.compile(r"^(\d{4}-\d\d-\d\d)[_ ](\d\d)[-.](\d\d)$"), r"\1 \2:\3"),  # not an hour with a zone or a fraction
    (re.compile(r"(?<=\S)\[[\w/]+\]$|^\[|\]$|@"), ""),  # Java's zone, brackets, and Kibana's @
    (re.compile(r"(\d\d/[A-Za-z]{3}/\d{4}):"), r"\1 "),  # Apache's
    # After a zone's name, dateutil would turn an offset's sign round.
    (re.compile(r"(?i)(:\d\d(?:[.,]\d+)?(?:\s*[ap]m)?)\s*\(?(?![ap]m\b)[a-z][a-z_/]*\s*([+-]\d[\d:]*)\)?"), r"\1 \2"),
    (re.compile(r"([+-]\d\d:?\d\d) (?:\(.*\)|[A-Z]+)$"), r"\1"),  # an offset needs no name
)
"""Spellings that the parsers would refuse or misread, each with its replacement."""
_ZONES = {"UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_ZONES |= {"MEZ": 1, "MESZ": 2, "MSK": 3, "SGT": 8, "HKT": 8, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11}
_ZONES |= {"EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
"""Hours east of UTC. CST is also China's, but one offset throughout a log changes no time between its rows."""
_NUMERIC_DAY = re.compile(r"(?<![^\s,\[])(\d\d?)[-/.](\d\d?)(?=[-/.\s,]|$)")
"""The first two numbers of a date such as 03/04/2024."""
_YEAR = re.compile(r"(?<![\d.,:+])(19|20)\d\d|\.(19|20)\d\d\b")
_MINUTES_FIRST = re.compile(r"\d\d?:\d\d[.,]\d+")
"""A time such as 30:05.2, as a spreadsheet shortens it."""
_MICROSECOND = timedelta(microseconds=1)
_CHUNK = 50_000
"""How many cells go to `split_clocks` at once. It bounds the memory."""
_LONGEST_DATE = 200
"""The most characters in a date. dateutil is slow on longer text."""
DAY = 24 * HOUR
_LEAP_DAY = 11_016
"""29 February 2000, in days since 1970. A date without a year is given that year."""


class _UnreadableError(Exception):
    """A cell is no date, in the order of day and month that was tried."""

    def __init__(self, row: int, cause: str) -> None:
        self.row = row
        self.cause = cause


def microseconds(column: Column) -> np.ndarray:
    """Read a column of dates.

    Dates such as 03/04/2024 are read if just one order of day and month fits them all, or if both orders give the same
    times between the rows.

    Args:
        column: The dates, all with a zone or all without.

    Returns:
        Whole microseconds since 1970.
    """
    if _MINUTES_FIRST.fullmatch(column.cells[0]):
        raise column.error(0, "has lost its hours, as in a spreadsheet's short format. Export the full times")
    readings = _read_in_each_order(column)
    moments = readings[0]
    other_way_round = readings[-1]
    differs = moments - moments[0] != other_way_round - other_way_round[0]
    if differs.any():
        raise column.error(int(differs.argmax()), "could be day first or month first. Write dates as 2024-04-03")
    _check_midnight_and_new_year(column, moments)
    return moments


def _read_in_each_order(column: Column) -> list[np.ndarray]:
    """Read the dates month first and day first. If neither fits, raise the error of the order that got further."""
    day_first_choices = [False]
    if _NUMERIC_DAY.search(column.cells[0]):
        day_first_choices.append(True)
    readings = []
    failures = []
    for day_first in day_first_choices:
        try:
            readings.append(_read(column.cells, day_first))
        except _UnreadableError as failure:
            failures.append((failure.row, failure.cause))
    if not readings:
        raise column.error(*max(failures))
    return readings


def _check_midnight_and_new_year(column: Column, moments: np.ndarray) -> None:
    """Refuse times without a date that may pass midnight, and dates without a year whose spacing depends on it."""
    if _YEAR.search(column.cells[0]) or len(moments) < 2:
        return
    if is_time_of_day(column.cells[0]):
        may_pass_midnight = np.abs(np.diff(moments)) > DAY / 2
        if may_pass_midnight.any():
            raise column.error(
                int(may_pass_midnight.argmax()) + 1, "could be on the same day or the next. Add the dates"
            )
        return
    order = moments.argsort(kind="stable")
    days = moments[order] // DAY
    may_pass_new_year = np.diff(moments[order]) > 300 * DAY
    may_pass_leap_day = (days[:-1] < _LEAP_DAY) & (days[1:] > _LEAP_DAY)
    needs_year = may_pass_new_year | may_pass_leap_day
    if needs_year.any():
        raise column.error(order[needs_year.argmax() + 1], "depends on which year is meant. Write dates as 2024-04-03")


def has_clock(cell: str) -> bool:
    """Whether a cell holds a time of day, with or without a date."""
    return bool(re.search(r"\d:\d\d|\d[T_]\d\d", cell))


def has_zone(cell: str) -> bool:
    """Whether a cell is a date that says its time zone."""
    return any(date and date.tzinfo for date in (_parse(cell, False), _parse(cell, True)))


def is_time_of_day(cell: str) -> bool:
    """Whether a cell is a time of day with no date."""
    return bool(re.fullmatch(r"\d\d?:[^/]*", cell)) and not re.search(r"\s\d", cell)


def _read(cells: list[str], day_first: bool) -> np.ndarray:
    """Read dates as microseconds since 1970. ISO dates need no dateutil, and so are read much faster."""
    with suppress(TypeError, ValueError):
        first = datetime.fromisoformat(cells[0])
        if first == _parse(cells[0], day_first):
            since_1970 = map(sub, map(datetime.fromisoformat, cells), repeat(_start_of_1970(first)))
            return np.fromiter(map(floordiv, since_1970, repeat(_MICROSECOND)), np.int64, len(cells))
    return _read_day_by_day(cells, day_first)


def _read_day_by_day(cells: list[str], day_first: bool) -> np.ndarray:
    """Read dates in any spelling: parse each different day once, and add the times of day."""
    parsed_days: dict[str, int] = {}
    zero = None
    chunks = []
    for start in range(0, len(cells), _CHUNK):
        days, times_of_day = split_clocks(cells[start : start + _CHUNK])
        new_days = [day for day in dict.fromkeys(days) if day not in parsed_days]
        for day in new_days:
            date = _parse(day, day_first)
            if date is None:
                cause = "is not a time. Write a number, or a date such as 2024-04-03 12:00:00 or 2024-04-03 12:00+02:00"
                raise _UnreadableError(start + days.index(day), cause)
            zero = zero or _start_of_1970(date)
            if (zero.tzinfo is None) != (date.tzinfo is None):
                cause = "mixes times with and without a zone. Give it in every row or none"
                raise _UnreadableError(start + days.index(day), cause)
            parsed_days[day] = (date - zero) // _MICROSECOND
        chunks.append(np.fromiter(map(parsed_days.get, days), np.int64, len(days)) + times_of_day)
    return np.concatenate(chunks)


def _start_of_1970(date: datetime) -> datetime:
    """Return the moment to count from: in UTC if `date` has a zone, and otherwise without one."""
    return datetime(1970, 1, 1, tzinfo=date.tzinfo and UTC)


def _parse(text: str, day_first: bool) -> datetime | None:
    """Parse one date, or return None if the text is no date in this order of day and month."""
    if len(text) > _LONGEST_DATE:
        return None
    text = text.replace("\u2212", "-")
    for pattern, spelling in _RESPELLINGS:
        text = pattern.sub(spelling, text)
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    if ":" not in text:
        return None
    place_of_day = 1 if day_first else 2
    with suppress(ValueError, ArithmeticError, KeyError, Warning), warnings.catch_warnings(action="error"):
        numbers = _NUMERIC_DAY.search(text)
        date = parser.parse(text, dayfirst=day_first and bool(numbers), default=datetime(2000, 1, 1), tzinfos=_zone)
        # dateutil swaps day and month when the order it was asked for does not fit.
        if not numbers or date.day == int(numbers[place_of_day]):
            return date
    return None


def _zone(name: str | None, offset: int | None) -> timezone | None:
    """Look up a time zone for dateutil, which by itself knows only the names of this computer's own."""
    if offset is None and name is not None:
        offset = 3600 * _ZONES[name]
    if offset is None:
        return None
    return timezone(timedelta(seconds=offset))
