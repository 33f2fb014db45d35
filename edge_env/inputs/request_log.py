"""Request logs: when requests came, and optionally what each asked for."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from edge_env.checks.arrays import frozen
from edge_env.checks.errors import InputError, notice, unknown
from edge_env.checks.limits import MAX_EXITS
from edge_env.checks.precision import as_written
from edge_env.inputs import counts
from edge_env.inputs.decibels import SNR_NAMES, Spelling, decibels
from edge_env.inputs.logged_deadlines import ON_THE_CLOCK, read_deadlines
from edge_env.reading import times
from edge_env.reading.column import Column
from edge_env.reading.given import Source, as_source
from edge_env.reading.headers import BITS, Found, Header, Name, TimeUnit, find, is_called, unmatched
from edge_env.reading.table import Query, read_table, telling_apart
from edge_env.reading.values import numbers, require

ONLY_COLUMN = "arrival_s"
"""What an array is taken for."""
_NAMES = {
    "deadline": ("deadline", "relativedeadline", "slo", "latencyrequirement", "maxlatency", ON_THE_CLOCK),
    "exit": ("exit", "exitpoint", "exitindex"),
    "accuracy": ("accuracy", "minaccuracy", "requiredaccuracy", "targetaccuracy", "accuracyrequirement"),
    "size": ("size", "featuresize", "feature", "payloadsize", "payload", "bits", "bytes"),
    "snr": SNR_NAMES,
    "model": ("model", "modelname", "modelid"),
    "x": ("x", "xm", "posx", "positionx"),
    "y": ("y", "ym", "posy", "positiony"),
}
_UPLOADS = ("request", "requestsize", "upload", "uploadsize", "sent")
"""Beside one of these, a bare `bytes` is the response's."""
_ROLES = ("time", *_NAMES, *counts.ROLES)
_DAY = 86_400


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
    ignored: tuple[str, ...] = ()
    """The other headers."""
    until: np.ndarray | None = None
    """Where the log only counts requests: the end of each one's interval, over which `arrival` is spread evenly."""

    model: np.ndarray | None = None
    """As text. This and the position, in metres, are read only for a network, or if their columns are named."""
    x: np.ndarray | None = None
    y: np.ndarray | None = None

    @property
    def seconds(self) -> float:
        """How long it lasts."""
        return float((self.arrival if self.until is None else self.until)[-1])


def load_trace(
    path: Any,
    *,
    unit: TimeUnit | None = None,
    columns: Mapping[str, Name | None] | None = None,
    where: Mapping[str, Any] | None = None,
) -> Trace:
    """Read a request log: a file, a DataFrame, a dict of columns, or an array of seconds.

    `unit` is that of numeric times, `columns` names columns by role ({"time": "sent"}), and `where` chooses rows.
    """
    return read_trace(
        as_source(path, ONLY_COLUMN), unit, {"model": "", "x": "", "y": "", **(columns or {})}, False, where
    )


def read_trace(
    path: Source,
    unit: str | None,
    named: Mapping[str, Name | None],
    any_unit: bool,
    where: Mapping[str, Any] | None = None,
    snr: Spelling | None = None,
) -> Trace:
    """With `any_unit` the log is about to be rescaled, so the unit of its times need not be known."""
    if roles := [role for role in named if role not in _ROLES]:
        raise unknown("trace column role", roles[0], _ROLES)
    query = Query(partial(_pick, named), "trace_where", where)
    columns = read_table(path, query)
    clock = times.take(columns)
    assert clock
    is_absolute = "deadline" in columns and columns["deadline"].header.name == ON_THE_CLOCK
    is_rate = any(role in columns for role in ("rate", "plain rate"))
    arrivals = times.read(clock, unit, any_unit and not is_absolute and not is_rate)
    unused = [column.header for role, column in columns.items() if role.split()[-1] in counts.ROLES]
    counted = counts.choose(columns, named, arrivals.elapsed)

    order = np.argsort(arrivals.elapsed, kind="stable")
    _notice_a_stray(clock, arrivals.elapsed, order)
    values = {"arrival": arrivals.elapsed[order]}
    if counted:
        order, values = _spread(counts.intervals(*counted, arrivals.elapsed, partial(telling_apart, path, query)))
        if named.get("size") is None and "size" in columns:  # It may be the sum of an interval.
            unused.append(columns.pop("size").header)
    elif _may_count(named):
        counts.notice_even_rows(arrivals.elapsed, lambda: _others(path, query))
    readers = {
        "deadline": ("deadline", lambda column: read_deadlines(column, clock, arrivals, unit)),
        "exit": ("exit", _exits),
        "accuracy": ("accuracy", _accuracies),
        "size": ("bits", _bits),
        "snr": ("snr_db", lambda column: decibels(column, snr or Spelling())),
        "model": ("model", lambda column: np.array([f"{cell:.60}" for cell in column.cells], "U")),
        "x": ("x", _metres),
        "y": ("y", _metres),
    }
    values |= {name: read(columns[role])[order] for role, (name, read) in readers.items() if role in columns}
    _notice_look_alikes(clock, columns, named)
    used = {role: c.header.text for role, c in ({"time": clock} | dict(filter(None, [counted])) | columns).items()}
    ignored = dict.fromkeys(h.text for h in (*clock.beside, *unused) if h.text not in used.values())
    return Trace(**{name: frozen(array) for name, array in values.items()}, columns=used, ignored=tuple(ignored))


def columns_for(trace: Trace, role: str) -> list[str]:
    """The log's headers that belong to this role, whether they were read or not."""
    if role in trace.columns:
        return [trace.columns[role]]
    return [text for text in trace.ignored if Header.of(text).name in _NAMES[role]]


def _may_count(named: Mapping[str, Name | None]) -> bool:
    return all(named.get(role) is None for role in counts.ROLES)


def _pick(named: Mapping[str, Name | None], headers: Sequence[Header]) -> Found | str:
    if lack := unmatched(headers, {f"trace_columns.{role}": name for role, name in named.items()}):
        return lack
    if not (clocks := times.candidates(headers, named.get("time"))):
        return "request times (name them with --set trace_columns.time=NAME)"
    found = find(headers, _NAMES | dict.fromkeys(counts.ROLES, ()), named)
    if named.get("size") is None and "size" in found and not found["size"][1].name:
        found |= find([h if h.unit in BITS else Header.of("") for h in headers], {"size": _UPLOADS}, {})
    return clocks | found | (counts.candidates(headers) if _may_count(named) else {})


def _others(path: Source, query: Query) -> list[Column]:
    columns = read_table(path, query, with_others=True)
    return [column for role, column in columns.items() if role.startswith(("other", "likely"))]


def _spread(intervals: counts.Intervals) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each request's row, and its times."""
    row, start, end, count = (np.repeat(own, intervals.requests) for own in intervals)
    place = np.arange(len(row)) - np.repeat(intervals.requests.cumsum() - intervals.requests, intervals.requests)
    return row, {"arrival": start + (end - start) * place / count, "until": end}


def _notice_look_alikes(clock: Column, columns: dict[str, Column], named: Mapping[str, Name | None]) -> None:
    """Columns that could be meant too."""
    for role, usual in _NAMES.items():
        for header in clock.beside if named.get(role) is None else ():
            if role not in columns:
                is_rival = (len(role) > 1 and header.name.startswith(role)) or (
                    role == "snr" and header.name.endswith(SNR_NAMES[:2])
                )
            else:
                is_rival = any(is_called(header, name) for name in usual) or (role == "size" and header.unit in BITS)
            if is_rival:
                taken = f"{columns[role].header.text!r} is read, and " if role in columns else ""
                flag = shlex.quote(f"trace_columns.{role}={header.text}")
                notice(clock.path, f"{taken}the column {header.text!r} is ignored. To use it, add --set {flag}")


def _notice_a_stray(clock: Column, elapsed: np.ndarray, order: np.ndarray) -> None:
    """One wrong date stretches a log, and rescaling then squeezes all the other requests together."""
    pauses = np.diff(elapsed[order])
    if pauses.max(initial=0) > max(7 * _DAY, 0.9 * elapsed.max()):
        before, after = (clock.lines[row] for row in order[pauses.argmax() :][:2])
        notice(clock.path, f"nearly all of it is one pause, from line {before} to line {after}. Check those times")


def _exits(column: Column) -> np.ndarray:
    exits, _ = numbers(column, gaps=True)
    require(column, np.isnan(exits) | np.isin(exits, range(1, MAX_EXITS + 1)), "is not an exit. They count from 1")
    return exits


def _metres(column: Column) -> np.ndarray:
    values, _ = numbers(column, gaps=True)
    require(column, ~(np.abs(values) > 1e9), "is no position in metres. Correct or remove the row")
    return values


def _accuracies(column: Column) -> np.ndarray:
    values, unit = numbers(column, gaps=True)
    fractions = as_written(values)
    if unit == "%" or not (values <= 1).any():
        fractions = fractions / 100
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
