"""Request logs: when requests came, and optionally what each asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from edge_env.checks.arrays import frozen
from edge_env.checks.errors import InputError, notice, unknown
from edge_env.inputs import counts, devices, intervals, known_tools, row_kinds
from edge_env.inputs.decibels import SNR_NAMES, Spelling
from edge_env.inputs.logged_deadlines import ON_THE_CLOCK
from edge_env.inputs.named_devices import number_devices
from edge_env.inputs.request_columns import read_attributes
from edge_env.inputs.series import as_request_table
from edge_env.reading import times
from edge_env.reading.column import Column, Columns, flag
from edge_env.reading.headers import BITS, Found, Header, Name, TimeUnit, find, is_called, unmatched
from edge_env.reading.in_memory import InMemoryTable, Source, as_source
from edge_env.reading.table import NoTableError, Query, is_other, telling_apart

Named = Mapping[str, Name | None]
"""The user's name for the column of each role. None leaves the column to be found, and "" says that there is none."""
ONLY_COLUMN = "arrival_s"
"""The header that a bare array is given."""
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
"""For each thing that a request may ask for, its column's usual names, best first."""
_UPLOADS = ("request", "requestsize", "upload", "uploadsize", "sent")
"""Names for the size of an upload. If a log has one of these, a column headed just `bytes` is the response's size."""
_ONLY_IF_NAMED = ("deadline_at", "device", *counts.ROLES)
_ROLES = ("time", *_NAMES, *_ONLY_IF_NAMED)
_NO_TIMES = "request times (name them with --set trace_columns.time=NAME)"
_DAY = 86_400


@dataclass(frozen=True, eq=False)
class Trace:
    """A request log, with a value for each request in order of arrival.

    An optional column is None if the log lacks it, and NaN in its gaps.
    """

    arrival: np.ndarray
    """Seconds since the log's earliest row, ascending. A log of counts may start idle, and so above 0."""
    deadline: np.ndarray | None = None
    """Seconds after the arrival."""
    exit: np.ndarray | None = None
    """Counted from 1."""
    accuracy: np.ndarray | None = None
    """The least that the request accepts, as a fraction."""
    bits: np.ndarray | None = None
    """The size of its upload."""
    snr_db: np.ndarray | None = None
    """Its received SNR, in dB."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The header that each role was read from."""
    ignored: tuple[str, ...] = ()
    """The headers of the columns that were not read."""
    until: np.ndarray | None = None
    """Where the log only counts requests: the end of each one's interval, over which `arrival` is spread evenly."""

    model: np.ndarray | None = None
    """The model's name, as text. It is read only for a network, or if its column is named."""
    x: np.ndarray | None = None
    """With `y`, the position in metres. Both are read only for a network, or if their columns are named."""
    y: np.ndarray | None = None
    device: np.ndarray | None = None
    """The number of the device that sent it, from 0. It is read only if its column is named."""
    device_labels: tuple[str, ...] = ()
    """What the log calls each of those devices."""

    @property
    def seconds(self) -> float:
        """How many seconds the log lasts: until its last request, or the end of its last interval."""
        return float((self.arrival if self.until is None else self.until)[-1])


def load_trace(
    path: Any,
    *,
    unit: TimeUnit | None = None,
    columns: Mapping[str, Name | None] | None = None,
    where: Mapping[str, Any] | None = None,
    table: Name | None = None,
) -> Trace:
    """Read a request log.

    Args:
        path: A file, a DataFrame, a Series, a dict of columns, or an array of seconds.
        unit: The unit of numeric times ("s", "ms", "us" or "ns"), where the header does not say it.
        columns: Names columns by role, as in {"time": "sent"}. A number is a column's place from 1, and "" ignores a
            role. The roles are time, deadline, deadline_at, exit, accuracy, size, snr, model, x, y and device; and
            count, rate or total for a log whose rows are intervals.
        where: Keeps the rows whose columns have these values, as in {"method": "POST"}.
        table: Which of a document's tables to read: its name, or its number from 1.

    Returns:
        The requests in order of arrival, with times in seconds since the log's earliest row.
    """
    named = {"model": "", "x": "", "y": "", **(columns or {})}
    source = as_source(as_request_table(path), ONLY_COLUMN)
    return read_trace(source, unit, named, any_unit=False, where=where, table=table)


def read_trace(
    path: Source,
    unit: str | None,
    named: Named,
    any_unit: bool,
    where: Mapping[str, Any] | None = None,
    snr: Spelling | None = None,
    table: Name | None = None,
) -> Trace:
    """Read a request log, with the further options that a scenario needs. `load_trace` is the way in for users.

    Args:
        path: The file or table.
        unit: The unit of numeric times, where the header does not say it.
        named: The user's name for the column of each role.
        any_unit: Whether the log is about to be rescaled, so that the unit of its times need not be known.
        where: Keeps the rows whose columns have these values.
        snr: The user's `snr_unit` and `snr_missing`.
        table: Which of a document's tables to read.

    Returns:
        The requests, in order of arrival.
    """
    for role in named:
        if role not in _ROLES:
            raise unknown("trace column role", role, _ROLES)

    # Find the columns, and read the times.
    query = Query(partial(_pick, named), "trace_where", where, table=table)
    columns = _rows_of_one_kind(known_tools.read_log(path, query), named, where or {})
    clock = _take_clock(columns)
    attributes = _attributes(columns)
    arrivals = times.read(clock, unit, any_unit and not _needs_true_times(columns, attributes))
    _refuse_gaps_between_requests(clock, arrivals.elapsed)

    has_others = bool(clock.beside) or any(map(_is_unsettled, columns))

    @cache
    def others() -> list[Column]:
        return _other_columns(path, query, clock) if has_others else []

    # A row is one request, unless a column counts them.
    counted = counts.named_in(columns)
    if _may_count(named) and not counted and not known_tools.load_tester_of(columns):
        counted = _find_counts(columns, arrivals.elapsed, others)
    if not counted and _may_count(named):
        counts.notice_batches_and_samples(clock.beside, others)
    order = np.argsort(arrivals.elapsed, kind="stable")
    _notice_a_stray(clock, arrivals.elapsed, order)
    _notice_an_array_of_counts(clock, arrivals)
    values = {"arrival": arrivals.elapsed[order]}
    used = {"time": clock}
    if counted:
        counts.notice_other_units(counted, arrivals.elapsed)
        if any_unit and counted.role == "rate":
            _notice_rate_without_unit_of_time(counted.column, clock, unit)
        if named.get("size") is None:  # It may be the sum of an interval.
            attributes.pop("size", None)
        labels = list(attributes.values())
        advise = partial(telling_apart, path, query)
        requests = intervals.spread(counted, arrivals.elapsed, lambda: others() + labels, advise)
        order = requests.row
        values = {"arrival": requests.arrival, "until": requests.until}
        used[counted.role] = counted.column

    # Each request asks for what its row says.
    for name, of_rows in read_attributes(attributes, clock, arrivals, unit, snr or Spelling()).items():
        values[name] = of_rows[order]
    device_labels: tuple[str, ...] = ()
    if "device" in attributes:
        device_labels, senders = number_devices(attributes["device"])
        values["device"] = senders[order]
    _notice_look_alikes(clock, attributes, named)
    _offer_devices(clock, named)
    headers = {role: column.header.text for role, column in (used | attributes).items()}
    ignored = _ignored_headers(clock, columns, headers)
    arrays: dict[str, Any] = {name: frozen(array) for name, array in values.items()}
    return Trace(**arrays, columns=headers, ignored=ignored, device_labels=device_labels)


def _ignored_headers(clock: Column, columns: Columns, read: Mapping[str, str]) -> tuple[str, ...]:
    """List the headers that no role was read from, in the table's order."""
    unused = {header.text for header in clock.beside} | {column.header.text for column in columns.values()}
    unused -= set(read.values())
    return tuple(dict.fromkeys(header.text for header in clock.table_headers if header.text in unused))


def columns_for(trace: Trace, role: str) -> list[str]:
    """Find the headers of a log's columns for a role.

    Args:
        trace: The log.
        role: Something that a request may ask for, such as "model".

    Returns:
        The header that was read for the role. If none was, the ignored headers that have one of its usual names.
    """
    if role in trace.columns:
        return [trace.columns[role]]
    return [text for text in trace.ignored if Header.of(text).name in _NAMES[role]]


def _may_count(named: Named) -> bool:
    """Whether the user has said nothing of a count, a rate or a total, so that such a column should be looked for."""
    return all(named.get(role) is None for role in counts.ROLES)


def _says_a_row_is_a_request(named: Named) -> bool:
    """Whether the user has ruled counts out, as with trace_columns.count=""."""
    return not _may_count(named) and not any(named.get(role) for role in counts.ROLES)


def _pick(named: Named, headers: Sequence[Header]) -> Found | str:
    """Find every column that may matter, by role; or else say what is missing.

    Columns that can be judged only by their cells get provisional roles from `times`, `counts`, `row_kinds` and
    `known_tools`. Each of those modules later finds its own candidates again, once the cells are read.
    """
    if lack := unmatched(headers, {f"trace_columns.{role}": name for role, name in named.items()}):
        return lack
    found: Found = {}
    if not _says_a_row_is_a_request(named):
        found |= row_kinds.candidates(headers)
    if tool := known_tools.load_tester_with(headers):
        found |= known_tools.row_choosers(tool, headers)
        named = _with_columns_of(tool, named)

    wanted = find(headers, _NAMES | dict.fromkeys(_ONLY_IF_NAMED, ()), named)
    if named.get("size") is None and "size" in wanted and not wanted["size"][1].name:
        wanted |= _upload_size(headers)
    if _may_count(named):
        wanted |= counts.candidates(headers)
    clocks = times.candidates(headers, named.get("time"))
    if not clocks or (list(clocks) == ["index"] and not wanted):
        return _NO_TIMES
    return clocks | wanted | found


def _upload_size(headers: Sequence[Header]) -> Found:
    """Find the column that says it is the size of what was sent, if there is one."""
    for name in _UPLOADS:
        for place, header in enumerate(headers):
            if header.name == name and header.unit in BITS:
                return {"size": (place, header)}
    return {}


def _with_columns_of(tool: known_tools.LoadTester, named: Named) -> Named:
    """Add a load tester's columns to the user's, for the roles that the user has left open."""
    merged = dict(named)
    for role, name in tool.columns.items():
        if named.get(role) is None and (role not in counts.ROLES or _may_count(named)):
            merged[role] = name
    return merged


def _rows_of_one_kind(columns: Columns, named: Named, where: Mapping[str, Any]) -> Columns:
    """Keep a load tester's requests, and refuse any other log whose rows are of several kinds."""
    tool = known_tools.load_tester_of(columns)
    if tool:
        columns, is_usual = known_tools.keep_requests(tool, columns)
        if is_usual:
            return columns
    is_counted = any(counts.is_surely_in(columns, role) for role in counts.ROLES)
    row_kinds.check(columns, where, is_counted)
    return columns


def _take_clock(columns: Columns) -> Column:
    """Return the column of times, the log's *clock*, and remove all candidates for it from `columns`."""
    index = columns.get("index")
    if clock := times.take(columns):
        return clock
    # All that is left is an index of plain numbers, as in a file that pandas wrote.
    assert index
    if series := counts.take_unnamed(columns):
        return series  # It is a Series without a name, whose values are the times.
    if counts.may_be_in(columns):
        return index  # Another column counts the requests, so the index must be the time.
    seen = "Its first column has no header, and can be named by its place, 1."
    raise NoTableError(f"{index.path}: found no header with {_NO_TIMES}. {seen}", _NO_TIMES, seen)


def _attributes(columns: Columns) -> Columns:
    """Take the columns that say what a request asks for, by role."""
    attributes = {role: columns[role] for role in (*_NAMES, "device") if role in columns}
    if due := columns.get("deadline_at"):
        attributes["deadline"] = due._replace(header=due.header._replace(name=ON_THE_CLOCK))
    return attributes


def _needs_true_times(columns: Columns, attributes: Columns) -> bool:
    """Whether even a rescaled log needs its unit of time, as it does for a rate or for deadlines on its clock."""
    if "deadline" in attributes and attributes["deadline"].header.name == ON_THE_CLOCK:
        return True
    return counts.is_surely_in(columns, "rate")


def _notice_rate_without_unit_of_time(rates: Column, clock: Column, unit: str | None) -> None:
    """Give notice if a rate turned up only after the times were read as if their unit did not matter."""
    try:
        times.read(clock, unit)
    except times.NoUnitError:
        assumed = f"reading {clock.header.text!r} in seconds, to turn the rates in {rates.header.text!r} into requests"
        notice(clock.path, f"{assumed}. Say its unit with --set trace_unit=s, or ms, us or ns")


def _is_unsettled(role: str) -> bool:
    """Whether a column under this role may yet turn out to be anything."""
    return is_other(role) or counts.is_likely(role) or row_kinds.is_candidate(role)


def _other_columns(path: Source, query: Query, clock: Column) -> list[Column]:
    """Read the file again for the columns that have no settled role, in the same rows as the `clock`."""
    columns = known_tools.read_log(path, query, with_others=True)
    by_header = {}
    for role, column in columns.items():
        if _is_unsettled(role):
            by_header[column.header.text] = column
    by_header.pop(clock.header.text, None)
    others = list(by_header.values())
    if others and len(others[0].lines) != len(clock.lines):
        rows = np.flatnonzero(np.isin(others[0].lines, clock.lines)).tolist()
        return [column.only(rows) for column in others]
    return others


def _find_counts(columns: Columns, elapsed: np.ndarray, others: counts.Others) -> counts.Counted | None:
    """Find the column that counts requests. If there is none, give notice wherever the rows might be intervals."""
    if values := row_kinds.values_under_their_metric(columns):
        columns = counts.as_only_candidate(values)
    counted = counts.choose(columns, elapsed, others)
    if not counted:
        counts.notice_even_rows(elapsed, others)
        row_kinds.notice_one_metric(columns)
    return counted


def _notice_look_alikes(clock: Column, attributes: Columns, named: Named) -> None:
    """Give notice of each ignored column that the user may have meant for a role."""
    for role in _NAMES:
        if named.get(role) is not None:
            continue
        for header in clock.beside:
            if not _could_be(role, header, role in attributes):
                continue
            message = f"the column {header.text!r} is ignored"
            if role in attributes:
                message = f"{attributes[role].header.text!r} is read, and {message}"
            notice(clock.path, f"{message}. To use it, add {flag(f'trace_columns.{role}', header.text)}")


def _offer_devices(clock: Column, named: Named) -> None:
    """Give notice of an ignored column that seems to say who sent each request."""
    header = devices.best_named(clock.beside)
    if header and named.get("device") is None:
        offer = f"To make its values the devices, add {flag('trace_columns.device', header.text)}"
        notice(clock.path, f"the column {header.text!r} is ignored. {offer}")


def _could_be(role: str, header: Header, has_a_column: bool) -> bool:
    """Whether an ignored column could be meant for a role, which may or may not have a column already."""
    if has_a_column:
        return any(is_called(header, name) for name in _NAMES[role]) or (role == "size" and header.unit in BITS)
    if role == "snr" and header.name.endswith(("snr", "sinr")):
        return True
    return len(role) > 1 and header.name.startswith(role)


def _refuse_gaps_between_requests(clock: Column, elapsed: np.ndarray) -> None:
    """Refuse inter-arrival times. Read as arrival times, they would squeeze the log into the longest of them."""
    if times.says_gaps(clock.header) and (np.diff(elapsed) <= 0).any():
        raise InputError(
            f"{clock.path}: {clock.header.text!r} seems to hold the times between requests. "
            "Give their running sum (cumsum) as the arrival times, under a header such as time_s or time_ms."
        )


def _notice_a_stray(clock: Column, elapsed: np.ndarray, order: np.ndarray) -> None:
    """Give notice of a log that is nearly all one pause. A wrong date does that, and spoils any rescaling."""
    pauses = np.diff(elapsed[order])
    if pauses.max(initial=0) > max(7 * _DAY, 0.9 * elapsed.max()):
        before, after = (clock.lines[row] for row in order[pauses.argmax() :][:2])
        notice(clock.path, f"nearly all of it is one pause, from line {before} to line {after}. Check those times")


def _notice_an_array_of_counts(clock: Column, arrivals: times.Times) -> None:
    """Give notice if a bare array, which is read as arrival times, looks more like counts."""
    if not isinstance(clock.path, InMemoryTable) or clock.header.text != ONLY_COLUMN or clock.beside:
        return
    elapsed = arrivals.elapsed
    if arrivals.clock != "numbers" or len(elapsed) < 10 or (elapsed % 1).any():
        return
    if (np.diff(elapsed) < 0).any() or (arrivals.earliest and not elapsed.any()):
        way_out = 'If they are counts, give {"time_s": range(len(counts)), "requests": counts}'
        notice(clock.path, f"its values are read as arrival times in seconds. {way_out}")
