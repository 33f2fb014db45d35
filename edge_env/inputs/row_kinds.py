"""Detect logs whose rows are not requests, and would be miscounted.

A row may instead be a metric's reading, one of a request's events (such as its start and its end), or a *span*: one
timed step of a request, as tracing tools and profilers write them.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from edge_env.checks.errors import InputError, notice
from edge_env.inputs import counts
from edge_env.reading.column import MISSING, Column, Columns, flag
from edge_env.reading.data_rows import is_value
from edge_env.reading.headers import Found, Header
from edge_env.reading.table import values_in

_NAMES = {
    "metric": r"metric(name)?",
    "value": r"(metric|data)?value|val",
    "series": r"(data)?name|series(name)?|key|variable|field|measurement",
    "event": r"event(type|name|kind)?|record(type)?|ph",
    "type": r"(row|entry|log|message|msg)?(type|kind)|action|phase|column[1-3]",
    "state": r"status|state|stage|step|message|msg|op|operation(name)?",
    "request": r"(request|req|trace|correlation)id",
    "span": r"spanid",
    "parent": r"parent(span)?id",
}
"""For each kind of column that can show what a row is, the pattern of its header's name."""
_BEGINNING = re.compile(
    r"\b(arriv(e|ed|al)|submit(ted)?|receiv(e|ed)|recv|enqueued?|queued|start(ed)?|begin|request|req|send|sent)\b|^b$"
)
_ENDING = re.compile(r"\b(end(ed)?|finish(ed)?|done|completed?|response|resp|reply|depart(ed|ure)?|stop(ped)?)\b|^e$")
_EARLIEST_FIRST = ("arriv", "submit", "rec", "enqueue", "queued")
"""How the names of a request's earliest events begin. They are better arrival times than its start is."""
_MOST_KINDS = 100
"""A column with more different cells than this holds no labels."""
_MOSTLY_DIFFERENT = 0.75
"""Ids count as repeated if there are no more different ones than this share of the rows."""
_WAY_OUT = 'If each row is a request after all, set trace_columns.count=""'


def candidates(headers: Sequence[Header]) -> Found:
    """Find the columns among `headers` that `check` looks at, under roles such as "kind metric 3", at place 3."""
    found = {}
    for place, header in enumerate(headers):
        for kind, pattern in _NAMES.items():
            if re.fullmatch(pattern, header.name):
                found[f"kind {kind} {place}"] = place, header
    return found


def is_candidate(role: str) -> bool:
    """Whether a column has this role from `candidates`."""
    return role.startswith("kind ")


def check(columns: Columns, chosen_by: Iterable[str], is_counted: bool) -> None:
    """Refuse a log whose rows are not all of one kind, or give notice where that is only possible.

    Args:
        columns: The log's columns, with the `candidates`.
        chosen_by: The columns that `trace_where` names. What the user kept of those is not questioned.
        is_counted: Whether a column says how many requests a row stands for.
    """
    settled = {Header.of(str(name)).name for name in chosen_by}
    settled |= {f"column{name}" for name in settled}
    open_columns = {role: column for role, column in columns.items() if column.header.name not in settled}
    _check_metrics(open_columns)
    if is_counted:
        return
    _check_spans(open_columns)
    _check_profilers_spans(open_columns)
    _check_repeated_requests(open_columns)
    _check_events(open_columns)
    _notice_repeated_requests(open_columns)


def values_under_their_metric(columns: Columns) -> Column | None:
    """Find the counts in a table with one column for a metric's name and one for its value.

    Args:
        columns: The log's columns, with the `candidates`.

    Returns:
        The column of values, headed by the metric's name, if there is just one metric and it counts requests.
        Otherwise None.
    """
    for column in _of_kind(columns, "metric", "series"):
        metric = column.cells[0]
        if len(set(column.cells)) == 1 and counts.role_of(Header.of(metric)):
            for values in _of_kind(columns, "value"):
                return values._replace(header=Header.of(metric))
    return None


def notice_one_metric(columns: Columns) -> None:
    """Give notice if a log's `columns` hold a metric's readings, although each row is being read as one request."""
    metrics = _of_kind(columns, "metric")
    metrics += [column for column in _of_kind(columns, "value") if column.header.name == "metricvalue"]
    if metrics:
        way_out = "If they count requests, name their column in trace_columns.count, .rate or .total"
        notice(metrics[0].path, f"its rows seem to be a metric's readings, and each is read as one request. {way_out}")


def _of_kind(columns: Columns, *kinds: str) -> list[Column]:
    """List the `candidates` of these kinds."""
    return [column for kind in kinds for role, column in columns.items() if role.startswith(f"kind {kind} ")]


def _labels(column: Column) -> list[str]:
    """List a column's different cells, if it has several but few, and they are words."""
    labels = [cell for cell in dict.fromkeys(column.cells) if cell.lower() not in MISSING]
    if not 2 <= len(labels) <= _MOST_KINDS or all(map(is_value, labels)):
        return []
    return labels


def _check_metrics(columns: Columns) -> None:
    """Refuse a log that holds the readings of several metrics."""
    for column in _of_kind(columns, "metric"):
        if len(set(column.cells)) > 1:
            raise _several_metrics(column)
    if not _of_kind(columns, "value"):
        return
    for column in _of_kind(columns, "series"):  # These may also be hosts or endpoints, which are added up.
        if any(counts.role_of(Header.of(label)) for label in _labels(column)):
            raise _several_metrics(column)


def _several_metrics(column: Column) -> InputError:
    """Make the refusal of several metrics, which advises the one that most likely counts requests."""
    metrics = list(dict.fromkeys(column.cells))
    counting = [metric for metric in metrics if counts.role_of(Header.of(metric))]
    counting += [metric for metric in metrics if re.search(r"\b(reqs?|requests?)\b", Header.of(metric).phrase)]
    advice = column.flag_to_keep("trace_where", [*counting, "NAME"][0])
    return InputError(
        f"{column.path}: its rows are readings of several metrics, since {column.header.text!r} holds "
        f"{values_in(column, 8)}. Keep the one that counts requests, as with {advice}. {_WAY_OUT}."
    )


def _ids_repeat(column: Column) -> bool:
    """Whether many of a column's ids stand in several rows."""
    if len(set(column.cells)) > _MOSTLY_DIFFERENT * len(column.cells) + len(MISSING):  # Spares most logs the next pass.
        return False
    ids = [cell for cell in column.cells if cell.lower() not in MISSING]
    return 0 < len(set(ids)) <= _MOSTLY_DIFFERENT * len(ids)


def _check_profilers_spans(columns: Columns) -> None:
    """Refuse the trace events of Chrome and PyTorch, where the phase X marks a span, and its name says of what."""
    if not any(column.header.name == "ph" and "X" in column.cells for column in _of_kind(columns, "event")):
        return
    for names in _of_kind(columns, "series"):
        if len(set(names.cells)) > 1:
            raise InputError(
                f"{names.path}: its rows seem to be a profiler's spans, named {values_in(names, 8)}. Keep the one that "
                f"each request has once, with {names.flag_to_keep('trace_where', 'NAME')}. {_WAY_OUT}."
            )


def _check_spans(columns: Columns) -> None:
    """Refuse a log of tracing spans. A log of requests may carry trace ids too, but then each row has its own."""
    traces = _of_kind(columns, "request")
    spans = _of_kind(columns, "span")
    has_an_id_for_each_row = any(len(set(trace.cells)) == len(trace.cells) for trace in traces)
    if has_an_id_for_each_row or not (traces or spans):
        return
    cause = "its rows seem to be spans, of which one request has several"
    for parent in _of_kind(columns, "parent"):
        roots = [cell for cell in parent.cells if cell.lower() in MISSING or not cell.strip("0")]
        if 0 < len(roots) < len(parent.cells):
            no_parent = roots[0]
            if no_parent.lower() in MISSING:
                no_parent = ""
            advice = parent.flag_to_keep("trace_where", no_parent)
            raise InputError(f"{parent.path}: {cause}. Keep those without a parent, with {advice}. {_WAY_OUT}.")
    if spans and traces and all(map(_ids_repeat, traces)):
        _check_repeated_requests(columns)
        raise InputError(f"{spans[0].path}: {cause}. Keep one span of each request, with trace_where. {_WAY_OUT}.")


def _check_repeated_requests(columns: Columns) -> None:
    """Refuse a log with several rows for each request id, if a label marks one row of each that could be kept."""
    for ids in filter(_ids_repeat, _of_kind(columns, "request")):
        requests = len(set(ids.cells))
        for column in _of_kind(columns, "event", "type", "state", "series"):
            rows_of = Counter(column.cells)
            requests_of = Counter(label for label, _ in set(zip(column.cells, ids.cells, strict=True)))
            once_each = [label for label in _labels(column) if rows_of[label] == requests_of[label] == requests]
            if once_each:
                raise _several_events(column, _beginnings(once_each) or once_each)


def _check_events(columns: Columns) -> None:
    """Refuse a log with both the beginnings and the ends of requests, and give notice of other mixed events."""
    for column in _of_kind(columns, "event", "type"):
        labels = _labels(column)
        beginnings = _beginnings(labels)
        # A lone B or E is a beginning or an end only in a profiler's column of phases.
        if column.header.name != "ph":
            beginnings = [label for label in beginnings if len(label) > 1]
        has_endings = any(_ENDING.search(Header.of(label).phrase) for label in labels)
        requests = [label for label in labels if label.lower() == "request"]
        if requests or (beginnings and has_endings):
            raise _several_events(column, requests or beginnings)
    for column in _of_kind(columns, "event"):
        if labels := _labels(column):
            kinds = f"{column.header.text!r} holds {values_in(column, 8)}, and each row is read as one request"
            advice = column.flag_to_keep("trace_where", labels[0])
            notice(column.path, f"{kinds}. If only one kind is, keep it, as with {advice}")


def _beginnings(labels: list[str]) -> list[str]:
    """Keep the labels that name a request's beginning, with the earliest first."""
    phrases = {label: Header.of(label).phrase for label in labels}
    found = [label for label in labels if _BEGINNING.search(phrases[label]) and not _ENDING.search(phrases[label])]
    return sorted(found, key=lambda label: not any(word.startswith(_EARLIEST_FIRST) for word in phrases[label].split()))


def _several_events(column: Column, arrivals: list[str]) -> InputError:
    """Make the refusal of several kinds of event, which advises the first of the labels in `arrivals`."""
    advice = flag(f"trace_where.{column.header.text}", arrivals[0])
    return InputError(
        f"{column.path}: its rows are several kinds of event, since {column.header.text!r} holds "
        f"{values_in(column, 8)}. Keep the arrivals, with {advice}. {_WAY_OUT}."
    )


def _notice_repeated_requests(columns: Columns) -> None:
    for ids in filter(_ids_repeat, _of_kind(columns, "request")):
        found = f"its {len(ids.cells):,} rows have {len(set(ids.cells)):,} different values of {ids.header.text!r}"
        notice(ids.path, f"{found}, and each row is read as one request. If a request has several, set trace_where")
