"""Logs whose rows are intervals, and not requests: which column counts the requests, and how.

That column is a "count" of each interval's requests, their "rate", or a running "total". Its header is *plain* if it
can mean nothing else, like `requests`, and *likely* if it is vague, like `value`. `elapsed` is always each row's time,
in seconds since the earliest.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.inputs.amounts import has_rates_in_cells, is_numeric, read_amounts, seconds_per, starts_with_numbers
from edge_env.reading.column import MISSING, Column, Columns, flag, listed
from edge_env.reading.headers import REMEMBERED, UNNAMED, Found, Header

ROLES = ("total", "count", "rate")
_THINGS = r"(?:requests?|reqs?|quer(?:y|ies)|invocations?)"
_PLAIN = {
    "total": rf"(?:total|cumulative){_THINGS}(?:count)?|.*{_THINGS}total",
    "count": rf"(?:num|n|numberof|http)?(?:requests|reqs|queries|invocations)|{_THINGS}(?:count|cnt)(?:sum)?",
    "rate": rf"[rq]p[sm]|{_THINGS}(?:rate|s|sec|second|per|(?:per)?min(?:ute)?)|arrivalrate",
}
"""Headers that can mean nothing else, best first."""
_THINGS_PER_TIME = rf"({_THINGS} )?{_THINGS} per( \d+)? \w+"
_LIKELY = {
    "total": "counter",
    "count": f"count|cnt|hits|arrivals|total|sum|value|n|{UNNAMED}",
    "rate": "rate|tps|throughput",
}
"""Headers that have these roles only where the rows are evenly spaced."""
_COUNTING_WORDS = ("count", "cnt", "hits", "arrivals")
"""The least vague of the likely headers."""
_MEANINGS = {"count": "the requests in each interval", "rate": "requests per second", "total": "a counter"}
_MULTIPLES = re.compile(r"\b(thousands?|millions?|000 s|x 1000)\b|\bk$")
"""How a header says that its numbers are not single requests, as in "requests (thousands)"."""
_BATCH_SIZE = r"batch(size|len|length)"
_SAMPLING = r"sampl(e|ing)(rate|ratio|fraction|probability|interval|weight)"
_QUICKLY_READ = 1000
"""A log with more rows than this is read again for its other columns only if its rows are evenly spaced."""
Others = Callable[[], list[Column]]
"""A function that reads the log's columns that have no role, which takes another pass over the file."""
Advise = Callable[[int, int], str]
"""A function that takes the lines of two rows that clash, and returns advice on how to choose between them."""


class Counted(NamedTuple):
    """The column that says how many requests came."""

    role: str
    """One of `ROLES`."""
    column: Column
    is_named: bool = False
    """Whether its role is certain, since the user or the tool gave it."""


class Intervals(NamedTuple):
    """Arrays with a value for each interval: the table's `row` says that `requests` came from `start` to `end`."""

    row: np.ndarray
    start: np.ndarray
    end: np.ndarray
    requests: np.ndarray


@lru_cache(maxsize=REMEMBERED)
def role_of(header: Header) -> str | None:
    """Return "total", "count" or "rate" if a header plainly says which it is, and otherwise None."""
    if seconds_per(header) and re.fullmatch(_THINGS_PER_TIME, header.phrase):
        return "rate"
    for role, pattern in _PLAIN.items():
        if re.fullmatch(pattern, header.name):
            if role == "count" and header.unit == "s":  # as in requests_sec
                return "rate"
            return role
    return None


def candidates(headers: Sequence[Header]) -> Found:
    """Find the columns that may count requests.

    Args:
        headers: The table's headers.

    Returns:
        For each of `ROLES`, the first column with a plain header and the first with a likely one, under roles such as
        "plain count" and "likely count".
    """
    found: Found = {}
    for role in ROLES:
        for place, header in enumerate(headers):
            if role_of(header) == role:
                found.setdefault(f"plain {role}", (place, header))
    for role, pattern in _LIKELY.items():
        for place, header in enumerate(headers):
            if re.fullmatch(pattern, header.name):
                found.setdefault(f"likely {role}", (place, header))
    return found


def as_only_candidate(column: Column) -> Columns:
    """Return a column with a plain header as if `candidates` had found it, and no other."""
    return {f"plain {role_of(column.header)}": column}


def is_likely(role: str) -> bool:
    """Whether a column has this role from `candidates`, for a vague header."""
    return role.startswith("likely ")


def is_surely_in(columns: Columns, role: str) -> bool:
    """Whether one of a log's `columns` has this one of `ROLES`, by the user's word or by a plain header."""
    return role in columns or f"plain {role}" in columns


def may_be_in(columns: Columns) -> bool:
    """Whether any of a log's `columns` may count requests, however vague its header is."""
    return any(is_surely_in(columns, role) or f"likely {role}" in columns for role in ROLES)


def take_unnamed(columns: Columns) -> Column | None:
    """Remove and return the candidate that is a Series without a name, if a log's `columns` have one."""
    if "likely count" in columns and columns["likely count"].header.text == UNNAMED:
        return columns.pop("likely count")
    return None


def named_in(columns: dict[str, Column]) -> Counted | None:
    """Return the one of a log's `columns` that `trace_columns` names as the count, the rate or the total, or None."""
    roles = [role for role in ROLES if role in columns]
    if len(roles) > 1:
        raise InputError(f"trace_columns names both {roles[0]} and {roles[1]}. Keep one.")
    if not roles:
        return None
    column = columns[roles[0]]
    if roles[0] != "rate" and has_rates_in_cells(column):
        raise column.error(0, f"is a rate, and no {roles[0]}. Name the column in trace_columns.rate instead")
    return Counted(roles[0], column, is_named=True)


def choose(columns: dict[str, Column], elapsed: np.ndarray, others: Others) -> Counted | None:
    """Find the column that says how many requests came.

    Args:
        columns: The log's columns, with the `candidates`.
        elapsed: Each row's time.
        others: Reads the remaining columns.

    Returns:
        That column, or None if each row is one request.
    """
    for key, column in columns.items():
        sureness, _, role = key.partition(" ")
        if sureness not in ("plain", "likely"):
            continue
        if has_rates_in_cells(column):
            return Counted("rate", column)
        if role == "count" and seconds_per(column.header):  # A row of units says req/s.
            role = "rate"
        if column.header.unit not in (None, "s") and not seconds_per(column.header):
            continue
        if sureness == "plain":
            counted = _judge_plain(role, column, elapsed)
        else:
            counted = _judge_likely(role, column, elapsed)
        if counted:
            return counted
    if len(elapsed) <= _QUICKLY_READ or _regular_step(elapsed):
        return _by_units_in_cells(others())
    return None


def _judge_plain(role: str, column: Column, elapsed: np.ndarray) -> Counted | None:
    """Decide whether a column with a plain header counts the requests. Among uneven rows, only a total can."""
    is_even = even_step(elapsed) is not None or len(np.unique(elapsed)) == 2
    if is_even and all(cell.lower() in MISSING for cell in column.cells):
        way_out = f'Export it again, or set trace_columns.{role}="" for a request in each row'
        raise column.error(0, f"is empty, like its whole column. {way_out}")
    if is_even and starts_with_numbers(column):  # A cell that then is no number is refused.
        return Counted(role, column)
    if not is_numeric(column) or len(elapsed) < 2:
        return None
    if role == "total" and _counts_many_between_rows(column, elapsed):
        return Counted(role, column)
    _notice_uneven_rows(role, column)
    return None


def _counts_many_between_rows(column: Column, elapsed: np.ndarray) -> bool:
    """Whether a total mostly rises by more than one. In a log of single requests, it rises by just one."""
    steps = np.diff(read_amounts(column, "total")[np.argsort(elapsed, kind="stable")])
    return bool((steps > 1).mean() > 0.5 and (steps < 0).mean() < 0.2)


def _notice_uneven_rows(role: str, column: Column) -> None:
    advice = flag(f"trace_columns.{role}", column.header.text)
    notice(column.path, f"its rows are unevenly spaced, so each is one request. Or add {advice}")


def _judge_likely(role: str, column: Column, elapsed: np.ndarray) -> Counted | None:
    """Decide whether a column with a vague header counts requests: its values and the rows' spacing must fit that."""
    if not is_numeric(column) or any(cell.startswith(("-", "\u2212")) and cell[-1].isdigit() for cell in column.cells):
        return None
    is_even = even_step(elapsed) is not None
    is_worth_a_notice = column.header.name in _COUNTING_WORDS or not column.beside
    if not is_even and (not is_worth_a_notice or len(elapsed) <= 2):
        return None
    values = read_amounts(column, role)
    if role != "rate" and np.nansum(values % 1):
        return None
    if not is_even:
        _notice_uneven_rows(role, column)
        return None
    if len(np.unique(elapsed)) < len(elapsed):
        return _judge_tied_rows(column, elapsed)
    steps = np.diff(values[np.argsort(elapsed)])
    if (steps == 1).all():  # It numbers the rows.
        return None
    keeps_rising = len(steps) > 9 and (steps >= 0).all() and (steps > 0).mean() > 0.25
    if role == "count" and keeps_rising:
        role = "total"
    return _with_notice(role, column)


def _judge_tied_rows(column: Column, elapsed: np.ndarray) -> Counted | None:
    """Decide whether rows that share their times are counts, as of several models, or requests with rounded times."""
    if column.header.name not in _COUNTING_WORDS:
        return None
    if _regular_step(elapsed):
        return _with_notice("count", column)
    advice = flag("trace_columns.count", column.header.text)
    notice(column.path, f"each row is read as one request. If {column.header.text!r} counts them, add {advice}")
    return None


def _with_notice(role: str, column: Column) -> Counted:
    """Give a column this role, and tell the user how to overrule that."""
    other_roles = " or ".join(f".{other}" for other in ROLES if other != role)
    way_out = f'name it in trace_columns{other_roles}, or set trace_columns.{role}="" for a request in each row'
    notice(column.path, f"reading {column.header.text!r} as {_MEANINGS[role]}. If that is wrong, {way_out}")
    return Counted(role, column)


def _by_units_in_cells(others: list[Column]) -> Counted | None:
    """Find a rate by its cells. A dashboard heads its columns with anything, but its cells say req/s."""
    rates = [column for column in others if has_rates_in_cells(column) and is_numeric(column)]
    if not rates:
        return None
    first = rates[0]
    if len(rates) > 1:
        names = listed([column.header.text for column in rates], 8)
        advice = flag("trace_columns.rate", first.header.text)
        raise InputError(f"{first.path} has several rates: {names}. Add them up, or choose one, as with {advice}.")
    notice(first.path, f"reading {first.header.text!r} as the rate of requests, since its cells are rates")
    return Counted("rate", first)


def notice_even_rows(elapsed: np.ndarray, others: Others) -> None:
    """Give notice if evenly spaced rows have a column of numbers, since they may well be an export of counts.

    Args:
        elapsed: Each row's time, in seconds.
        others: Reads the columns that have no role.
    """
    step = _regular_step(elapsed)
    if not step:
        return
    numeric = [column for column in others() if is_numeric(column) or _has_numbers_with_words(column)]
    numeric = [column for column in numeric if not _names_the_rows(column)]
    if numeric:
        names = ", ".join(repr(column.header.text) for column in numeric[:5])
        way_out = 'name it with --set trace_columns.count=NAME, .rate or .total; if not, set trace_columns.count=""'
        message = f"its rows are {step:g} s apart, and each is read as one request. If one of {names} counts them"
        notice(numeric[0].path, f"{message}, {way_out}")


def notice_other_units(counted: Counted, elapsed: np.ndarray) -> None:
    """Give notice if a header, or the row of units below it, says that its numbers are not what they are read as.

    Args:
        counted: The column that says how many requests came.
        elapsed: Each row's time, in seconds.
    """
    role, column, _ = counted
    name = column.header.text
    if _MULTIPLES.search(column.header.phrase):
        notice(column.path, f"{name!r} seems to be in thousands or millions, but is read as it stands. Multiply it out")
    seconds = seconds_per(column.header)
    if role == "rate" or not seconds:
        return
    is_per_row = role == "count" and np.isclose(even_step(elapsed) or 0, seconds)  # Then both readings agree.
    if not is_per_row:
        way_out = "If it is one, name it in trace_columns.rate instead"
        notice(column.path, f"{name!r} has the unit of a rate, but is read as {_MEANINGS[role]}. {way_out}")


def notice_batches_and_samples(unread: Sequence[Header], others: Others) -> None:
    """Give notice of a column which suggests that a row, read as one request, stands for several.

    Args:
        unread: The headers of the columns that have no role.
        others: Reads those columns.
    """
    if not any(re.fullmatch(f"{_BATCH_SIZE}|{_SAMPLING}", header.name) for header in unread):
        return
    for column in others():
        name = column.header.text
        if re.fullmatch(_BATCH_SIZE, column.header.name):
            advice = f"If a row is a batch of {name!r} requests, add {flag('trace_columns.count', name)}"
        elif re.fullmatch(_SAMPLING, column.header.name):
            advice = f"If {name!r} says that only some were logged, set arrival_rate to the true rate"
        else:
            continue
        if not set(column.cells) <= {"1", "1.0", *MISSING}:
            notice(column.path, f'each row is read as one request. {advice}; if not, set trace_columns.count=""')


def _names_the_rows(column: Column) -> bool:
    """Whether a column holds ids, by its header or since it numbers the rows 1, 2, 3."""
    if re.search(r"\b(id|uuid|index|idx|seq)$", column.header.phrase):
        return True
    return any(all(cell == str(number) for number, cell in enumerate(column.cells, first)) for first in (0, 1))


def _has_numbers_with_words(column: Column) -> bool:
    return all(re.fullmatch(r"[\d.,]+ [^\W\d][\w/]*", cell) for cell in column.cells[:1000])


def _regular_step(elapsed: np.ndarray) -> float | None:
    """Return the `even_step`, but only if nearly every time occurs in as many rows as the earliest does."""
    _, repeats = np.unique(elapsed, return_counts=True)
    if (repeats == repeats[0]).mean() < 0.9:
        return None
    return even_step(elapsed)


def even_step(elapsed: np.ndarray) -> float | None:
    """Find the spacing of evenly spaced rows. A few may be missing or a little late.

    Args:
        elapsed: Each row's time, in seconds.

    Returns:
        The seconds from one time to the next, or None if they are uneven or there are fewer than three times.
    """
    steps = np.diff(np.unique(elapsed))
    if len(steps) < 2:
        return None
    usual = float(np.quantile(steps, 0.5, method="lower"))
    multiples = steps / usual
    is_off_the_grid = np.abs(multiples - np.maximum(multiples.round(), 1)) > 0.1
    is_one_step = np.abs(multiples - 1) <= 0.1
    if is_off_the_grid.mean() <= 0.1 and is_one_step.mean() >= 0.6:
        return usual
    return None
