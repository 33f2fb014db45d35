"""The wanted columns and rows of a table, in a file of any format."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from edge_env.checks.errors import InputError
from edge_env.reading.body import is_value
from edge_env.reading.choice import TableChoice
from edge_env.reading.column import MISSING, Column, flag, listed
from edge_env.reading.files import decode, read_bytes
from edge_env.reading.headers import Found, Header, Name, Pick, find, left_over, unmatched
from edge_env.reading.in_memory import Source
from edge_env.reading.layouts import TITLE_LINES, read_best
from edge_env.reading.records import Columns, read_json, read_parquet
from edge_env.reading.rows import MARKS, Layout, access_log, by_each_delimiter, check_lines, markdown_tables
from edge_env.reading.workbooks import by_each_sheet, is_workbook

_MOST_OTHERS = 60
_NESTED = re.compile(r"[^\W\d]\w*(\.\w+)+")


class NoTableError(InputError):
    """The file has no header with the wanted columns."""

    def __init__(self, message: str, lack: str = "", seen: str = "") -> None:
        super().__init__(message)
        self.lack, self.seen = lack, seen


class Query(NamedTuple):
    pick: Pick
    where_key: str
    where: Mapping[str, Any] | None = None
    """Keeps the rows whose columns have these values, or one of a list of them."""
    numbers_may_head: bool = False
    table: Name | None = None
    """Which of a document's tables to read: its name, or its number from 1."""
    own_layout: Callable[[str], Layout | None] | None = None
    """Splits the text of a format that only the caller knows, and gives None for any other."""

    @property
    def choice(self) -> TableChoice:
        return TableChoice(self.where_key.replace("_where", "_table"), self.table)


def read_table(path: Source, query: Query, with_others: bool = False) -> Columns:
    """Read the wanted columns and rows. Every row is read, refused, or named in a notice.

    Args:
        path: A file of any format, or a table from Python.
        query: What is wanted of it.
        with_others: Whether to add the other columns, whose roles start with "other".

    Returns:
        The columns, by role.
    """
    where = query.where or {}
    choosing = {f"where {name}": name for name in where}
    tried: list[tuple[Sequence[Header], str]] = []

    def pick(headers: Sequence[Header]) -> Found | str:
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
        pick([])
        raise _no_table(path, tried, is_long)
    for role, name in choosing.items():
        by = columns.pop(role)
        rows = rows_with(by, where[name])
        if not rows:
            raise InputError(f"{path}: {query.where_key} keeps no row, since {by.header.text!r} holds {values_in(by)}.")
        columns = {kept: column.only(rows) for kept, column in columns.items()}
    return columns


def _others(headers: Sequence[Header], found: Found) -> Found:
    unused = left_over(headers, found)
    places = [place for place, header in enumerate(headers) if header in unused]
    return {f"other {place}": (place, headers[place]) for place in places[:_MOST_OTHERS]}


def _read(path: Source, query: Query) -> tuple[Columns, bool]:
    """The columns, if they are found, and whether the search for a header stopped before the file's end."""
    pick = query.pick
    choice = query.choice
    data = read_bytes(path)
    if data.startswith(b"PAR1"):
        choice.place(path, [""])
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
    """Tables in plain text follow one another, so a later one is found by reading those before it."""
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
    """The refusal, which lists the row that looks most like a header of those that were tried."""

    def merit(attempt: tuple[Sequence[Header], str]) -> tuple[int, ...]:
        texts = [header.text for header in attempt[0] if header.text]
        is_split = len(texts) > 1 and not any(mark in text for text in texts for mark in MARKS)
        nested_fields = sum(bool(_NESTED.fullmatch(text)) for text in texts)
        return is_split, _are_names(texts), not attempt[1].startswith("the column"), nested_fields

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
    return bool(texts) and texts[0] != "column 1" and sum(map(is_value, texts)) <= len(texts) / 2


def rows_with(column: Column, wanted: Any) -> list[int]:
    """The rows that hold this value, or one of a list of them. An empty value stands for any gap."""
    if not isinstance(wanted, list | tuple):
        wanted = [wanted]
    values = set(map(_comparable, wanted))
    if "" in values:
        values |= set(map(_comparable, MISSING))
    matching = {cell for cell in set(column.cells) if _comparable(cell) in values}
    return [row for row, cell in enumerate(column.cells) if cell in matching]


def _comparable(value: Any) -> str:
    with suppress(ArithmeticError):
        return Decimal(str(value)).normalize().to_eng_string()
    return str(value).strip().casefold()


def values_in(column: Column, most: int = 30) -> str:
    """The first few different cells of a column, for a message."""
    return listed(list(dict.fromkeys(column.cells)), most)


def telling_apart(path: Source, query: Query, first: int, second: int) -> str:
    """Advice on choosing between the rows of these two lines, if other columns differ in them."""
    others = [column for role, column in read_table(path, query, True).items() if role.startswith("other")]
    differing = [c for c in others if c.cells[c.lines.index(first)] != c.cells[c.lines.index(second)]]
    if not differing:
        return "Keep one"
    # A label comes again in other rows; a measurement hardly does.
    labels = [c for c in differing if not all(map(is_value, c.cells)) or 2 * len(set(c.cells)) <= len(c.cells)]
    words_first = sorted(labels or differing, key=lambda column: all(map(is_value, column.cells)))
    differences = "; ".join(f"{column.header.text!r} ({values_in(column, 8)})" for column in words_first[:4])
    best = words_first[0]
    advice = best.flag_to_keep(query.where_key, best.cells[best.lines.index(first)])
    return f"The rows differ in {differences}. Choose with {advice}"
