"""Running totals of requests: by how much they rose between their readings.

A counter's clock may stand still or step back, it may start again from 0, and a log may hold several counters.
"""

import re

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.inputs.counts import Advise, Counted, Intervals, Others
from edge_env.reading.column import Column, flag
from edge_env.reading.data_rows import is_value

_NUMBERED_LABEL = (
    r"\b(id|code|status|port|gpu|node|host|pod|instance|worker|replica|shard|version|model|exit|deadline|slo|x|y)\b"
)
"""The headers under which a column of numbers may be a label: a column that says which counter a row belongs to."""
_MOST_RESTARTS = 0.25
"""A column that falls in more than this fraction of its steps is not believed to be a counter."""


def rises(
    counted: Counted, totals: np.ndarray, elapsed: np.ndarray, others: Others, telling_apart: Advise
) -> Intervals:
    """Turn running totals into the requests between them.

    Args:
        counted: The column of totals.
        totals: Its numbers, with NaN in its gaps.
        elapsed: Each row's time.
        others: Reads the columns that may tell several counters apart.
        telling_apart: Gives advice on choosing between the rows of two lines.

    Returns:
        The requests between each two readings, for all counters.
    """
    column = counted.column
    known = np.flatnonzero(~np.isnan(totals))
    counters = _split_into_counters(known, totals, elapsed, others)
    counters = [rows for rows in counters if len(np.unique(elapsed[rows])) > 1]
    if not counters:
        raise InputError(f"{column.path}: a total needs rows at two or more times, to tell how long an interval is.")
    for rows in counters:
        _check_ties(column, rows, totals, elapsed, telling_apart)
    _check_restarts(counted, counters, totals)
    if any((np.diff(elapsed[rows]) < 0).any() for rows in counters):
        notice(column.path, f"its clock steps back while {column.header.text!r} goes on, so the rows keep their order")
    each = [_rises_of_one(rows, totals, elapsed) for rows in counters]
    return Intervals(*(np.concatenate(field) for field in zip(*each, strict=True)))


def _split_into_counters(
    known: np.ndarray, totals: np.ndarray, elapsed: np.ndarray, others: Others
) -> list[np.ndarray]:
    """List each counter's rows, in the order of counting. `known` has the rows that hold a total.

    The log holds several counters if splitting it by a label removes most of its falls and repeated times.
    """

    def oddities(counters: list[np.ndarray]) -> int:
        """Count the falls, and the times that come twice."""
        return sum(_falls(rows, totals) + len(rows) - len(np.unique(elapsed[rows])) for rows in counters)

    best = [_in_counting_order(known, totals, elapsed)]
    as_one = oddities(best)
    if as_one < 2:
        return best
    fewest = as_one / 2
    chosen = None
    for label in _possible_labels(others()):
        groups = label.rows_by_value(known)
        if 2 * len(groups) > len(known):
            continue
        counters = [_in_counting_order(rows, totals, elapsed) for rows in groups]
        if oddities(counters) < fewest:
            fewest = oddities(counters)
            best = counters
            chosen = label
    if chosen:
        notice(chosen.path, f"adding up {len(best):,} counters, one for each value of {chosen.header.text!r}")
    return best


def _possible_labels(columns: list[Column]) -> list[Column]:
    """List the columns that could name a counter, and last a column made of all of them together."""
    labels = [
        column
        for column in columns
        if not is_value(column.cells[0]) or re.search(_NUMBERED_LABEL, column.header.phrase)
    ]
    labels = [column for column in labels if 2 <= len(set(column.cells)) <= len(column.cells) / 2]
    if len(labels) < 2:
        return labels
    header = labels[0].header._replace(text=" and ".join(column.header.text for column in labels))
    cells = ["\0".join(row) for row in zip(*(column.cells for column in labels), strict=True)]
    return [*labels, labels[0]._replace(header=header, cells=cells)]


def _in_counting_order(rows: np.ndarray, totals: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
    """Order a counter's rows so that it falls least often: by time, or else as written, from the top or the bottom."""
    as_written = [rows, rows[::-1]]
    orders = [order[np.argsort(elapsed[order], kind="stable")] for order in as_written]
    for order in as_written:
        # Where the clock and the counter go back together, it is the rows that are out of order.
        both_go_back = (np.diff(elapsed[order]) < 0) & (np.diff(totals[order]) < 0)
        runs_forwards = (np.diff(elapsed[order]) > 0).sum() > (np.diff(elapsed[order]) < 0).sum()
        if runs_forwards and not both_go_back.any():
            orders.append(order)
    return min(orders, key=lambda order: _falls(order, totals))


def _falls(rows: np.ndarray, totals: np.ndarray) -> int:
    """Count the steps in which a counter goes down."""
    return int((np.diff(totals[rows]) < 0).sum())


def _check_ties(
    column: Column, rows: np.ndarray, totals: np.ndarray, elapsed: np.ndarray, telling_apart: Advise
) -> None:
    """Refuse rows with the same time that seem to be of two counters.

    One counter may be read twice at one time. But it must not fall between the two, nor fall often if that recurs.
    """
    is_tied = np.diff(elapsed[rows]) == 0
    falls = np.diff(totals[rows]) < 0
    if is_tied.sum() < 2 or falls.mean() <= _MOST_RESTARTS / 2:
        is_tied &= falls
    if is_tied.any():
        first, second = rows[is_tied.argmax() :][:2]
        advice = telling_apart(column.lines[first], column.lines[second])
        raise column.error(second, f"is a second total for one time. {advice}")


def _check_restarts(counted: Counted, counters: list[np.ndarray], totals: np.ndarray) -> None:
    """Give notice of a counter that falls, and refuse a column that falls too often to be one."""
    column = counted.column
    name = column.header.text
    restarts = sum(_falls(rows, totals) for rows in counters)
    steps = sum(len(rows) - 1 for rows in counters)
    if not restarts:
        return
    way_out = f"If it holds the requests of each interval, add {flag('trace_columns.count', name)}"
    if restarts > max(1, _MOST_RESTARTS * steps) and not counted.is_named:
        raise InputError(
            f"{column.path}: {name!r} falls in {restarts:,} of {steps:,} steps, so it seems to be no running total. "
            f"{way_out}; if it is one, name it in trace_columns.total."
        )
    falls = f"{name!r} falls in {restarts:,} of {steps:,} steps, and is read as a counter that then starts from 0"
    notice(column.path, f"{falls}. {way_out}")


def _rises_of_one(rows: np.ndarray, totals: np.ndarray, elapsed: np.ndarray) -> Intervals:
    """Find the requests between one counter's readings. After a fall, it has counted from 0."""
    readings = totals[rows]
    steps = np.diff(readings)
    requests = np.where(steps < 0, readings[1:], steps)
    # Sorted on their own, the times go forwards even where the clock did not.
    times = np.sort(elapsed[rows])
    different = np.unique(times)
    end = np.maximum(different.searchsorted(times[1:]), 1)
    return Intervals(row=rows[1:], start=different[end - 1], end=different[end], requests=requests)
