"""Delimited text as rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_LINE_LENGTH, MAX_LINES
from edge_env.reading.in_memory import Source

Row = tuple[int, list[Any]]
"""A line number, and cells. A workbook's have types."""
Rows = Iterator[Row]
BATCH = 200
"""Rows to handle at once: few enough not to set the garbage collector off."""
MARKS = "\t;|,"
"""The delimiters other than spaces."""
_DATUM = re.compile(r"\s*-?\d[-+\d.,:/eE]*\s*|.*\d:\d\d.*")
_RULE = re.compile(r"\n[ \t]*(?=[^\n]*\|)\|?[ \t]*:?-[-:| \t]*(?=\n)")
_TABLE_END = re.compile(r"\n[^|\n]*(\n|$)")
_HEADING = re.compile(r"^#+ +(.*\S)", re.MULTILINE)
_MOST_TABLES = 500
_ACCESS = re.compile(
    r"(?:\S+ )??(\S+) \S+ [^\[\n]+ \[(\d\d/\w{3}/\d{4}:[^\]\n]+)\] "
    r'"([^ "\\]*) ?([^ "\\]*)(?:[^"\\\n]|\\.)*" (\d{3}|-) (\S+)'
)


class Layout(NamedTuple):
    """One way to split a file into cells: by a delimiter, or as a workbook's sheet, which has none."""

    delimiter: str
    rows: Rows
    name: str = ""
    """A sheet's, or the heading above a Markdown table."""
    advice_at_end: str | None = ""
    """Added to the notice that the table ends before the file does. None gives no notice."""

    @property
    def is_spaced(self) -> bool:
        return self.delimiter.isspace() and self.delimiter != "\t"


def by_each_delimiter(path: Source, text: str, first_line: int = 1) -> list[Layout]:
    """Each way to split the text, from `first_line` on.

    In the last, columns are aligned by two or more spaces, so that a header may hold one.
    """
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_LENGTH))  # A log may hold long prompts.
    layouts = [Layout(mark, _delimited(path, text, mark, first_line)) for mark in f"{MARKS} "]
    aligned = (re.split(r" {2,}", line.strip()) for line in islice(lines_of(text), first_line - 1, None))
    return [*layouts, Layout("  ", enumerate(aligned, first_line))]


def markdown_tables(text: str) -> list[Layout]:
    """Find a text's Markdown tables, wherever they stand."""
    if "|" not in text:
        return []
    tables = []
    previous_start = 0
    line = 1
    for rule in islice(_RULE.finditer(text), _MOST_TABLES):
        start = text.rfind("\n", 0, rule.start()) + 1
        line += text.count("\n", previous_start, start)
        headings = ["", *_HEADING.findall(text, previous_start, start)]
        end = _TABLE_END.search(text, rule.end())
        table = text[start : end.start() if end else len(text)]
        tables.append(Layout("|", _markdown_rows(table, line), headings[-1]))
        previous_start = start
    return tables


def _markdown_rows(table: str, first_line: int) -> Rows:
    """Without the rule below the header. Emphasis and code marks are not part of a cell."""
    for line, row in enumerate(lines_of(table), first_line):
        if line != first_line + 1:
            cells = re.split(r"(?<!\\)\|", row.strip().strip("|"))
            yield line, [cell.strip(" *`") for cell in cells]


def access_log(path: Source, text: str) -> Layout | None:
    """A web server's, in the common or the combined format."""

    def rows() -> Rows:
        yield 0, ["client", "time", "method", "path", "status", "response"]
        for line, content in enumerate(lines_of(text), 1):
            if parts := _ACCESS.match(content):
                yield line, list(parts.groups(""))
            elif content.strip():
                raise InputError(f"{path}, line {line}: this is no line of an access log. Correct or remove it.")

    return Layout("\t", rows()) if _ACCESS.match(text[:100_000].lstrip()) else None


def check_lines(path: Source, text: str) -> None:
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


def _delimited(path: Source, text: str, delimiter: str, first_line: int) -> Rows:
    skipped = first_line - 1
    reader = csv.reader(islice(lines_of(text), skipped, None), delimiter=delimiter, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            last = skipped + reader.line_num
            if last > line:
                _check_quotes(path, line, cells, delimiter)
            yield line, cells
            line = last + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Look for an unclosed quote.") from None


def _check_quotes(path: Source, line: int, cells: list[str], delimiter: str) -> None:
    """A stray quote makes one cell of the rows that follow it."""
    for cell in cells:
        for inside in cell.split("\n")[1:]:
            if inside.count(delimiter) >= len(cells) - 1 and any(map(_DATUM.fullmatch, inside.split(delimiter))):
                raise InputError(
                    f"{path}, line {line}: a quote opens here and takes in the next row. Close or remove it."
                )
