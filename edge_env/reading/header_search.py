"""Find a table's header among rows of cells, below any titles, and read the wanted columns below it."""

import re
from functools import partial
from itertools import chain
from typing import NamedTuple

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_COLUMNS
from edge_env.reading.column import Column, Columns, as_text
from edge_env.reading.data_rows import filled, is_empty, is_units, is_words, read_body
from edge_env.reading.dates import has_clock, is_time_of_day
from edge_env.reading.headers import UNNAMED, Found, Header, Pick, left_over
from edge_env.reading.in_memory import Source
from edge_env.reading.rows import MARKS, Layout, Row
from edge_env.reading.table_choice import TableChoice
from edge_env.reading.times import is_candidate, is_usual
from edge_env.reading.values import is_number

TITLE_LINES = 200
"""How many lines may stand above a header."""
_COMMENT = re.compile(r"[#%]+\s*(Fields:)?\s*")
_DECIMAL_COMMA = re.compile(r"-?[\d.]+,(\d\d?|\d{4,})")
_DECIMAL_POINT = re.compile(r"-?\d+\.(\d\d?|\d{4,})")
"""Neither pattern matches exactly three digits after the mark, since 1,234 and 1.234 could be thousands."""


class _HeaderRow(NamedTuple):
    """A row that could be the header, and the wanted columns in it."""

    cells: list[str]
    found: Found


class _Start(NamedTuple):
    """The start of a table in one layout: its header, the wanted columns in it, and the rows that follow."""

    header: list[str]
    found: Found
    layout: Layout
    first_row: list[str]

    @property
    def merit(self) -> tuple[int, ...]:
        """A key by which the best layout sorts highest.

        In order, it prefers one that splits the row, a delimiter other than spaces (headers hold those too), a first
        row as wide as the header, more wanted columns, and more columns.
        """
        fits = not self.layout.is_spaced or len(filled(self.header)) == len(filled(self.first_row))
        is_split = len(self.header) > 1 or all(is_number(cell) or has_clock(cell) for cell in self.first_row)
        return is_split, not self.layout.is_spaced, fits, len(self.found), len(self.header)

    @property
    def is_torn(self) -> bool:
        """Whether spaces have split what belongs together: a title, a name, or a day and its time."""
        if not self.layout.is_spaced:
            return False
        is_a_title = len(filled(self.first_row)) < 2
        has_another_delimiter = any(mark in cell for cell in self.header for mark in MARKS)
        wanted = {place for place, _ in self.found.values()}
        clocks = [place for place, cell in enumerate(self.first_row) if is_time_of_day(cell)]
        has_lost_its_clock = any(place - 1 in wanted and place not in wanted for place in clocks)
        return is_a_title or has_another_delimiter or has_lost_its_clock


def read_best(path: Source, layouts: list[Layout], pick: Pick, choice: TableChoice | None = None) -> Columns:
    """Read the wanted columns from one of several layouts.

    Args:
        path: The file, for messages.
        layouts: Ways to split one text, of which the best is read. With a `choice`, they are separate tables.
        pick: Finds the wanted columns among headers.
        choice: Which of the tables that have such columns is read.

    Returns:
        The columns by role, or an empty dict if no layout has them.
    """
    starts = []
    for layout in layouts:
        start = _find_start(path, layout, pick)
        if start and not start.is_torn:
            starts.append(start)
    if not starts:
        return {}
    if choice is None:
        return _read_below(path, max(starts, key=lambda start: start.merit))
    return _read_below(path, starts[choice.place(path, [start.layout.name for start in starts])])


def _read_below(path: Source, start: _Start) -> Columns:
    """Read the wanted columns below a header, and note what the table shows of its decimal mark."""
    header, found, layout, _ = _with_row_of_units(start)
    lines, wanted_cells = read_body(path, layout, header, [place for place, _ in found.values()])
    if not lines:
        raise InputError(f"{path} holds no rows below its header.")
    sample = [cell for cells in wanted_cells for cell in cells[:1000]]
    shows_commas = layout.delimiter in (";", "\t") and any(map(_DECIMAL_COMMA.fullmatch, sample))
    has_semicolons = layout.delimiter == ";" and len(header) > 1
    headers = list(map(Header.of, header))
    column_of = partial(
        Column,
        path,
        lines=lines,
        beside=left_over(headers, found),
        among_semicolons=has_semicolons and not any(map(_DECIMAL_POINT.fullmatch, sample)),
        among_decimal_commas=shows_commas,
        table_headers=headers,
    )
    return {role: column_of(found[role][1], cells) for role, cells in zip(found, wanted_cells, strict=True)}


def _with_row_of_units(start: _Start) -> _Start:
    """If the row below the header holds units, move them into the headers."""
    first = next(start.layout.rows, None)
    if first is None:
        return start
    cells = as_text(first[1])
    # A dash says "no unit". Only in a table with times can a row of them not be a row of missing values.
    says_no_units = set(filled(cells)) == {"-"} and any(map(is_candidate, start.found))
    if not is_units(cells) and not says_no_units:
        return start._replace(layout=start.layout._replace(rows=chain([first], start.layout.rows)))
    found = {}
    for role, (place, header) in start.found.items():
        if place < len(cells):
            header = header._replace(unit=header.unit or Header.of(cells[place]).unit, below=cells[place])
        found[role] = place, header
    return start._replace(found=found)


def _find_start(path: Source, layout: Layout, pick: Pick) -> _Start | None:
    """Find the header: the last row that could be one, before the first values that follow such a row.

    A table without a header is tried with the stand-ins "column 1", "column 2" and so on.
    """
    header: _HeaderRow | None = None
    below: list[Row] = []
    for _ in range(TITLE_LINES):
        row = _next_row(layout, has_header=header is not None)
        if row is None:
            break
        line, raw = row
        if len(raw) > MAX_COLUMNS:
            if layout.is_spaced:  # It may be one long cell of prose.
                return None
            raise InputError(f"{path}, line {line}: more than {MAX_COLUMNS:,} columns. Keep only those that matter.")
        cells = as_text(raw)
        if is_empty(cells):
            continue
        if later_header := _as_header(cells, layout, pick, follows_one=header is not None):
            header = later_header
            below = []
            continue
        has_values = not is_words(cells)
        if has_values and (header is None or _was_a_title(header, cells)):
            by_place = [f"column {place + 1}" for place in range(len(cells))]
            header = _as_header(by_place, layout, pick, follows_one=False) or header
        if header:
            below.append((line, cells))
            if has_values:
                break
    if header is None:
        return None
    first_row = below[-1][1] if below else []
    return _Start(header.cells, header.found, layout._replace(rows=chain(below, layout.rows)), first_row)


def _next_row(layout: Layout, has_header: bool) -> Row | None:
    """Take the next row, if there is one. Above a header, a broken row may only show that the delimiter is wrong."""
    try:
        return next(layout.rows, None)
    except InputError:
        if has_header:
            raise
        return None


def _was_a_title(header: _HeaderRow, values: list[str]) -> bool:
    """Whether a supposed header is one cell above several values."""
    return len(header.cells) == 1 and len(filled(values)) > 1


def _as_header(cells: list[str], layout: Layout, pick: Pick, follows_one: bool) -> _HeaderRow | None:
    """Try a row as the header, without any comment mark before it. Return None if it lacks the wanted columns.

    `follows_one` says that an earlier row could already be the header, which makes the test stricter.
    """
    if _heads_an_unnamed_series(cells) and not follows_one:
        cells = [cells[0], UNNAMED]
    if not _may_be_header(cells, follows_one):
        return None
    if mark := _COMMENT.match(cells[0]):
        rest = cells[0][mark.end() :]
        if rest:
            cells = [rest, *cells[1:]]
        elif layout.is_spaced:
            cells = cells[1:]
    found = pick(list(map(Header.of, cells)))
    if isinstance(found, str):
        return None
    return _HeaderRow(cells, found)


def _heads_an_unnamed_series(cells: list[str]) -> bool:
    """Whether this is the header that pandas gives a Series without a name: the index's name, if any, and then 0."""
    return len(cells) == 2 and cells[1] == "0" and (not cells[0] or is_usual(Header.of(cells[0])))


def _may_be_header(cells: list[str], follows_one: bool) -> bool:
    """Rule out a row of units, a row of data that holds a word such as "time", and a title like `Date,2024-01-31`."""
    if cells.count("ms") > 1 or cells.count("s") > 1:  # These are the units below some other header.
        return False
    if follows_one:
        return is_words(cells) and not is_units(cells)
    return is_words(cells) or (len(filled(cells)) > 2 and not any(map(has_clock, cells)))
