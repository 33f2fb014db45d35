"""Find a table's header among rows of cells, below any titles, and read the wanted columns below it."""

import re
from itertools import chain
from typing import NamedTuple

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_COLUMNS
from edge_env.reading.body import filled, is_empty, is_units, is_words, read_body
from edge_env.reading.choice import TableChoice
from edge_env.reading.column import Column, as_text
from edge_env.reading.dates import has_clock, is_time_of_day
from edge_env.reading.headers import UNNAMED, Found, Header, Pick, left_over
from edge_env.reading.in_memory import Source
from edge_env.reading.rows import MARKS, Layout, Row
from edge_env.reading.times import is_usual
from edge_env.reading.values import is_number

TITLE_LINES = 200
_COMMENT = re.compile(r"[#%]+\s*(Fields:)?\s*")
_DECIMAL_COMMA = re.compile(r"-?[\d.]+,(\d\d?|\d{4,})")
_DECIMAL_POINT = re.compile(r"-?\d+\.(\d\d?|\d{4,})")


class _Start(NamedTuple):
    header: list[str]
    found: Found
    layout: Layout
    first_row: list[str]

    @property
    def merit(self) -> tuple[int, ...]:
        """Spaces also stand inside headers, so they come last. Otherwise the delimiter that finds the most wins."""
        fits = not self.layout.is_spaced or len(filled(self.header)) == len(filled(self.first_row))
        is_split = len(self.header) > 1 or all(is_number(cell) or has_clock(cell) for cell in self.first_row)
        return is_split, not self.layout.is_spaced, fits, len(self.found), len(self.header)

    @property
    def is_torn(self) -> bool:
        """Whether spaces have split what belongs together: a title, a name, or a day and its time."""
        places = {place for place, _ in self.found.values()}
        return self.layout.is_spaced and (
            len(filled(self.first_row)) < 2
            or any(mark in cell for cell in self.header for mark in MARKS)
            or any(is_time_of_day(c) and p - 1 in places and p not in places for p, c in enumerate(self.first_row))
        )


def read_best(path: Source, layouts: list[Layout], pick: Pick, choice: TableChoice | None = None) -> dict[str, Column]:
    """Read the wanted columns from one of several layouts.

    Args:
        path: The file, for messages.
        layouts: Ways to split one text, of which the best is read. With a `choice`, they are separate tables.
        pick: Finds the wanted columns among headers.
        choice: Which of the tables that have such columns is read.

    Returns:
        The columns by role, or nothing if no layout has them.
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


def _read_below(path: Source, start: _Start) -> dict[str, Column]:
    header, found, layout, _ = _with_row_of_units(start)
    lines, cells_of = read_body(path, layout, header, [place for place, _ in found.values()])
    if not lines:
        raise InputError(f"{path} holds no rows below its header.")
    sample = [cell for cells in cells_of for cell in cells[:1000]]
    commas = layout.delimiter in (";", "\t") and any(map(_DECIMAL_COMMA.fullmatch, sample))
    semicolons = layout.delimiter == ";" and len(header) > 1 and not any(map(_DECIMAL_POINT.fullmatch, sample))
    headers = list(map(Header.of, header))
    beside = left_over(headers, found)
    return {
        role: Column(path, h, cells, lines, beside, semicolons, commas, headers)
        for (role, (_, h)), cells in zip(found.items(), cells_of, strict=True)
    }


def _with_row_of_units(start: _Start) -> _Start:
    """If the row below the header holds units, move them into the headers."""
    first = next(start.layout.rows, None)
    if first is None:
        return start
    cells = as_text(first[1])
    if not is_units(cells):
        return start._replace(layout=start.layout._replace(rows=chain([first], start.layout.rows)))
    found = {}
    for role, (place, header) in start.found.items():
        if place < len(cells):
            header = header._replace(unit=header.unit or Header.of(cells[place]).unit, below=cells[place])
        found[role] = place, header
    return start._replace(found=found)


def _find_start(path: Source, layout: Layout, pick: Pick) -> _Start | None:
    """The last line that could be the header, before the first values that follow one."""
    header: tuple[list[str], Found] | None = None
    below: list[Row] = []
    for _ in range(TITLE_LINES):
        try:
            line, raw = next(layout.rows)
        except StopIteration:
            break
        except InputError:
            if header:  # Otherwise it may only be the wrong delimiter.
                raise
            break
        if len(raw) > MAX_COLUMNS:
            if layout.is_spaced:  # It may be one long cell of prose.
                return None
            raise InputError(f"{path}, line {line}: more than {MAX_COLUMNS:,} columns. Keep only those that matter.")
        if is_empty(cells := as_text(raw)):
            continue
        if named := _as_header(cells, layout, pick, follows_one=header is not None):
            header, below = named, []
            continue
        # A file without a header, or with only a title, has columns that are named by their places.
        if not is_words(cells) and (not header or len(header[0]) == 1 < len(filled(cells))):
            header = _as_header([f"column {place + 1}" for place in range(len(cells))], layout, pick, False) or header
        if header:
            below.append((line, cells))
            if not is_words(cells):
                break
    if header is None:
        return None
    return _Start(*header, layout._replace(rows=chain(below, layout.rows)), below[-1][1] if below else [])


def _as_header(cells: list[str], layout: Layout, pick: Pick, follows_one: bool) -> tuple[list[str], Found] | None:
    """The cells as a header, and the wanted columns among them; None if they are not there."""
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
    return cells, found


def _heads_an_unnamed_series(cells: list[str]) -> bool:
    """As pandas writes it: the index's name, if it has one, and then 0."""
    return len(cells) == 2 and cells[1] == "0" and (not cells[0] or is_usual(Header.of(cells[0])))


def _may_be_header(cells: list[str], follows_one: bool) -> bool:
    """Not a row of data that holds a word such as "time", nor a title such as `Date,2024-01-31`."""
    if cells.count("ms") > 1 or cells.count("s") > 1:  # These are the units below some other header.
        return False
    if follows_one:
        return is_words(cells) and not is_units(cells)
    return is_words(cells) or (len(filled(cells)) > 2 and not any(map(has_clock, cells)))
