"""Request logs: when requests came, and optionally what each asked for."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from edge_env.checks.arrays import frozen
from edge_env.checks.errors import InputError, notice, unknown
from edge_env.checks.limits import MAX_EXITS
from edge_env.inputs.logged_deadlines import ON_THE_CLOCK, read_deadlines
from edge_env.reading import times
from edge_env.reading.column import Column
from edge_env.reading.headers import BITS, Found, Header, TimeUnit, find
from edge_env.reading.table import read_table
from edge_env.reading.values import numbers, require

SNR_NAMES = ("snr", "sinr", "rssnr", "db")
_NAMES = {
    "deadline": ("deadline", "relativedeadline", "slo", "latencyrequirement", "maxlatency", ON_THE_CLOCK),
    "exit": ("exit", "exitpoint", "exitindex"),
    "accuracy": ("accuracy", "minaccuracy", "requiredaccuracy", "targetaccuracy", "accuracyrequirement"),
    "size": ("size", "featuresize", "feature", "payloadsize", "payload", "bits", "bytes"),
    "snr": SNR_NAMES,
}
_ROLES = ("time", *_NAMES)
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


def load_trace(
    path: str | os.PathLike[str], *, unit: TimeUnit | None = None, columns: Mapping[str, str | None] | None = None
) -> Trace:
    """Read a request log. `unit` is that of numeric times, and `columns` names columns by role: {"time": "sent"}."""
    return read_trace(Path(path), unit, columns or {}, any_unit=False)


def read_trace(path: Path, unit: str | None, named: Mapping[str, str | None], any_unit: bool) -> Trace:
    """With `any_unit` the log is about to be rescaled, so the unit of its times need not be known."""
    if roles := [role for role in named if role not in _ROLES]:
        raise unknown("trace column role", roles[0], _ROLES)

    def pick(headers: Sequence[Header]) -> Found | None:
        clocks, others = times.candidates(headers, named.get("time")), find(headers, _NAMES, named)
        return clocks | others if clocks and others is not None else None

    given = " and ".join(repr(name) for name in named.values() if name)
    wanted = f"request times and {given}" if given else "request times. Head them timestamp, or set trace_columns.time"
    columns = read_table(path, pick, wanted)
    clock = times.take(columns)
    assert clock
    absolute = "deadline" in columns and columns["deadline"].header.name == ON_THE_CLOCK
    arrivals = times.read(clock, unit, any_unit and not absolute)
    readers = {
        "deadline": ("deadline", lambda column: read_deadlines(column, clock, arrivals, unit)),
        "exit": ("exit", _exits),
        "accuracy": ("accuracy", _accuracies),
        "size": ("bits", _bits),
        "snr": ("snr_db", decibels),
    }
    order = np.argsort(arrivals.elapsed, kind="stable")
    values = {name: frozen(read(columns[role])[order]) for role, (name, read) in readers.items() if role in columns}
    _notice_look_alikes(clock, columns, named)
    _notice_a_stray(clock, arrivals.elapsed, order)
    headers = {role: column.header.text for role, column in ({"time": clock} | columns).items()}
    return Trace(
        frozen(arrivals.elapsed[order]), **values, columns=headers, ignored=tuple(h.text for h in clock.beside)
    )


def _notice_look_alikes(clock: Column, columns: dict[str, Column], named: Mapping[str, str | None]) -> None:
    for role in _NAMES:
        for header in clock.beside if named.get(role) is None else ():
            if header.name == role or (role not in columns and header.name.startswith(role)):
                notice(clock.path, f"the column {header.text!r} is ignored. To use it, set trace_columns.{role}")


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


def _accuracies(column: Column) -> np.ndarray:
    values, unit = numbers(column, gaps=True)
    fractions = values / 100 if unit == "%" or not (values <= 1).any() else values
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


def decibels(column: Column) -> np.ndarray:
    values, _ = numbers(column, gaps=True)
    require(column, ~(np.abs(values) > 200), "is not an SNR in dB. Write - where there was no reading")
    return values
