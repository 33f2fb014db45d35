"""The wanted columns of JSON Lines, of a JSON document, and of Parquet."""

import io
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, count, islice, repeat
from typing import Any

from pydantic_core import from_json

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_COLUMNS, MAX_LINES
from edge_env.checks.precision import widened
from edge_env.reading.choice import FIRST_TABLE, TableChoice
from edge_env.reading.column import Column, as_text
from edge_env.reading.headers import INDEX_HEADERS, UNNAMED, Header, Pick, left_over
from edge_env.reading.in_memory import Source
from edge_env.reading.packed import check_size
from edge_env.reading.rows import BATCH, check_lines, lines_of

_START = re.compile(r'^[\s\[]*\{\s*"', re.MULTILINE)
_MOST_ARRAYS = 20
"""So many of a document's arrays are looked into, for a notice of which else could be the wanted table."""
_Batch = tuple[Sequence[int], list[dict[str, Any]]]
"""Line numbers, and their records."""
Columns = dict[str, Column]


def read_json(path: Source, text: str, pick: Pick, choice: TableChoice = FIRST_TABLE) -> Columns | None:
    """The wanted columns of a JSON document or of JSON Lines; None if the text is neither."""
    document = None
    if re.match(r"\s*[\[{]", text):
        with suppress(ValueError):  # Several lines of JSON stop this at the second.
            document = from_json(text)
    if isinstance(document, list) or (isinstance(document, dict) and not _is_record(document, pick)):
        return _read_document(path, document, pick, choice)
    if not _START.search(text[:1000]):
        return None
    choice.place(path, [""])
    check_lines(path, text)
    return _read_nested_records(path, lambda: _batches(path, text), pick)


def _is_record(document: dict[str, Any], pick: Pick) -> bool:
    """Whether it is the one line of JSON Lines."""
    plain = [Header.of(key) for key, value in document.items() if not isinstance(value, list | dict)]
    return len(plain) == len(document) or (
        bool(plain) and not isinstance(pick(plain), str) and not _holds_rows(document)
    )


def _holds_rows(document: dict[str, Any]) -> bool:
    return any(isinstance(rows[0], dict) for _, rows in _arrays(document, ""))


def _arrays(value: Any, place: str) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(value, list) and value:
        yield place, value
    inside = value.items() if isinstance(value, dict) else enumerate(value[:9]) if isinstance(value, list) else ()
    for key, item in inside:
        yield from _arrays(item, f"{place}/{key}") if isinstance(item, dict) or isinstance(value, dict) else ()


def _read_document(path: Source, document: Any, pick: Pick, choice: TableChoice) -> Columns:
    """An object of columns; or else an array of records, of rows or of values, by default the document's longest."""
    if _is_object_of_columns(document):
        choice.place(path, [""])
        lists = list(document.values())
        return _read_columns(path, list(document), lists.__getitem__, len(lists[0]), pick)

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
    _check_rows(path, len(rows))
    if set(map(type, rows)) == {dict}:
        return _read_nested_records(path, lambda: iter([(range(1, len(rows) + 1), rows)]), pick)
    rows = [row if isinstance(row, list) else [row] for row in rows]
    if len(set(map(len, rows))) > 1:
        raise InputError(f"{path}: the items of its array differ in form. Give objects, or rows of one length.")
    names = [f"column {place + 1}" for place in range(len(rows[0]))]
    return _read_columns(path, names, lambda place: [row[place] for row in rows], len(rows), pick)


def _is_object_of_columns(document: Any) -> bool:
    """Lists of one length. Lists of records are tables of their own, unless plain values stand beside them."""
    if not isinstance(document, dict) or not all(isinstance(cells, list) for cells in document.values()):
        return False
    are_all_tables = all(cells and isinstance(cells[0], dict) for cells in document.values())
    return len(set(map(len, document.values()))) == 1 and not are_all_tables


def read_parquet(path: Source, data: bytes, pick: Pick) -> Columns:
    """The wanted columns of a Parquet file. Nested fields are looked at only if the others do not do."""
    try:
        from pyarrow import ArrowException, parquet
    except ModuleNotFoundError:
        raise InputError(f'{path} is Parquet, which needs pyarrow: run pip install ".[parquet]".') from None

    def read(names: list[str]) -> Columns:
        return _read_columns(path, names, lambda place: cells(names[place]), file.metadata.num_rows, pick)

    def cells(name: str) -> list[Any]:
        if name in ranges:
            return list(ranges[name])
        return _parquet_cells(path, file, name)

    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_size(path, sum(group.total_byte_size for group in groups))
        ranges = _range_index(file)
        columns = read([*file.schema_arrow.names, *(name for name in ranges if name not in INDEX_HEADERS)])
        return columns or read([*_flat_table(file.schema_arrow.empty_table()).column_names, *ranges])
    except (ArrowException, OSError) as error:
        raise InputError(f"{path} is a damaged Parquet file ({error}). Copy it again.") from None


def _range_index(file: Any) -> dict[str, range]:
    """pandas stores an index of evenly spaced whole numbers in the file's metadata, and not as a column."""
    with suppress(ValueError, KeyError, TypeError):  # There is none, or another program wrote it.
        [index] = file.schema_arrow.pandas_metadata["index_columns"]
        name = str(index["name"] or INDEX_HEADERS[-1])
        values = range(index["start"], index["stop"], index["step"])
        if len(values) == file.metadata.num_rows and name not in file.schema_arrow.names:
            return {name: values}
    return {}


def _flat_table(table: Any) -> Any:
    """An Arrow table with each nested field as a column of its own, named as in data.time."""
    while (flatter := table.flatten()).column_names != table.column_names:
        table = flatter
    return table


def _parquet_cells(path: Source, file: Any, name: str) -> list[Any]:
    from pyarrow import Table, compute, types

    cells: list[Any] = []
    size = 0
    for batch in file.iter_batches(4096, columns=[name]):
        size += batch.nbytes
        check_size(path, size)
        column = batch.column(0)
        if name not in batch.column_names:
            column = _flat_table(Table.from_batches([batch]))[name].combine_chunks()
        if types.is_duration(column.type):
            ticks = compute.cast(compute.cast(column, "int64"), "string")
            cells += compute.binary_join_element_wise(ticks, column.type.unit, " ").to_pylist()
        elif types.is_temporal(column.type):
            cells += compute.cast(column, "string").to_pylist()
        elif types.is_floating(column.type):
            cells += widened(column.to_numpy(zero_copy_only=False)).tolist()
        else:
            cells += column.to_pylist()
    return cells


def _read_columns(path: Source, names: list[str], cells: Callable[[int], list[Any]], rows: int, pick: Pick) -> Columns:
    _check_keys(path, dict.fromkeys(names))
    _check_rows(path, rows)
    if len(names) <= 2:
        names = [UNNAMED if name == "0" else name for name in names]
    headers = list(map(Header.of, names))
    found = pick(headers)
    if isinstance(found, str):
        return {}
    lines = range(1, rows + 1)
    beside = left_over(headers, found)
    return {
        role: Column(path, h, as_text(cells(place)), lines, beside, table_headers=headers)
        for role, (place, h) in found.items()
    }


def _check_rows(path: Source, rows: int) -> None:
    if not 0 < rows <= MAX_LINES:
        raise InputError(f"{path} has more than {MAX_LINES:,} rows. Cut it." if rows else f"{path} holds no rows.")


def _read_nested_records(path: Source, batches: Callable[[], Iterator[_Batch]], pick: Pick) -> Columns:
    """Nested fields are slow to reach, so they are looked at only if the others do not do."""

    def flat_batches() -> Iterator[_Batch]:
        for lines, records in batches():
            yield lines, [_flat_record(record) for record in records]

    return _read_records(path, batches, pick) or _read_records(path, flat_batches, pick)


def _flat_record(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """With each nested field as one of its own, named as in data.time."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat_record(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def _read_records(path: Source, batches: Callable[[], Iterator[_Batch]], pick: Pick) -> Columns:
    """A key may first appear in any line. Only if such a key is wanted is the text parsed twice."""

    def picked() -> dict[str, tuple[int, Header]]:
        found = pick(list(map(Header.of, keys)))
        return {} if isinstance(found, str) else found

    keys = dict.fromkeys(key for _, records in islice(batches(), 1) for key in chain(*records))
    while True:
        _check_keys(path, keys)
        names, found, lines = list(keys), picked(), array("i")
        cells: dict[str, list[str]] = {role: [] for role in found}
        for numbers, records in batches():
            lines.extend(numbers)
            if not keys.keys() >= set().union(*records):
                keys |= dict.fromkeys(chain(*records))
                _check_keys(path, keys)
            for role, (place, _) in found.items():
                cells[role] += as_text(list(map(dict.get, records, repeat(names[place]))))
        if picked() == found:
            headers = list(map(Header.of, keys))
            beside = left_over(headers, found)
            return {
                role: Column(path, h, cells[role], lines, beside, table_headers=headers)
                for role, (_, h) in found.items()
            }


def _check_keys(path: Source, keys: dict[str, None]) -> None:
    if len(keys) > MAX_COLUMNS:
        raise InputError(f"{path} has more than {MAX_COLUMNS:,} different keys. Keep only those that matter.")


def _batches(path: Source, text: str) -> Iterator[_Batch]:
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
    try:
        record = from_json(content)
    except ValueError:
        record = None
    if not isinstance(record, dict):
        raise InputError(f"{path}, line {line}: this is not a JSON object, nor is the whole file valid JSON.")
    return record
