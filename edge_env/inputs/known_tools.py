"""All that is known of particular tools' logs: which rows are their requests, and why some logs cannot be read."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from edge_env.checks.errors import InputError, notice
from edge_env.reading.column import Columns
from edge_env.reading.files import read_bytes
from edge_env.reading.headers import Found, Header, find
from edge_env.reading.in_memory import Source
from edge_env.reading.rows import Layout, Rows, lines_of
from edge_env.reading.table import Query, read_table, rows_with


class LoadTester(NamedTuple):
    """A load-testing tool whose log is recognised, so that the user need not name its columns or rows."""

    name: str
    marks: set[str]
    """The names of the headers by which its log is known."""
    columns: Mapping[str, str]
    """Its columns by role, as in `trace_columns`. The user's `trace_columns` override them."""
    rows: Mapping[str, tuple[str, ...]]
    """Which rows hold its requests, as in `trace_where`."""
    counted: str
    """What the notice says was counted."""
    if_whole_seconds: str = ""
    """What the notice adds if the times have no fractions."""


_K6_REQUESTS = ("http_reqs", "grpc_req_duration")
_K6_COUNTED = "a request for each http_reqs or grpc_req_duration row, which k6 stamps when the request ends"
LOAD_TESTERS = (
    LoadTester(
        name="k6's CSV output",
        marks={"metricname", "timestamp", "metricvalue", "extratags"},
        columns={"time": "timestamp", "count": ""},
        rows={"metric_name": _K6_REQUESTS},
        counted=_K6_COUNTED,
        if_whole_seconds="Each second's requests come at once; K6_CSV_TIME_FORMAT=unix_milli gives finer times",
    ),
    LoadTester(
        name="k6's JSON output",
        marks={"metric", "type", "datatime", "datavalue"},
        columns={"time": "data.time", "count": ""},
        rows={"type": ("Point",), "metric": _K6_REQUESTS},
        counted=_K6_COUNTED,
    ),
    LoadTester(
        name="Gatling's simulation.log",
        marks={"gatlingrecord"},
        columns={"time": "start_ms", "count": ""},
        rows={"Gatling record": ("REQUEST",)},
        counted="a request for each REQUEST row, at its start, whether or not it failed",
    ),
    LoadTester(
        name="Locust's history",
        marks={"timestamp", "usercount", "name", "totalrequestcount"},
        columns={"time": "Timestamp", "total": "Total Request Count"},
        rows={"Name": ("Aggregated",)},
        counted="the requests of all endpoints, from the Aggregated rows",
    ),
)

_JAEGER = (
    "seems to hold Jaeger's traces, in which one request has several spans. "
    "Give a table with a row for each request, such as the startTime of each trace's root span"
)
_WIDE = (
    "seems to have a column for each interval, such as each minute. "
    "Give a table with a row for each interval, and the columns time_s and requests"
)
_SRSRAN = (
    "seems to be srsRAN's console output, whose header repeats between banners. "
    "Give a table with one header and a row for each reading, such as srsRAN's metrics CSV"
)
_GATLING_BINARY = (
    "seems to be the binary simulation.log of a newer Gatling. "
    "Give a text log, or a table with the start time of each request"
)
_FEWEST_INTERVALS = 6
"""A table with at least this many columns headed 1, 2, 3 and so on is taken to have a column for each interval."""
_GATLING_RUN = re.compile(r"(?:^|\t)(?:RUN|USER|REQUEST)\t.*\b\d{13}\b", re.MULTILINE)
_GATLING_REQUEST = re.compile(r"^((?:.*\t)?)REQUEST\t(.*?\t)(?:\d{13}\t){2,4}(?:OK|KO)\b", re.MULTILINE)
_MILLISECONDS = re.compile(r"\b\d{13}\b")


def read_log(path: Source, query: Query, with_others: bool = False) -> Columns:
    """Read a log as `read_table` does, and Gatling's too. If it knows the tool behind an unreadable file, it says so.

    Args:
        path: The file or table.
        query: What is wanted of it.
        with_others: Whether to add the other columns, whose roles start with "other".

    Returns:
        The columns, by role.
    """
    seen: list[Sequence[Header]] = []

    def pick(headers: Sequence[Header]) -> Found | str:
        if refusal := _never_requests(headers):
            raise InputError(f"{path} {refusal}.")
        seen.append(headers)
        return query.pick(headers)

    try:
        return read_table(path, query._replace(pick=pick, own_layout=_gatling_layout), with_others)
    except InputError:
        if any({"rnti", "cqi", "pusch", "brate"} <= _names(headers) for headers in seen):
            raise InputError(f"{path} {_SRSRAN}.") from None
        if not seen and re.match(rb"\0\0\0\0[\x03-\x20]\d\.\d+\.\d", read_bytes(path)):
            raise InputError(f"{path} {_GATLING_BINARY}.") from None
        raise


def _names(headers: Sequence[Header]) -> set[str]:
    return {header.name for header in headers}


def _never_requests(headers: Sequence[Header]) -> str | None:
    """Say why no choice of columns or rows could make a table with these headers a log, if that is so."""
    names = _names(headers)
    if {"traceid", "spans"} <= names or {"traceid", "spanid", "references", "processid"} <= names:
        return _JAEGER
    texts = [header.text for header in headers if header.text]
    labels = [text for text in texts if not text[0].isdigit()]
    numbers = texts[len(labels) :]
    has_time = any(re.search(r"time|date|arriv|^ts?$|snr|sinr", name) for name in names)
    if labels and len(numbers) >= _FEWEST_INTERVALS and not has_time:
        for first in (0, 1):
            if numbers == [str(first + place) for place in range(len(numbers))]:
                return _WIDE
    return None


def _gatling_layout(text: str) -> Layout | None:
    """Give Gatling's lines a header. Its versions put the fields in different places, which the first request shows."""
    if not _GATLING_RUN.search(text[:20_000]):
        return None
    request = _GATLING_REQUEST.search(text)
    if request is None:
        return None
    record = request[1].count("\t")
    start = record + 1 + request[2].count("\t")
    header = [f"column {place + 1}" for place in range(request[0].count("\t") + 1)]
    header[record] = "Gatling record"
    header[start - 1] = "request"
    header[start] = "start_ms"
    header[-2] = "end_ms"
    header[-1] = "result"

    def rows() -> Rows:
        yield 0, header
        for line, content in enumerate(lines_of(text), 1):
            if _MILLISECONDS.search(content) or "REQUEST\t" in content:  # Others are assertions, or parts of a message.
                yield line, content.split("\t")[: len(header)]

    return Layout("\t", rows())


def load_tester_with(headers: Sequence[Header]) -> LoadTester | None:
    """Find the load tester that writes these headers, if any."""
    names = _names(headers)
    return next((tool for tool in LOAD_TESTERS if tool.marks <= names), None)


def row_choosers(tool: LoadTester, headers: Sequence[Header]) -> Found:
    """Find the columns by which `keep_requests` tells a tool's requests from its other rows.

    Args:
        tool: The load tester that wrote the log.
        headers: The log's headers.

    Returns:
        Those columns, under roles that start with "tool".
    """
    named = {_role(tool, header): header for header in tool.rows}
    return find(headers, dict.fromkeys(named, ()), named)


def load_tester_of(columns: Columns) -> LoadTester | None:
    """Find the load tester whose `row_choosers` are among these columns, if any."""
    return next((tool for tool in LOAD_TESTERS if all(_role(tool, name) in columns for name in tool.rows)), None)


def _role(tool: LoadTester, header: str) -> str:
    return f"tool {tool.name} {header}"


def keep_requests(tool: LoadTester, columns: Columns) -> tuple[Columns, bool]:
    """Keep the rows that hold the tool's requests, and say so in a notice.

    Args:
        tool: The load tester that wrote the log.
        columns: The log's columns, with the `row_choosers`.

    Returns:
        The columns with only those rows, and whether there were any. If `trace_where` has already removed them all,
        the rows that it kept stay.
    """
    has_usual_rows = True
    for header, values in tool.rows.items():
        rows = rows_with(columns[_role(tool, header)], values)
        if rows:
            columns = {role: column.only(rows) for role, column in columns.items()}
        else:
            has_usual_rows = False
    clock = columns["time 0"]
    message = f"reading it as {tool.name}, and counting {tool.counted}"
    if not has_usual_rows:
        message = f"it seems to be {tool.name}, but the rows read are not those that usually count ({tool.counted})"
    elif tool.if_whole_seconds and re.fullmatch(r"\d{10}", clock.cells[0]):
        message += f". {tool.if_whole_seconds}"
    notice(clock.path, message)
    return columns, has_usual_rows
