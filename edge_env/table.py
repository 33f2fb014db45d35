"""Find a named column in a delimited text file, as people and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from edge_env.errors import InputError
from edge_env.files import read_text

_DELIMITERS = "\t;|,"
_TITLE_LINES = 50


class Column(NamedTuple):
    path: Path
    header: str
    delimiter: str
    cells: list[str]
    lines: list[int]

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {self.cells[row]!r:.60} {cause}.")


def words(header: str) -> list[str]:
    """`"Arrival Time [ms]"` and `"arrivalTime_ms"` both give arrival, time, ms."""
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).lower())


def read_column(path: Path, pick: Callable[[list[str]], int | None], wanted: str) -> Column:
    """The column that `pick` finds in the first row where it finds one. Titles above it and empty rows are skipped."""
    text = read_text(path)
    headers = []
    for delimiter in _DELIMITERS:
        rows = _rows(path, text, delimiter)
        for line, cells in islice(rows, _TITLE_LINES):
            if (index := pick(cells)) is not None:
                headers.append((line, -len(cells), delimiter, index, cells, rows))
                break
    if not headers:
        raise InputError(f"{path}: found no {wanted}.")
    # The earliest header wins, split by the delimiter that gives it the most columns.
    _, _, delimiter, index, header, rows = min(headers, key=lambda found: found[:2])
    column = Column(path, header[index].strip(), delimiter if len(header) > 1 else "", [], [])
    for line, cells in rows:
        if any(cell.strip() for cell in cells[len(header) :]):
            raise InputError(f"{path}, line {line}: more cells than the header has. Quote any that hold {delimiter!r}.")
        if cells[0].strip(" :").lower() in ("total", "sum", "mean", "average"):
            raise InputError(f"{path}, line {line}: this looks like a row of totals, not data. Remove it.")
        column.cells.append(cells[index].strip() if index < len(cells) else "")
        column.lines.append(line)
    return column


def _rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote.") from None
