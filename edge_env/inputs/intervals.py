"""Turn counts, rates and running totals into single requests, each with its interval and its row."""

import re
from typing import NamedTuple

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.checks.limits import MAX_LINES
from edge_env.inputs import counters
from edge_env.inputs.amounts import has_rates_in_cells, read_amounts, seconds_per
from edge_env.inputs.counts import Advise, Counted, Intervals, Others, even_step
from edge_env.reading.column import Column

_SUM_OF_THE_OTHERS = re.compile(r"(?i)_?(grand )?total|sum|summe|gesamt|all|aggregated?|overall")
_HOST = r"\b(host|hostname|pod|instance|node|server|worker|replica|gpu|model)\b"
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class Requests(NamedTuple):
    """A value for each request, in order of arrival."""

    row: np.ndarray
    """The table's row that describes it."""
    arrival: np.ndarray
    """Its time, in seconds. An interval's requests are spread evenly over it."""
    until: np.ndarray
    """Its interval's end."""


class _Portions(NamedTuple):
    """What each row adds to an interval, in order of the intervals. A portion need not be a whole number."""

    row: np.ndarray
    interval: np.ndarray
    requests: np.ndarray


def spread(counted: Counted, elapsed: np.ndarray, others: Others, telling_apart: Advise) -> Requests:
    """Turn a column of counts, rates or totals into single requests, spread evenly over their intervals.

    Args:
        counted: That column, and its role.
        elapsed: Each row's time.
        others: Reads the columns that may say what a row counts.
        telling_apart: Gives advice on choosing between the rows of two lines.

    Returns:
        Each request's row and time, and the end of its interval.
    """
    role, column, _ = counted
    values = read_amounts(column, role)
    if len(np.unique(elapsed)) < len(elapsed):
        _check_rows_of_sums(values, others())
    _notice_gaps(counted, values)

    # Counters, and hosts that report in turns, have intervals of their own, which may overlap.
    overlapping = None
    if role == "total":
        overlapping = counters.rises(counted, values, elapsed, others, telling_apart)
    elif role == "rate":
        overlapping = _of_hosts_in_turns(counted, np.nan_to_num(values), elapsed, others())
    if overlapping:
        times = np.union1d(overlapping.start, overlapping.end)
        start = times[:-1]
        end = times[1:]
        portions = _portions_of_overlapping(column, overlapping, times)
    else:
        _notice_ties(column, elapsed, telling_apart)
        start = np.unique(elapsed)
        end = _ends(counted, start)
        portions = _portions_of_rows(counted, np.nan_to_num(values), elapsed, start, end)

    if not 0.5 < portions.requests.sum() <= MAX_LINES:
        raise InputError(
            f"{column.path}: as a {role}, {column.header.text!r} makes {portions.requests.sum():,.0f} requests, but "
            f"a log may have 1 to {MAX_LINES:,}. Use a part of the file, or scale the column."
        )
    return _single_requests(portions, start, end)


def _check_rows_of_sums(values: np.ndarray, labels: list[Column]) -> None:
    """Refuse a log with rows of sums beside their parts, which would count every request twice."""
    for label in labels:
        for name in filter(_SUM_OF_THE_OTHERS.fullmatch, dict.fromkeys(label.cells)):
            is_sum = np.array(label.cells) == name
            if not is_sum.all() and np.nansum(values[is_sum]) >= 0.9 * np.nansum(values[~is_sum]):
                advice = label.flag_to_keep("trace_where", name)
                raise label.error(int(is_sum.argmax()), f"sums up the other rows. Keep only such rows, with {advice}")


def _notice_gaps(counted: Counted, values: np.ndarray) -> None:
    gaps = int(np.isnan(values).sum())
    if not gaps:
        return
    meaning = "they count as idle"
    if counted.role == "total":
        meaning = "the next total covers them"
    notice(counted.column.path, f"{gaps:,} rows have no {counted.column.header.text!r}; {meaning}")


def _notice_ties(column: Column, elapsed: np.ndarray, telling_apart: Advise) -> None:
    """Give notice that rows with the same time are added up, if there are any."""
    rows = np.argsort(elapsed, kind="stable")
    is_tied = np.diff(elapsed[rows]) == 0
    if is_tied.any():
        first, second = rows[is_tied.argmax() :][:2]
        advice = telling_apart(column.lines[first], column.lines[second])
        notice(column.path, f"rows with the same time are added up. {advice}, if that is wrong")


def _ends(counted: Counted, start: np.ndarray) -> np.ndarray:
    """Find where each interval ends: at the next row, unless rows are missing from an even grid."""
    path = counted.column.path
    if len(start) < 2:
        raise InputError(f"{path}: a {counted.role} needs rows at two or more times, to tell how long an interval is.")
    step = even_step(start)
    end = np.append(start[1:], start[-1] + (step or np.median(np.diff(start))))
    if step and (missing := end - start > 1.5 * step).any():
        notice(path, f"rows are missing in {missing.sum():,} places, which count as idle")
        end[missing] = start[missing] + step
    return end


def _portions_of_rows(
    counted: Counted, values: np.ndarray, elapsed: np.ndarray, start: np.ndarray, end: np.ndarray
) -> _Portions:
    """Give each row's count, or its rate times the interval's length, to the interval that starts at its time."""
    rows = np.argsort(elapsed, kind="stable")
    interval = start.searchsorted(elapsed[rows])
    requests = values[rows]
    if counted.role == "rate":
        requests = requests * (end - start)[interval] / _seconds_of_rate(counted.column)
    return _Portions(rows, interval, requests)


def _seconds_of_rate(column: Column) -> float:
    """Find the unit of time of the rates that `read_amounts` gives for a column, in seconds: 60 for per minute."""
    if has_rates_in_cells(column):
        return 1.0
    if stated := seconds_per(column.header):
        return stated
    # After a number, as in rate_5min, the minutes are those over which the rate was averaged.
    if re.search(r"((?<!\d )\b|requests|reqs?)min(ute)?$", column.header.phrase):
        way_out = "If min stands for minimum, head it rps"
        notice(column.path, f"reading {column.header.text!r} as requests per minute. {way_out}")
        return 60.0
    return 1.0


def _of_hosts_in_turns(
    counted: Counted, rates: np.ndarray, elapsed: np.ndarray, labels: list[Column]
) -> Intervals | None:
    """If several hosts report rates at staggered times, let each rate last until its host's next row. Else None."""
    in_time_order = np.argsort(elapsed, kind="stable")
    for label in labels:
        if not re.search(_HOST, label.header.phrase):
            continue
        hosts = label.rows_by_value(in_time_order)
        cells = np.array(label.cells)[in_time_order]
        takes_turns = (cells[1:] != cells[:-1]).mean() > 0.5
        has_own_times = all((np.diff(elapsed[rows]) > 0).all() and even_step(elapsed[rows]) for rows in hosts)
        if takes_turns and has_own_times and 2 * len(np.unique(elapsed)) > len(elapsed):
            notice(label.path, f"adding up {len(hosts):,} rates, one for each value of {label.header.text!r}")
            rows = np.concatenate(hosts)
            start = elapsed[rows]
            end = np.concatenate([_ends(counted, elapsed[own]) for own in hosts]).round(9)
            return Intervals(rows, start, end, rates[rows] * (end - start) / _seconds_of_rate(counted.column))
    return None


def _portions_of_overlapping(column: Column, intervals: Intervals, times: np.ndarray) -> _Portions:
    """Cut intervals into pieces at the `times`. An interval's pieces share its requests by their length."""
    first = times.searchsorted(intervals.start)
    pieces = times.searchsorted(intervals.end) - first
    if pieces.sum() > MAX_LINES:
        raise InputError(f"{column.path} holds too many series with times of their own. Add them up, or keep fewer.")
    whole = np.repeat(np.arange(len(pieces)), pieces)
    piece = first[whole] + _places_within(pieces)
    share = np.diff(times)[piece] / (intervals.end - intervals.start)[whole]
    order = np.argsort(piece, kind="stable")
    return _Portions(intervals.row[whole][order], piece[order], (intervals.requests[whole] * share)[order])


def _single_requests(portions: _Portions, start: np.ndarray, end: np.ndarray) -> Requests:
    """Round each interval's portions to whole requests, and give each request a time and a row."""
    amounts = np.bincount(portions.interval, portions.requests, len(start))
    # Fractions are carried over, so that the log keeps its sum.
    counts = np.diff(amounts.cumsum().round(), prepend=0).astype(np.int64)
    interval = np.repeat(np.arange(len(start)), counts)
    place = _places_within(counts)
    arrival = start[interval] + (end - start)[interval] * place / counts[interval]
    if len(portions.row) == len(start) and (np.diff(portions.interval) == 1).all():
        return Requests(portions.row[interval], arrival, end[interval])

    # Lay an interval's portions end to end, and put its requests on them at even distances. Whole portions then get
    # just their number. The offset differs from one interval to the next, so that fractions even out over time.
    offset = 0.01 + 0.98 * (interval * _GOLDEN_RATIO % 1)
    before = amounts.cumsum() - amounts
    position = before[interval] + (place + offset) / counts[interval] * amounts[interval]
    portion = portions.requests.cumsum()[:-1].searchsorted(position, side="right")
    return Requests(portions.row[_mixed(portion, interval)], arrival, end[interval])


def _mixed(portion: np.ndarray, interval: np.ndarray) -> np.ndarray:
    """Reorder each interval's requests so that every portion is spread over all of it."""
    sizes = np.bincount(portion)
    progress = (_places_within(sizes) + 0.5) / sizes[portion]
    return portion[np.lexsort((progress, interval))]


def _places_within(sizes: np.ndarray) -> np.ndarray:
    """Number the members of groups of these sizes: [2, 3] gives [0, 1, 0, 1, 2]."""
    return np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)
