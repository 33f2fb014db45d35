"""Logs whose rows are intervals, and not requests: counts, rates and running totals over time."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.checks.limits import MAX_LINES
from edge_env.reading.column import MISSING, Column
from edge_env.reading.headers import Found, Header, Name
from edge_env.reading.values import is_number, numbers, require

_THINGS = r"(?:requests?|reqs?|quer(?:y|ies)|invocations?)"
_PLAIN = {
    "total": rf"(?:total|cumulative){_THINGS}(?:count)?|.*{_THINGS}total",
    "count": rf"(?:num|n|numberof)?(?:requests|reqs|queries|invocations)|{_THINGS}(?:count|cnt)(?:sum)?",
    "rate": rf"[rq]p[sm]|{_THINGS}(?:rate|s|sec|second|per|(?:per)?min(?:ute)?)|arrivalrate",
}
"""Headers that can mean nothing else, best first."""
_LIKELY = {"total": "counter", "count": "count|cnt|hits|arrivals|total|sum|value|n", "rate": "rate|tps|throughput"}
"""Those that mean it only where the rows are evenly spaced."""
ROLES = tuple(_PLAIN)


class Intervals(NamedTuple):
    row: np.ndarray
    """The row of the table that describes each. They are in time order."""
    start: np.ndarray
    end: np.ndarray
    requests: np.ndarray


def candidates(headers: Sequence[Header]) -> Found:
    return {
        f"{sureness} {role}": matches[0]
        for sureness, patterns in (("plain", _PLAIN), ("likely", _LIKELY))
        for role, pattern in patterns.items()
        if (matches := [(place, h) for place, h in enumerate(headers) if re.fullmatch(pattern, h.name)])
    }


def choose(
    columns: dict[str, Column], named: Mapping[str, Name | None], elapsed: np.ndarray
) -> tuple[str, Column] | None:
    """Remove the `candidates` and the named columns, and return the one that says how many requests came, if any."""
    found = {key: columns.pop(key) for key in list(columns) if key.split()[-1] in ROLES}
    if given := [role for role in ROLES if role in found]:
        if len(given) > 1:
            raise InputError(f"trace_columns names both {given[0]} and {given[1]}. Keep one.")
        return given[0], found[given[0]]
    is_even = bool(found) and _step(elapsed) is not None
    for key, column in found.items():
        (sureness, role), name = key.split(), column.header.text
        if not is_numeric(column) or column.header.unit not in (None, "s"):
            continue
        if sureness == "plain" and is_even:
            return role, column
        if sureness == "plain" and len(elapsed) > 1:
            notice(
                column.path,
                f"its rows are unevenly spaced, so each is one request. Or add --set trace_columns.{role}={name!r}",
            )
        values = numbers(column, gaps=True)[0]
        is_whole = not np.nansum(values % 1) or role == "rate"
        if is_even and is_whole and np.nanmin(values) >= 0 and len(np.unique(elapsed)) == len(elapsed):
            steps = np.diff(values[np.argsort(elapsed)])
            if (steps == 1).all():  # It numbers the rows.
                continue
            role = "total" if role == "count" and len(steps) > 9 and (steps >= 0).all() and steps.any() else role
            meaning = {"count": "the requests in each interval", "rate": "requests per second", "total": "a counter"}
            others = " or ".join(f".{other}" for other in ROLES if other != role)
            way_out = f'name it in trace_columns{others}, or set trace_columns.{role}="" for a request in each row'
            notice(column.path, f"reading {name!r} as {meaning[role]}. If that is wrong, {way_out}")
            return role, column
    return None


def notice_even_rows(elapsed: np.ndarray, others: Callable[[], list[Column]]) -> None:
    """Such rows beside a column of numbers may well be an export of counts."""
    repeats = np.unique(elapsed, return_counts=True)[1]
    if (repeats == repeats[0]).mean() < 0.9 or not (step := _step(elapsed)):
        return
    if numeric := list(filter(is_numeric, others())):
        names = ", ".join(repr(column.header.text) for column in numeric[:5])
        way_out = 'name it with --set trace_columns.count=NAME, .rate or .total; if not, set trace_columns.count=""'
        message = f"its rows are {step:g} s apart, and each is read as one request. If one of {names} counts them"
        notice(numeric[0].path, f"{message}, {way_out}")


def is_numeric(column: Column) -> bool:
    cells = [cell for cell in column.cells[:1000] if cell.lower() not in MISSING]
    return bool(cells) and all(map(is_number, cells))


def _step(elapsed: np.ndarray) -> float | None:
    """The time between rows, if they keep to it, give or take some that are missing or a little late."""
    steps = np.diff(np.unique(elapsed))
    if len(steps) < 2:
        return None
    usual = float(np.quantile(steps, 0.5, method="lower"))
    off = np.abs(steps / usual - np.maximum((steps / usual).round(), 1)) > 0.1
    return usual if off.mean() <= 0.1 and (np.abs(steps / usual - 1) <= 0.1).mean() >= 0.6 else None


def intervals(role: str, column: Column, elapsed: np.ndarray, telling_apart: Callable[[int, int], str]) -> Intervals:
    values = numbers(column, gaps=True)[0]
    require(column, ~(values < 0), "is negative. Correct or remove the row")
    rows = np.argsort(elapsed, kind="stable")
    if len(ties := np.flatnonzero(np.diff(elapsed[rows]) == 0)):
        first, second = rows[ties[0] : ties[0] + 2]
        advice = telling_apart(column.lines[first], column.lines[second])
        if role == "total":
            raise column.error(second, f"is a second total for one time. {advice}")
        notice(column.path, f"rows with the same time are added up. {advice}, if that is wrong")
    if gaps := int(np.isnan(values).sum()):
        meaning = "the next total covers them" if role == "total" else "they count as idle"
        notice(column.path, f"{gaps:,} rows have no {column.header.text!r}; {meaning}")
    rows = rows[~np.isnan(values[rows])] if role == "total" else rows
    start, firsts = np.unique(elapsed[rows], return_index=True)
    if len(start) < 2:
        raise InputError(f"{column.path}: a {role} needs rows at two or more times, to tell how long an interval is.")
    amounts = np.add.reduceat(np.nan_to_num(values[rows]), firsts)
    if role == "total":  # A counter that falls has started again from 0.
        start, end, firsts = start[:-1], start[1:], firsts[1:]
        amounts = np.where(np.diff(amounts) < 0, amounts[1:], np.diff(amounts))
    else:
        end = _ends(column, start)
        per = 60 if re.search(r"min|pm$", column.header.name) else 1
        amounts = amounts * (end - start) / per if role == "rate" else amounts
    if not 0.5 < amounts.sum() <= MAX_LINES:
        raise InputError(
            f"{column.path}: as a {role}, {column.header.text!r} makes {amounts.sum():,.0f} requests, but a log may "
            f"have 1 to {MAX_LINES:,}. Use a part of the file, or scale the column."
        )
    return Intervals(rows[firsts], start, end, np.diff(amounts.cumsum().round(), prepend=0).astype(np.int64))


def _ends(column: Column, start: np.ndarray) -> np.ndarray:
    """An interval lasts until the next row, unless rows are missing from an even grid."""
    step = _step(start)
    end = np.append(start[1:], start[-1] + (step or np.median(np.diff(start))))
    if step and (missing := end - start > 1.5 * step).any():
        notice(column.path, f"rows are missing in {missing.sum():,} places, which count as idle")
        end[missing] = start[missing] + step
    return end
