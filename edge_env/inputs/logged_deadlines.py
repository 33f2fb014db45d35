"""A request log's deadlines, which may be durations or times on its clock."""

import numpy as np

from edge_env.checks.errors import notice
from edge_env.reading import times
from edge_env.reading.column import MISSING, Column
from edge_env.reading.dates import microseconds
from edge_env.reading.headers import PER_SECOND
from edge_env.reading.times import Times
from edge_env.reading.values import is_number, numbers, require, time_unit

ON_THE_CLOCK = "deadlineat"
"""Under this header, numbers are times too."""


def read_deadlines(column: Column, clock: Column, arrivals: Times, unit: str | None) -> np.ndarray:
    """Seconds after each arrival. `clock` holds the `arrivals`, and `unit` is the one that the user gave for them."""
    example = next((cell for cell in column.cells if cell.lower() not in MISSING), None)
    if example is None:
        return np.full(len(column.cells), np.nan)
    if is_number(example) and column.header.name != ON_THE_CLOCK:
        seconds = _durations(column, arrivals, unit)
    else:
        seconds = _on_the_clock(column, clock, arrivals, unit)
    require(column, ~(seconds < 0), "is before its request. Correct or remove the row")
    return seconds


def _on_the_clock(column: Column, clock: Column, arrivals: Times, unit: str | None) -> np.ndarray:
    rows = [row for row, cell in enumerate(column.cells) if cell.lower() not in MISSING]
    filled = column._replace(cells=[column.cells[row] for row in rows], lines=[column.lines[row] for row in rows])
    seconds = np.full(len(column.cells), np.nan)
    if not is_number(clock.cells[0]) and not is_number(filled.cells[0]):
        # As one column, so that both have one order of day and month.
        both = microseconds(column._replace(cells=clock.cells + filled.cells, lines=[*clock.lines, *filled.lines]))
        seconds[rows] = (both[len(seconds) :] - both[rows]) / 1e6
        return seconds
    due = times.read(filled, None if column.header.unit else time_unit(clock, clock.header.unit, unit))
    if due.clock != arrivals.clock:
        raise filled.error(0, f"cannot be compared with request times in {arrivals.clock}. Write both alike")
    seconds[rows] = (due.elapsed + (due.earliest - arrivals.earliest) - arrivals.elapsed[rows]).round(6)
    return seconds


def _durations(column: Column, arrivals: Times, unit: str | None) -> np.ndarray:
    values, stated = numbers(column, gaps=True)
    own = time_unit(column, stated, None)
    if unit and not own:
        notice(
            column.path, f"reading {column.header.text!r} in {unit}, like the times. Put any other unit in its header"
        )
    seconds = values / PER_SECOND[own or unit or times.assumed_unit(column, values)]
    known = np.flatnonzero(~np.isnan(seconds))
    lead = seconds[known] - arrivals.earliest - arrivals.elapsed[known]
    follows = len(lead) > 9 and np.ptp(lead) < np.ptp(seconds[known]) / 2
    if column.header.name == "deadline" and len(lead) and lead.min() > 0 and (follows or arrivals.clock == "UTC"):
        raise column.error(known[-1], "follows the arrivals. Head it deadline_at if it is a time, or slo if a duration")
    return seconds
