"""Split text into rows of cells: delimited text, Markdown tables and web servers' access logs."""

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
"""A row's line number and its cells. The cells are text, except that a workbook's may be numbers or dates."""
Rows = Iterator[Row]
BATCH = 200
"""How many rows are read at once, which has nothing to do with a GPU's batch. More would trigger garbage collection."""
MARKS = "\t;|,"
"""The delimiters other than spaces."""
_NUMBER_OR_TIME = re.compile(r"\s*-?\d[-+\d.,:/eE]*\s*|.*\d:\d\d.*")
_MARKDOWN_RULE = re.compile(r"\n[ \t]*(?=[^\n]*\|)\|?[ \t]*:?-[-:| \t]*(?=\n)")
_TABLE_END = re.compile(r"\n[^|\n]*(\n|$)")
_HEADING = re.compile(r"^#+ +(.*\S)", re.MULTILINE)
_MOST_TABLES = 500
"""The most Markdown tables that are looked at in one document."""
_ACCESS_LOG_LINE = re.compile(
    r"(?:\S+ )??(\S+) \S+ [^\[\n]+ \[(\d\d/\w{3}/\d{4}:[^\]\n]+)\] "
    r'"([^ "\\]*) ?([^ "\\]*)(?:[^"\\\n]|\\.)*" (\d{3}|-) (\S+)'
)


class Layout(NamedTuple):
    """A file's rows under one way of splitting it, or the rows of one of its tables. A sheet's delimiter is empty."""

    delimiter: str
    rows: Rows
    name: str = ""
    """A sheet's name, or the heading above a Markdown table."""
    advice_at_end: str | None = ""
    """Added to the notice that the table ends before the file does. None gives no notice."""

    @property
    def is_spaced(self) -> bool:
        """Whether spaces separate the cells."""
        return self.delimiter.isspace() and self.delimiter != "\t"


def by_each_delimiter(path: Source, text: str, first_line: int = 1) -> list[Layout]:
    """List each way to split a text into cells. No row is split until it is asked for.

    Args:
        path: The file, for messages.
        text: Its content.
        first_line: The line to start at, from 1.

    Returns:
        A layout for each of `MARKS`, one for single spaces, and one for runs of two or more spaces, which lets a
        header hold a single space.
    """
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_LENGTH))  # A log may hold long prompts.
    layouts = [Layout(mark, _delimited(path, text, mark, first_line)) for mark in f"{MARKS} "]
    aligned = (re.split(r" {2,}", line.strip()) for line in islice(lines_of(text), first_line - 1, None))
    return [*layouts, Layout("  ", enumerate(aligned, first_line))]


def markdown_tables(text: str) -> list[Layout]:
    """Return a layout for each Markdown table in a text, wherever it stands."""
    if "|" not in text:
        return []
    tables = []
    previous_start = 0
    line = 1
    for rule in islice(_MARKDOWN_RULE.finditer(text), _MOST_TABLES):
        start = text.rfind("\n", 0, rule.start()) + 1
        line += text.count("\n", previous_start, start)
        headings = ["", *_HEADING.findall(text, previous_start, start)]
        end = _TABLE_END.search(text, rule.end())
        table = text[start : end.start() if end else len(text)]
        tables.append(Layout("|", _markdown_rows(table, line), headings[-1]))
        previous_start = start
    return tables


def _markdown_rows(table: str, first_line: int) -> Rows:
    """Yield a Markdown table's rows, without the rule below the header, and without emphasis and code marks."""
    for line, row in enumerate(lines_of(table), first_line):
        if line != first_line + 1:
            cells = re.split(r"(?<!\\)\|", row.strip().strip("|"))
            yield line, [cell.strip(" *`") for cell in cells]


def access_log(path: Source, text: str) -> Layout | None:
    """Split a web server's access log, in Apache's common or combined format.

    Args:
        path: The file, for messages.
        text: Its content.

    Returns:
        Its rows below a header that is added here, or None if the text is no such log.
    """

    def rows() -> Rows:
        yield 0, ["client", "time", "method", "path", "status", "response"]
        for line, content in enumerate(lines_of(text), 1):
            if parts := _ACCESS_LOG_LINE.match(content):
                yield line, list(parts.groups(""))
            elif content.strip():
                raise InputError(f"{path}, line {line}: this is no line of an access log. Correct or remove it.")

    if not _ACCESS_LOG_LINE.match(text[:100_000].lstrip()):
        return None
    return Layout("\t", rows())


def check_lines(path: Source, text: str) -> None:
    """Refuse a text with too many lines, or with one that is too long.

    Args:
        path: The file, for messages.
        text: Its content.
    """
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path} has more than {MAX_LINES:,} lines. Cut it.")
    start = 0
    while start + MAX_LINE_LENGTH < len(text):
        last_line_end = text.rfind("\n", start, start + MAX_LINE_LENGTH + 1)
        if last_line_end < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"{path}, line {line}: more than {MAX_LINE_LENGTH:,} characters. Give each row a line.")
        start = last_line_end + 1


def lines_of(text: str) -> Iterator[str]:
    """Go through a text's lines. It is cut into pieces first, since a StringIO takes four bytes for each character."""

    def pieces() -> Iterator[io.StringIO]:
        start = 0
        while start < len(text):
            end = text.find("\n", start + 100_000) + 1 or len(text)
            yield io.StringIO(text[start:end])
            start = end

    return chain.from_iterable(pieces())


def _delimited(path: Source, text: str, delimiter: str, first_line: int) -> Rows:
    """Split a text as CSV. A quoted cell may span several lines, and its row then has the first one's number."""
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
    """Refuse a row in which a stray quote has made one cell of the rows that follow it."""
    for cell in cells:
        for inside in cell.split("\n")[1:]:
            if inside.count(delimiter) >= len(cells) - 1 and any(
                map(_NUMBER_OR_TIME.fullmatch, inside.split(delimiter))
            ):
                raise InputError(
                    f"{path}, line {line}: a quote opens here and takes in the next row. Close or remove it."
                )
