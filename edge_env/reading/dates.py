"""A column of dates, as whole microseconds since 1970."""

import re
import warnings
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from itertools import repeat
from operator import floordiv, sub

import numpy as np
from dateutil import parser

from edge_env.reading.clocks import AS_ISO, DOTTED, HOUR, split_clocks
from edge_env.reading.column import Column

_RESPELLINGS = (
    (DOTTED, AS_ISO),
    (re.compile(r"^(\d{4}-\d\d-\d\d)[_ ](\d\d)[-.](\d\d)$"), r"\1 \2:\3"),  # not an hour with a zone or a fraction
    (re.compile(r"(?<=\S)\[[\w/]+\]$|^\[|\]$|@"), ""),  # Java's zone, brackets, and Kibana's @
    (re.compile(r"(\d\d/[A-Za-z]{3}/\d{4}):"), r"\1 "),  # Apache's
    # After a zone's name, dateutil would turn an offset's sign round.
    (re.compile(r"(?i)(:\d\d(?:[.,]\d+)?(?:\s*[ap]m)?)\s*\(?(?![ap]m\b)[a-z][a-z_/]*\s*([+-]\d[\d:]*)\)?"), r"\1 \2"),
    (re.compile(r"([+-]\d\d:?\d\d) (?:\(.*\)|[A-Z]+)$"), r"\1"),  # an offset needs no name
)
_ZONES = {"UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_ZONES |= {"MEZ": 1, "MESZ": 2, "MSK": 3, "SGT": 8, "HKT": 8, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11}
_ZONES |= {"EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
"""Hours east. CST is also China's, but one offset throughout a log changes no time between its rows."""
_NUMERIC_DAY = re.compile(r"(?<![^\s,\[])(\d\d?)[-/.](\d\d?)(?=[-/.\s,]|$)")
_YEAR = re.compile(r"(?<![\d.,:+])(19|20)\d\d|\.(19|20)\d\d\b")
_MINUTES_FIRST = re.compile(r"\d\d?:\d\d[.,]\d+")
_MICROSECOND = timedelta(microseconds=1)
_CHUNK = 50_000
DAY = 24 * HOUR
_LEAP_DAY = 11_016
"""That of 2000, the year that is given to dates without one."""


class _UnreadableError(Exception):
    """Holds the row and the cause."""


def microseconds(column: Column) -> np.ndarray:
    """Dates such as 03/04/2024 are read if just one order of day and month fits them all, or if both agree."""
    if _MINUTES_FIRST.fullmatch(column.cells[0]):
        raise column.error(0, "has lost its hours, as in a spreadsheet's short format. Export the full times")
    readings, failures = [], []
    for day_first in (False, True) if _NUMERIC_DAY.search(column.cells[0]) else (False,):
        try:
            readings.append(_read(column.cells, day_first))
        except _UnreadableError as failure:
            failures.append(failure.args)
    if not readings:
        raise column.error(*max(failures))
    differs = readings[0] - readings[0][0] != readings[-1] - readings[-1][0]
    if differs.any():
        raise column.error(int(differs.argmax()), "could be day first or month first. Write dates as 2024-04-03")
    _check_turns(column, readings[0])
    return readings[0]


def _check_turns(column: Column, moments: np.ndarray) -> None:
    """Without its day, or its whole year, a log may have passed midnight or New Year unseen."""
    if _YEAR.search(column.cells[0]) or len(moments) < 2:
        return
    order = moments.argsort(kind="stable")
    pauses, days = np.diff(moments[order]), moments[order] // DAY
    if is_time_of_day(column.cells[0]):
        if (turns := np.abs(np.diff(moments)) > DAY / 2).any():
            raise column.error(int(turns.argmax()) + 1, "could be on the same day or the next. Add the dates")
    elif (turns := (pauses > 300 * DAY) | ((days[:-1] < _LEAP_DAY) & (days[1:] > _LEAP_DAY))).any():
        raise column.error(order[turns.argmax() + 1], "depends on which year is meant. Write dates as 2024-04-03")


def has_clock(cell: str) -> bool:
    return bool(re.search(r"\d:\d\d|\d[T_]\d\d", cell))


def has_zone(cell: str) -> bool:
    return any(date and date.tzinfo for date in (_parse(cell, False), _parse(cell, True)))


def is_time_of_day(cell: str) -> bool:
    return bool(re.fullmatch(r"\d\d?:[^/]*", cell)) and not re.search(r"\s\d", cell)


def _read(cells: list[str], day_first: bool) -> np.ndarray:
    with suppress(TypeError, ValueError):  # The quick way, for ISO dates.
        if (first := datetime.fromisoformat(cells[0])) == _parse(cells[0], day_first):
            since = map(sub, map(datetime.fromisoformat, cells), repeat(_zero_for(first)))
            return np.fromiter(map(floordiv, since, repeat(_MICROSECOND)), np.int64, len(cells))
    known: dict[str, int] = {}
    zero, values = None, []
    for start in range(0, len(cells), _CHUNK):
        days, clocks = split_clocks(cells[start : start + _CHUNK])
        for day in [day for day in dict.fromkeys(days) if day not in known]:
            if (date := _parse(day, day_first)) is None:
                cause = "is not a time. Write a number, or a date such as 2024-04-03 12:00:00 or 2024-04-03 12:00+02:00"
                raise _UnreadableError(start + days.index(day), cause)
            zero = zero or _zero_for(date)
            if (zero.tzinfo is None) != (date.tzinfo is None):
                cause = "mixes times with and without a zone. Give it in every row or none"
                raise _UnreadableError(start + days.index(day), cause)
            known[day] = (date - zero) // _MICROSECOND
        values.append(np.fromiter(map(known.get, days), np.int64, len(days)) + clocks)
    return np.concatenate(values)


def _zero_for(date: datetime) -> datetime:
    return datetime(1970, 1, 1, tzinfo=date.tzinfo and UTC)


def _parse(text: str, day_first: bool) -> datetime | None:
    if len(text) > 200:
        return None
    text = text.replace("\u2212", "-")
    for pattern, spelling in _RESPELLINGS:
        text = pattern.sub(spelling, text)
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    if ":" not in text:
        return None
    with suppress(ValueError, ArithmeticError, KeyError, Warning), warnings.catch_warnings(action="error"):
        numbers = _NUMERIC_DAY.search(text)
        date = parser.parse(text, dayfirst=day_first and bool(numbers), default=datetime(2000, 1, 1), tzinfos=_zone)
        # dateutil swaps day and month when the order it was asked for does not fit.
        if not numbers or date.day == int(numbers[2 - day_first]):
            return date
    return None


def _zone(name: str | None, offset: int | None) -> timezone | None:
    """Left to itself, dateutil knows only the names of this computer's own zone."""
    if offset is None and name is not None:
        offset = 3600 * _ZONES[name]
    return None if offset is None else timezone(timedelta(seconds=offset))
