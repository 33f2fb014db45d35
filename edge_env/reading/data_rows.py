"""The rows below a header: which are data, which can be skipped, and where the table ends."""

import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter

from edge_env.checks.errors import InputError, notice
from edge_env.reading.column import MISSING, as_text
from edge_env.reading.headers import UNITS
from edge_env.reading.in_memory import Source
from edge_env.reading.rows import BATCH, Layout, Row, Rows

_VALUE = re.compile(r"\s*[-+\u2212]?[.,]?\d|.*\d:\d\d")
"""A cell that starts like a number, or holds a time of day."""
_RULE = re.compile(r"[-:=+|\s]*(---|===|:-|-:)[-:=+|\s]*")
"""A line that is drawn across a table."""
_UNIT_OF_REQUESTS = re.compile(r"pcs|req/(s|sec|min|h)")
_TOTAL = re.compile(r"(grand |sub)?totals?|sum|mean|average|overall|e2e|end.to.end|gesamt|summe")
_LONGEST_UNIT = 12
"""The most characters that a cell may have in a row of units."""


def read_body(
    path: Source, layout: Layout, header: list[str], places: list[int]
) -> tuple[Sequence[int], list[list[str]]]:
    """Read the data below a header, a batch of rows at a time.

    Args:
        path: The file, for messages.
        layout: The file's rows, from just below the header.
        header: The header's cells.
        places: The wanted columns, counted from 0.

    Returns:
        Each data row's line, and the cells of each wanted column.
    """
    lines = array("i")
    columns: list[list[str]] = [[] for _ in places]
    sieve = _Sieve(path, layout, header)
    while not sieve.has_ended and (batch := list(islice(layout.rows, BATCH))):
        new_cells = _columns_if_plain(batch, len(header), places, layout.is_spaced)
        if new_cells is None:
            batch = list(sieve.data_rows(batch))
            new_cells = [[cells[place] for _, cells in batch] for place in places]
        else:
            sieve.passed_data_at(batch[-1][0])
        lines.extend(map(itemgetter(0), batch))
        for column, cells in zip(columns, new_cells, strict=True):
            column += cells
    return lines, columns


def _columns_if_plain(batch: list[Row], width: int, places: list[int], is_spaced: bool) -> list[list[str]] | None:
    """Return the wanted columns if every row is plainly data, which spares a long log the slow `_Sieve`."""
    rows = list(map(itemgetter(1), batch))
    if set(map(len, rows)) != {width}:
        return None
    if is_spaced and not all(map(all, rows)):
        return None
    columns = {place: as_text(list(map(itemgetter(place), rows))) for place in {0, *places}}
    place_of_values = next((place for place in sorted(places) if _are_values(columns[place])), None)
    if place_of_values is None:
        return None
    first_column_has_words = place_of_values > 0 and not _are_values(columns[0])
    if first_column_has_words and any(map(is_total, set(columns[0]))):
        return None
    return [columns[place] for place in places]


def _are_values(cells: list[str]) -> bool:
    # ":" follows "9" in ASCII, so the smallest and the largest cell show at once whether all start with a digit.
    all_start_with_digits = min(cells)[:1].isdigit() and max(cells) < ":"
    return all_start_with_digits or all(map(_VALUE.match, cells))


class _Sieve:
    """Goes through rows one by one. It keeps data, skips blank rows and repeated headers, and refuses the rest."""

    def __init__(self, path: Source, layout: Layout, header: list[str]) -> None:
        self.path = path
        self.layout = layout
        self.header = header
        self.last_data_line = 0
        self.is_after_gap = False  # whether a blank row has come since the last row of data
        self.has_ended = False

    def passed_data_at(self, line: int) -> None:
        """Note that this line held data."""
        self.last_data_line = line
        self.is_after_gap = False

    def data_rows(self, batch: list[Row]) -> Iterator[Row]:
        """Yield the batch's data, each row as wide as the header, until the batch or the table ends."""
        rows = iter(batch)
        for line, raw in rows:
            cells = as_text(raw)
            if is_empty(cells):
                self.is_after_gap = True
                continue
            if is_words(cells):
                if filled(cells) == filled(self.header):  # Logs were joined end to end.
                    continue
                if self.last_data_line:
                    self._end_or_refuse(line, cells, chain(rows, self.layout.rows))
                    return
            cells = self._fitted_to_header(line, cells)
            self._notice_a_gap_in_one_column()
            self.passed_data_at(line)
            yield line, cells

    def _end_or_refuse(self, line: int, words: list[str], later_rows: Rows) -> None:
        """Deal with a row of words among the data: either the table ends there, or the row is wrong."""
        if not _ends_table(words, self.header, self.is_after_gap, later_rows):
            cause = f"{filled(words)[0]!r:.60} is no value"
            raise InputError(f"{self.path}, line {line}: {cause}. Correct or remove the row.")
        self.has_ended = True
        if self.layout.advice_at_end is not None:
            unread = f"what follows from line {line} is not read"
            notice(self.path, f"the table ends at line {self.last_data_line}; {unread}{self.layout.advice_at_end}")

    def _fitted_to_header(self, line: int, cells: list[str]) -> list[str]:
        """Pad a row of data to the header's width, or refuse it."""
        width = len(self.header)
        where = f"{self.path}, line {line}"
        if self.layout.is_spaced and len(filled(cells)) != len(filled(self.header)):
            raise InputError(f"{where}: its cells do not line up with the header. Separate them by commas.")
        if any(cells[width:]) and len(filled(cells)) == width:  # It fits without its stray empty cells.
            cells = filled(cells)
        if any(cells[width:]):
            raise InputError(f"{where}: more cells than the header has. Quote any that hold {self.layout.delimiter!r}.")
        if is_total(cells[0]):
            raise InputError(f"{where}: this looks like a row of totals, not data. Remove it.")
        return cells + [""] * (width - len(cells))

    def _notice_a_gap_in_one_column(self) -> None:
        """Give notice of a skipped blank row in a table of one column, where it may be a missing value."""
        if self.is_after_gap and self.last_data_line and len(filled(self.header)) == 1:
            notice(self.path, "the empty rows between its values are passed over")


def _ends_table(words: list[str], header: list[str], is_after_gap: bool, later_rows: Rows) -> bool:
    """Whether a row of words starts a footer or another table. Looking ahead uses up `later_rows`."""
    width = len(filled(header))
    latest_words = words
    for _, raw in later_rows:
        cells = as_text(raw)
        if is_empty(cells):
            continue
        if is_words(cells):
            latest_words = cells
            continue
        # More values follow, so the words must be the header of another table.
        has_own_header = len(filled(latest_words)) == len(filled(cells))
        has_title = latest_words is not words
        return has_own_header and (is_after_gap or has_title or len(filled(cells)) != width)
    is_prose = len(filled(words)) == 1 and not re.fullmatch(r"\S*\w\S*|", words[0])
    return is_after_gap or (is_prose and width > 1)


def filled(cells: list[str]) -> list[str]:
    """Return a row's cells without the empty ones."""
    return [cell for cell in cells if cell]


def is_empty(cells: list[str]) -> bool:
    """Whether a row is blank, or only a line that is drawn across the table."""
    text = " ".join(cells)
    return not text.strip() or bool(_RULE.fullmatch(text))


def is_words(cells: list[str]) -> bool:
    """Whether a row holds only words, as a header or a title does: no value, and no mark such as n/a."""
    return not any(_VALUE.match(cell) or cell.lower() in MISSING for cell in cells if cell)


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a date or a time of day."""
    return bool(_VALUE.match(cell))


def is_units(cells: list[str]) -> bool:
    """Whether a row gives the units of the columns above it."""
    parts = [cell.strip("[]() ").lower().replace("µ", "u") for cell in filled(cells)]
    has_a_unit = any(part in UNITS or _UNIT_OF_REQUESTS.fullmatch(part) for part in parts)
    return has_a_unit and not any(map(_VALUE.match, parts)) and all(len(part) <= _LONGEST_UNIT for part in parts)


def is_total(cell: str) -> bool:
    """Whether a cell labels a row of totals or averages."""
    return bool(_TOTAL.fullmatch(cell.strip(" :").lower()))
