"""The wanted columns and rows of a table, in a file of any format."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from edge_env.checks.errors import InputError
from edge_env.reading.column import MISSING, Column, Columns, flag, listed
from edge_env.reading.data_rows import is_value
from edge_env.reading.files import decode, read_bytes
from edge_env.reading.header_search import TITLE_LINES, read_best
from edge_env.reading.headers import Found, Header, Name, Pick, find, left_over, unmatched
from edge_env.reading.in_memory import Source
from edge_env.reading.json_tables import read_json
from edge_env.reading.parquet import read_parquet
from edge_env.reading.rows import MARKS, Layout, access_log, by_each_delimiter, check_lines, markdown_tables
from edge_env.reading.table_choice import TableChoice
from edge_env.reading.workbooks import by_each_sheet, is_workbook

_MOST_OTHERS = 60
"""The most columns without a role that `with_others` adds."""
_NESTED = re.compile(r"[^\W\d]\w*(\.\w+)+")


class NoTableError(InputError):
    """The file has no header with the wanted columns. `lack` says what is missing, and `seen` what is there."""

    def __init__(self, message: str, lack: str = "", seen: str = "") -> None:
        super().__init__(message)
        self.lack = lack
        self.seen = seen


class Query(NamedTuple):
    """What a reader wants of a table."""

    pick: Pick
    """Finds the wanted columns among headers."""
    where_key: str
    """The scenario key that `where` comes from, for messages."""
    where: Mapping[str, Any] | None = None
    """Keeps the rows whose columns have these values, or one of a list of them."""
    numbers_may_head: bool = False
    """Whether the wanted columns may all be headed by numbers, as by batch sizes."""
    table: Name | None = None
    """Which of a document's tables to read: its name, or its number from 1."""
    own_layout: Callable[[str], Layout | None] | None = None
    """Splits a text into rows if it is in a format that only the caller knows. It returns None for any other text."""

    @property
    def choice(self) -> TableChoice:
        """The wanted table, with the scenario key that chooses it."""
        return TableChoice(self.where_key.replace("_where", "_table"), self.table)


def read_table(path: Source, query: Query, with_others: bool = False) -> Columns:
    """Read the wanted columns and rows. No row of data is lost silently: it is refused, or named in a notice.

    Args:
        path: A file of any format, or a table from Python.
        query: What is wanted of it.
        with_others: Whether to add the other columns, whose roles start with "other".

    Returns:
        The columns, by role.

    Raises:
        NoTableError: If no header has the wanted columns.
    """
    where = query.where or {}
    choosing = {f"where {name}": name for name in where}
    tried: list[tuple[Sequence[Header], str]] = []

    def pick(headers: Sequence[Header]) -> Found | str:
        """Pick as the query does, add the columns that choose rows, and remember each failure for the refusal."""
        found = unmatched(headers, {f"{query.where_key}.{name}": name for name in where}) or query.pick(headers)
        if isinstance(found, str):
            tried.append((headers, found))
            return found
        if not query.numbers_may_head and all(is_value(header.text) for _, header in found.values()):
            return "a header"
        if with_others:
            found = found | _others(headers, found)
        return found | find(headers, dict.fromkeys(choosing, ()), choosing)

    columns, is_long = _read(path, query._replace(pick=pick))
    if not columns:
        pick([])  # Even an empty file must say what it lacks.
        raise _no_table(path, tried, is_long)
    for role, name in choosing.items():
        columns = _keep_rows(columns, role, where[name], query.where_key)
    return columns


def _keep_rows(columns: Columns, role: str, wanted: Any, where_key: str) -> Columns:
    """Keep the rows in which the column of this role has a wanted value, and drop that column."""
    chooser = columns.pop(role)
    rows = rows_with(chooser, wanted)
    if not rows:
        cause = f"{chooser.header.text!r} holds {values_in(chooser)}"
        raise InputError(f"{chooser.path}: {where_key} keeps no row, since {cause}.")
    return {kept: column.only(rows) for kept, column in columns.items()}


def _others(headers: Sequence[Header], found: Found) -> Found:
    """Give each column that has no role yet one like "other 3", which ends in its place."""
    unused = left_over(headers, found)
    places = [place for place, header in enumerate(headers) if header in unused]
    return {f"other {place}": (place, headers[place]) for place in places[:_MOST_OTHERS]}


def is_other(role: str) -> bool:
    """Whether a column with this role was read only because `with_others` asked for it."""
    return role.startswith("other ")


def _read(path: Source, query: Query) -> tuple[Columns, bool]:
    """Tell the file's format by its content, and read it.

    Returns:
        The columns (empty if not found), and whether the search for a header stopped before the file's end.
    """
    pick = query.pick
    choice = query.choice
    data = read_bytes(path)
    if data.startswith(b"PAR1"):
        choice.check_only_table(path)
        return read_parquet(path, data, pick), False
    if is_workbook(data):
        return read_best(path, by_each_sheet(path, data), pick, choice), False
    text = decode(path, data)
    del data  # It is as large as the text.
    if (columns := read_json(path, text, pick, choice)) is not None:
        return columns, False
    check_lines(path, text)
    log = access_log(path, text)
    if log is None and query.own_layout:
        log = query.own_layout(text)
    if log:
        return read_best(path, [log], pick, choice), False
    columns = read_best(path, markdown_tables(text), pick, choice) or _read_delimited(path, text, pick, choice)
    return columns, text.count("\n") > TITLE_LINES


def _read_delimited(path: Source, text: str, pick: Pick, choice: TableChoice) -> Columns:
    """Read the chosen table of a delimited text. To reach a later table, it reads through those before it."""
    columns: Columns = {}
    first_line = 1
    for number in range(1, max(choice.number, 1) + 1):
        advice = None
        if number == choice.number:
            advice = f". If that is another such table, read it with {flag(choice.key, number + 1)}"
        layouts = [layout._replace(advice_at_end=advice) for layout in by_each_delimiter(path, text, first_line)]
        columns = read_best(path, layouts, pick)
        if not columns and number == 1:
            return {}
        if not columns:
            raise choice.not_among(path, [""] * (number - 1))
        first_line = next(iter(columns.values())).lines[-1] + 1
    if not choice.number:
        raise InputError(f"{path}: its tables have no names, so {choice.key} must be a number from 1.")
    return columns


def _no_table(path: Source, tried: list[tuple[Sequence[Header], str]], is_long: bool) -> NoTableError:
    """Make the error for a file without the wanted columns. It shows the tried row that looks most like a header."""

    def merit(attempt: tuple[Sequence[Header], str]) -> tuple[int, ...]:
        headers, lack = attempt
        texts = [header.text for header in headers if header.text]
        is_split = len(texts) > 1 and not any(mark in text for text in texts for mark in MARKS)
        nested_fields = sum(bool(_NESTED.fullmatch(text)) for text in texts)
        has_the_named_columns = not lack.startswith("the column")
        return is_split, _are_names(texts), has_the_named_columns, nested_fields

    headers, lack = max(tried, key=merit)
    texts = [header.text for header in headers if header.text]
    if not texts:
        seen = "It is empty."
    elif _are_names(texts):
        seen = f"Its columns are {listed(texts)}."
    else:
        seen = f"It has {len(headers)} columns and no header, so name them by their places, from 1."
    if is_long and len(texts) < 2:
        seen += f" A header must stand in the first {TITLE_LINES} lines, except in Markdown."
    return NoTableError(f"{path}: found no header with {lack}. {seen}", lack, seen)


def _are_names(texts: list[str]) -> bool:
    """Whether these are a real header's cells, and neither data nor the stand-ins "column 1", "column 2" and so on."""
    return bool(texts) and texts[0] != "column 1" and sum(map(is_value, texts)) <= len(texts) / 2


def rows_with(column: Column, wanted: Any) -> list[int]:
    """Find the rows that hold a value. Case does not matter, and 4 equals 4.0.

    Args:
        column: The column to search.
        wanted: The value, or a list of values. An empty one stands for any gap.

    Returns:
        The rows, counted from 0.
    """
    if not isinstance(wanted, list | tuple):
        wanted = [wanted]
    values = set(map(_comparable, wanted))
    if "" in values:
        values |= set(map(_comparable, MISSING))
    matching = {cell for cell in set(column.cells) if _comparable(cell) in values}
    return [row for row, cell in enumerate(column.cells) if cell in matching]


def _comparable(value: Any) -> str:
    """Spell a value so that 4 equals 4.0, and LTE equals lte."""
    with suppress(ArithmeticError):
        return Decimal(str(value)).normalize().to_eng_string()
    return str(value).strip().casefold()


def values_in(column: Column, most: int = 30) -> str:
    """List a column's different cells, for a message.

    Args:
        column: The column.
        most: How many to show.

    Returns:
        The text that `listed` makes of them.
    """
    return listed(list(dict.fromkeys(column.cells)), most)


def telling_apart(path: Source, query: Query, first: int, second: int) -> str:
    """Write advice for two rows that clash, such as two latencies for one batch size. It reads the file again.

    Args:
        path: The file.
        query: What was read of it.
        first: The line of one row, which the advice keeps.
        second: The line of the other.

    Returns:
        Sentences that name the columns in which the rows differ, and give a flag.
    """

    def cell_at(column: Column, line: int) -> str:
        return column.cells[column.lines.index(line)]

    columns = read_table(path, query, with_others=True)
    others = [column for role, column in columns.items() if is_other(role)]
    differing = [column for column in others if cell_at(column, first) != cell_at(column, second)]
    if not differing:
        return "Keep one"
    labels = list(filter(_holds_labels, differing)) or differing
    words_first = sorted(labels, key=lambda column: all(map(is_value, column.cells)))
    differences = "; ".join(f"{column.header.text!r} ({values_in(column, 8)})" for column in words_first[:4])
    best = words_first[0]
    return f"The rows differ in {differences}. Choose with {best.flag_to_keep(query.where_key, cell_at(best, first))}"


def _holds_labels(column: Column) -> bool:
    """Whether a column seems to label its rows: it has words, or numbers that often repeat, unlike measurements."""
    return not all(map(is_value, column.cells)) or 2 * len(set(column.cells)) <= len(column.cells)
