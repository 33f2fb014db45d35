"""The wanted columns of a JSON document or of JSON Lines. A record is one JSON object, and stands for a row."""

import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, count, islice, repeat
from typing import Any

from pydantic_core import from_json

from edge_env.checks.errors import InputError
from edge_env.reading.column import Column, Columns, as_text
from edge_env.reading.headers import Found, Header, Pick, left_over
from edge_env.reading.in_memory import Source
from edge_env.reading.named_columns import check_keys, check_rows, read_columns
from edge_env.reading.rows import BATCH, check_lines, lines_of
from edge_env.reading.table_choice import FIRST_TABLE, TableChoice

_LINE_WITH_A_RECORD = re.compile(r'^[\s\[]*\{\s*"', re.MULTILINE)
_MOST_ARRAYS = 20
"""The most arrays of a document that are searched for the wanted keys, so that a notice can name other tables."""
_ITEMS_LOOKED_INTO = 9
"""How many of an array's first records are searched for arrays of their own."""
_Batch = tuple[Sequence[int], list[dict[str, Any]]]
"""Line numbers, and their records."""


def read_json(path: Source, text: str, pick: Pick, choice: TableChoice = FIRST_TABLE) -> Columns | None:
    """Read the wanted columns of a JSON document or of JSON Lines.

    Args:
        path: The file, for messages.
        text: Its content.
        pick: Finds the wanted columns among headers.
        choice: Which of a document's arrays is read.

    Returns:
        The columns by role, an empty dict if they are not there, or None if the text is not JSON.
    """
    document = None
    if re.match(r"\s*[\[{]", text):
        with suppress(ValueError):  # Several lines of JSON stop this at the second.
            document = from_json(text)
    if isinstance(document, list) or (isinstance(document, dict) and not _is_record(document, pick)):
        return _read_document(path, document, pick, choice)
    if not _LINE_WITH_A_RECORD.search(text[:1000]):
        return None
    choice.check_only_table(path)
    check_lines(path, text)
    return _read_nested_records(path, lambda: _batches(path, text), pick)


def _is_record(document: dict[str, Any], pick: Pick) -> bool:
    """Whether an object is itself a row, as the only line of JSON Lines is, and no document that holds a table."""
    plain = [Header.of(key) for key, value in document.items() if not isinstance(value, list | dict)]
    if len(plain) == len(document):
        return True
    if not plain or isinstance(pick(plain), str):
        return False
    return not any(isinstance(rows[0], dict) for _, rows in _arrays(document, ""))


def _arrays(value: Any, place: str) -> Iterator[tuple[str, list[Any]]]:
    """Yield the arrays in a JSON value that are not empty, each with its path, such as /runs/1/rows."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _arrays(item, f"{place}/{key}")
    elif isinstance(value, list) and value:
        yield place, value
        for index, item in enumerate(value[:_ITEMS_LOOKED_INTO]):
            if isinstance(item, dict):
                yield from _arrays(item, f"{place}/{index}")


def _read_document(path: Source, document: Any, pick: Pick, choice: TableChoice) -> Columns:
    """Read a document that is an object of columns. Of any other, read one array, by default the longest."""
    if _is_object_of_columns(document):
        choice.check_only_table(path)
        lists = list(document.values())
        return read_columns(path, list(document), lists.__getitem__, len(lists[0]), pick)

    arrays = [("", document)]
    if isinstance(document, dict):
        arrays = sorted(_arrays(document, ""), key=lambda each: -len(each[1])) or [("", [document])]
    names = [name for name, _ in arrays]
    if choice.wanted is not None:
        return _read_array(path, arrays[choice.place(path, names)][1], pick)
    columns = _read_array(path, arrays[0][1], pick)
    others = [name for name, rows in arrays[1:_MOST_ARRAYS] if _has_wanted_keys(rows[0], pick)]
    if columns:
        others += [name for name in names[1:] if name not in others]
    choice.place(path, [names[0], *others], "the longest of its arrays")
    return columns


def _has_wanted_keys(record: Any, pick: Pick) -> bool:
    return isinstance(record, dict) and not isinstance(pick(list(map(Header.of, _flat_record(record)))), str)


def _read_array(path: Source, rows: list[Any], pick: Pick) -> Columns:
    """Read an array of records, of rows or of single values."""
    check_rows(path, len(rows))
    if set(map(type, rows)) == {dict}:
        return _read_nested_records(path, lambda: iter([(range(1, len(rows) + 1), rows)]), pick)
    rows = [row if isinstance(row, list) else [row] for row in rows]
    if len(set(map(len, rows))) > 1:
        raise InputError(f"{path}: the items of its array differ in form. Give objects, or rows of one length.")
    names = [f"column {place + 1}" for place in range(len(rows[0]))]
    return read_columns(path, names, lambda place: [row[place] for row in rows], len(rows), pick)


def _is_object_of_columns(document: Any) -> bool:
    """Whether it is an object of lists of one length. If they all hold records, each is a table of its own."""
    if not isinstance(document, dict) or not all(isinstance(cells, list) for cells in document.values()):
        return False
    are_all_tables = all(cells and isinstance(cells[0], dict) for cells in document.values())
    return len(set(map(len, document.values()))) == 1 and not are_all_tables


def _read_nested_records(path: Source, batches: Callable[[], Iterator[_Batch]], pick: Pick) -> Columns:
    """Read records. Nested fields are slow to reach, so they are looked at only if the top level lacks a column."""

    def flat_batches() -> Iterator[_Batch]:
        for lines, records in batches():
            yield lines, [_flat_record(record) for record in records]

    return _read_records(path, batches, pick) or _read_records(path, flat_batches, pick)


def _flat_record(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Make each nested field of a record one of its own, named as in data.time."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat_record(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def _read_records(path: Source, batches: Callable[[], Iterator[_Batch]], pick: Pick) -> Columns:
    """Read the wanted keys of all records.

    The first batch decides which keys are wanted. A better one may turn up in any later line, and only then are the
    records read a second time.
    """
    keys: dict[str, None] = {}  # a set that keeps its order
    for _, records in islice(batches(), 1):
        keys = dict.fromkeys(chain(*records))
    while True:
        check_keys(path, keys)
        names = list(keys)
        found = _wanted_among(names, pick)
        lines = array("i")
        cells: dict[str, list[str]] = {role: [] for role in found}
        for line_numbers, records in batches():
            lines.extend(line_numbers)
            has_new_keys = not keys.keys() >= set().union(*records)
            if has_new_keys:
                keys |= dict.fromkeys(chain(*records))
                check_keys(path, keys)
            for role, (place, _) in found.items():
                cells[role] += as_text(list(map(dict.get, records, repeat(names[place]))))
        if _wanted_among(list(keys), pick) == found:
            break
    headers = list(map(Header.of, keys))
    beside = left_over(headers, found)
    return {
        role: Column(path, header, cells[role], lines, beside, table_headers=headers)
        for role, (_, header) in found.items()
    }


def _wanted_among(keys: list[str], pick: Pick) -> Found:
    """Pick the wanted columns among these keys. Return an empty dict if some are missing."""
    found = pick(list(map(Header.of, keys)))
    if isinstance(found, str):
        return {}
    return found


def _batches(path: Source, text: str) -> Iterator[_Batch]:
    """Parse JSON Lines a batch at a time. Only a batch with an empty or a wrong line is gone through line by line."""
    remaining = lines_of(text)
    for first in count(1, BATCH):
        if not (batch := list(islice(remaining, BATCH))):
            return
        try:
            records = list(map(from_json, batch))
        except ValueError:
            records = []
        if set(map(type, records)) == {dict}:
            yield range(first, first + len(batch)), records
        else:
            filled = {line: content for line, content in enumerate(batch, first) if not content.isspace()}
            yield list(filled), [_record(path, line, content) for line, content in filled.items()]


def _record(path: Source, line: int, content: str) -> dict[str, Any]:
    """Parse one line of JSON Lines, or refuse it."""
    try:
        record = from_json(content)
    except ValueError:
        record = None
    if not isinstance(record, dict):
        raise InputError(f"{path}, line {line}: this is not a JSON object, nor is the whole file valid JSON.")
    return record
