"""The wanted columns and rows of a table, in a file of any format."""

import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.reading.body import is_value
from edge_env.reading.column import Column
from edge_env.reading.files import decode, read_bytes
from edge_env.reading.given import Source
from edge_env.reading.headers import Found, Header, Pick, find, left_over, unmatched
from edge_env.reading.layouts import TITLE_LINES, read_best
from edge_env.reading.records import Columns, read_json, read_parquet
from edge_env.reading.rows import MARKS, access_log, by_each_delimiter, check_lines, markdown_tables
from edge_env.reading.workbooks import by_each_sheet, is_workbook

_MOST_LISTED, _MOST_OTHERS = 30, 60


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


def read_table(path: Source, query: Query, with_others: bool = False) -> Columns:
    """By role, the columns that the query picks. Every row is read, refused, or named in a notice.

    `with_others` adds the other columns, whose roles start with "other".
    """
    where = {f"where {name}": name for name in query.where or ()}
    tried: list[tuple[Sequence[Header], str]] = []

    def pick(headers: Sequence[Header]) -> Found | str:
        found = unmatched(headers, {f"{query.where_key}.{name}": name for name in where.values()}) or query.pick(
            headers
        )
        if isinstance(found, str):
            tried.append((headers, found))
            return found
        if not query.numbers_may_head and all(is_value(header.text) for _, header in found.values()):
            return "a header"
        others = [(place, h) for place, h in enumerate(headers) if with_others and h in left_over(headers, found)]
        chosen = find(headers, dict.fromkeys(where, ()), where)
        return found | chosen | {f"other {place}": (place, h) for place, h in others[:_MOST_OTHERS]}

    columns, is_long = _read(path, pick)
    if not columns:
        pick([])
        raise _no_table(path, tried, is_long)
    for role, name in where.items():
        columns = _kept(columns, columns.pop(role), (query.where or {})[name], query.where_key)
    return columns


def _read(path: Source, pick: Pick) -> tuple[Columns, bool]:
    """The columns, if they are found, and whether the search for a header stopped before the file's end."""
    data = read_bytes(path)
    if data.startswith(b"PAR1"):
        return read_parquet(path, data, pick), False
    if is_workbook(data):
        return read_best(path, by_each_sheet(path, data), pick, "sheets"), False
    text = decode(path, data)
    del data  # It is as large as the text.
    if (columns := read_json(path, text, pick)) is not None:
        return columns, False
    check_lines(path, text)
    if log := access_log(path, text):
        return read_best(path, [log], pick), False
    columns = read_best(path, markdown_tables(text), pick, "places in it")
    return columns or read_best(path, by_each_delimiter(path, text), pick), text.count("\n") > TITLE_LINES


def _no_table(path: Source, tried: list[tuple[Sequence[Header], str]], is_long: bool) -> NoTableError:
    """Of the rows that were tried as the header, that which looks most like one."""

    def merit(attempt: tuple[Sequence[Header], str]) -> tuple[bool, ...]:
        texts = [header.text for header in attempt[0] if header.text]
        is_words = bool(texts) and texts[0] != "column 1" and sum(map(is_value, texts)) <= len(texts) / 2
        is_split = not any(mark in text for text in texts for mark in MARKS)
        return is_split and len(texts) > 1, is_words, not attempt[1].startswith("the column")

    headers, lack = max(tried, key=merit)
    texts = [header.text for header in headers if header.text]
    if not texts:
        seen = "It is empty."
    elif texts[0] == "column 1" or sum(map(is_value, texts)) > len(texts) / 2:
        seen = f"It has {len(headers)} columns and no header, so name them by their places, from 1."
    else:
        seen = f"Its columns are {_listed(texts)}."
    seen += f" A header must stand in the first {TITLE_LINES} lines, except in Markdown." * (is_long and len(texts) < 2)
    return NoTableError(f"{path}: found no header with {lack}. {seen}", lack, seen)


def _kept(columns: Columns, by: Column, wanted: Any, key: str) -> Columns:
    values = {_comparable(value) for value in (wanted if isinstance(wanted, list | tuple) else [wanted])}
    matches = {cell: _comparable(cell) in values for cell in dict.fromkeys(by.cells)}
    rows = [row for row, cell in enumerate(by.cells) if matches[cell]]
    if not rows:
        raise InputError(f"{by.path}: {key} keeps no row, since {by.header.text!r} holds {_listed(list(matches))}.")
    lines = np.asarray(by.lines)[rows].tolist()
    return {role: own._replace(cells=[own.cells[row] for row in rows], lines=lines) for role, own in columns.items()}


def _comparable(value: Any) -> str:
    with suppress(ArithmeticError):
        return Decimal(str(value)).normalize().to_eng_string()
    return str(value).strip().casefold()


def _listed(texts: list[str], most: int = _MOST_LISTED) -> str:
    return ", ".join(f"{text:.40}".join("''") for text in texts[:most]) + ", ..." * (len(texts) > most)


def telling_apart(path: Source, query: Query, first: int, second: int) -> str:
    """Advice on choosing between the rows of these two lines, if other columns differ in them."""
    others = [column for role, column in read_table(path, query, True).items() if role.startswith("other")]
    differing = [c for c in others if c.cells[c.lines.index(first)] != c.cells[c.lines.index(second)]]
    # A label comes again in other rows; a measurement hardly does.
    labels = [c for c in differing if not all(map(is_value, c.cells)) or 2 * len(set(c.cells)) <= len(c.cells)]
    if not (labels := sorted(labels or differing, key=lambda c: all(map(is_value, c.cells)))[:4]):
        return "Keep one"
    differences = "; ".join(f"{c.header.text!r} ({_listed(list(dict.fromkeys(c.cells)), 8)})" for c in labels)
    flag = shlex.quote(f"{query.where_key}.{labels[0].header.text}={labels[0].cells[labels[0].lines.index(first)]}")
    return f"The rows differ in {differences}. Choose with --set {flag}"
