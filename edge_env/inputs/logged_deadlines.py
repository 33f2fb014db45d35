"""A request log's deadlines, which may be durations after the arrival, or moments like the arrival times."""

import numpy as np

from edge_env.checks.errors import notice
from edge_env.reading import times
from edge_env.reading.column import MISSING, Column, flag
from edge_env.reading.dates import microseconds
from edge_env.reading.headers import PER_SECOND
from edge_env.reading.times import Times
from edge_env.reading.values import is_number, numbers, require, time_unit

ON_THE_CLOCK = "deadlineat"
"""The header name which says that numeric deadlines are moments, and not durations."""
_MONTH = 30 * 86_400


def read_deadlines(column: Column, clock: Column, arrivals: Times, unit: str | None) -> np.ndarray:
    """Read a request log's deadlines.

    Args:
        column: The deadlines, as durations or as times.
        clock: The column of arrival times.
        arrivals: Those times, as `times.read` gives them.
        unit: The unit that the user gave for the arrival times, if any.

    Returns:
        For each row, the seconds from its arrival to its deadline, or NaN if it has none.
    """
    example = next((cell for cell in column.cells if cell.lower() not in MISSING), None)
    if example is None:
        return np.full(len(column.cells), np.nan)
    if is_number(example) and (unix_unit := _unix_unit_near(column, arrivals)):
        column = column._replace(header=column.header._replace(name=ON_THE_CLOCK, unit=unix_unit))
    if is_number(example) and column.header.name != ON_THE_CLOCK:
        seconds = _durations(column, arrivals, unit)
    else:
        seconds = _on_the_clock(column, clock, arrivals, unit)
    require(column, ~(seconds < 0), "is before its request. Correct or remove the row")
    return seconds


def _unix_unit_near(column: Column, arrivals: Times) -> str | None:
    """Find the unit in which the deadlines are Unix times near the arrivals, if any. No duration is so long."""
    if arrivals.clock != "UTC":
        return None
    values, stated = numbers(column, gaps=True)
    known = values[~np.isnan(values)]
    unit = times.unix_unit(known)
    if unit is None or stated not in (None, unit):
        return None
    if abs(known.min() / PER_SECOND[unit] - arrivals.earliest) > _MONTH:
        return None
    return unit


def _on_the_clock(column: Column, clock: Column, arrivals: Times, unit: str | None) -> np.ndarray:
    """Read deadlines that are times, and subtract each one's arrival."""
    rows = [row for row, cell in enumerate(column.cells) if cell.lower() not in MISSING]
    filled = column.only(rows)
    seconds = np.full(len(column.cells), np.nan)
    if not is_number(clock.cells[0]) and not is_number(filled.cells[0]):
        # Parse arrivals and deadlines as one column, so that both get the same order of day and month.
        both = microseconds(column._replace(cells=clock.cells + filled.cells, lines=[*clock.lines, *filled.lines]))
        seconds[rows] = (both[len(seconds) :] - both[rows]) / 1e6
        return seconds
    unit_of_clock = None
    if not column.header.unit:
        unit_of_clock = time_unit(clock, clock.header.unit, unit)
    due = times.read(filled, unit_of_clock)
    if due.clock != arrivals.clock:
        raise filled.error(0, f"cannot be compared with request times in {arrivals.clock}. Write both alike")
    seconds[rows] = (due.elapsed + (due.earliest - arrivals.earliest) - arrivals.elapsed[rows]).round(6)
    return seconds


def _durations(column: Column, arrivals: Times, unit: str | None) -> np.ndarray:
    """Read deadlines that count from the arrival. Without a unit of their own, they take that of the times."""
    values, stated = numbers(column, gaps=True)
    own = time_unit(column, stated, None)
    if unit and not own:
        notice(
            column.path, f"reading {column.header.text!r} in {unit}, like the times. Put any other unit in its header"
        )
    seconds = values / PER_SECOND[own or unit or times.assumed_unit(column, values)]
    if not _says_duration(column):
        _refuse_times_as_durations(column, seconds, arrivals)
    return seconds


def _refuse_times_as_durations(column: Column, seconds: np.ndarray, arrivals: Times) -> None:
    """Refuse supposed durations that look like moments.

    They do if each lies after its arrival, and either they grow with the arrivals or those are in UTC.
    """
    known = np.flatnonzero(~np.isnan(seconds))
    lead = seconds[known] - arrivals.earliest - arrivals.elapsed[known]
    if not len(lead) or lead.min() <= 0:
        return
    grow_with_arrivals = len(lead) > 9 and np.ptp(lead) < np.ptp(seconds[known]) / 2
    if grow_with_arrivals or arrivals.clock == "UTC":
        advice = flag("trace_columns.deadline_at", column.header.text)
        way_out = f"If it is a time, add {advice}; if a duration, head it slo"
        raise column.error(known[-1], f"follows the arrivals. {way_out}")


def _says_duration(column: Column) -> bool:
    return column.header.name == "slo" or "latency" in column.header.name or "relative" in column.header.name
