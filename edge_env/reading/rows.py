"""Delimited text as rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_LINE_LENGTH, MAX_LINES

Row = tuple[int, list[Any]]
"""A line number, and cells. A workbook's have types."""
Rows = Iterator[Row]
BATCH = 200
"""Rows to handle at once: few enough not to set the garbage collector off."""
MARKS = "\t;|,"
"""The delimiters other than spaces."""
_DATUM = re.compile(r"\s*-?\d[-+\d.,:/eE]*\s*|.*\d:\d\d.*")


class Layout(NamedTuple):
    """One way to split a file into cells: by a delimiter, or as a workbook's sheet, which has none."""

    delimiter: str
    rows: Rows

    @property
    def is_spaced(self) -> bool:
        return self.delimiter.isspace() and self.delimiter != "\t"


def by_each_delimiter(path: Path, text: str) -> list[Layout]:
    """In the last, columns are aligned by two or more spaces, so that a header may hold one."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_LENGTH))  # A log may hold long prompts.
    aligned = (re.split(r" {2,}", line.strip()) for line in lines_of(text))
    return [*(Layout(mark, _delimited(path, text, mark)) for mark in f"{MARKS} "), Layout("  ", enumerate(aligned, 1))]


def check_lines(path: Path, text: str) -> None:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path} has more than {MAX_LINES:,} lines. Cut it.")
    start = 0
    while start + MAX_LINE_LENGTH < len(text):
        if not (end := text.rfind("\n", start, start + MAX_LINE_LENGTH + 1) + 1):
            line = text.count("\n", 0, start) + 1
            raise InputError(f"{path}, line {line}: more than {MAX_LINE_LENGTH:,} characters. Give each row a line.")
        start = end


def lines_of(text: str) -> Iterator[str]:
    def pieces() -> Iterator[io.StringIO]:  # since a StringIO takes four bytes for each character
        start = 0
        while start < len(text):
            end = text.find("\n", start + 100_000) + 1 or len(text)
            yield io.StringIO(text[start:end])
            start = end

    return chain.from_iterable(pieces())


def _delimited(path: Path, text: str, delimiter: str) -> Rows:
    reader, line = csv.reader(lines_of(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if (last := reader.line_num) > line:
                _check_quotes(path, line, cells, delimiter)
            yield line, cells
            line = last + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Look for an unclosed quote.") from None


def _check_quotes(path: Path, line: int, cells: list[str], delimiter: str) -> None:
    """A stray quote makes one cell of the rows that follow it."""
    for cell in cells:
        for inside in cell.split("\n")[1:]:
            if inside.count(delimiter) >= len(cells) - 1 and any(map(_DATUM.fullmatch, inside.split(delimiter))):
                raise InputError(
                    f"{path}, line {line}: a quote opens here and takes in the next row. Close or remove it."
                )
