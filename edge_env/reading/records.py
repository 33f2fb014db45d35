"""The wanted columns of JSON Lines, of a JSON document, and of Parquet."""

import io
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, count, islice, repeat
from typing import Any

from pydantic_core import from_json

from edge_env.checks.errors import InputError, notice
from edge_env.checks.limits import MAX_COLUMNS, MAX_LINES
from edge_env.checks.precision import widened
from edge_env.reading.column import Column, as_text
from edge_env.reading.given import Source
from edge_env.reading.headers import Header, Pick, left_over
from edge_env.reading.packed import check_size
from edge_env.reading.rows import BATCH, check_lines, lines_of

_START = re.compile(r'^[\s\[]*\{\s*"', re.MULTILINE)
_Batch = tuple[Sequence[int], list[dict[str, Any]]]
"""Line numbers, and their records."""
Columns = dict[str, Column]


def read_json(path: Source, text: str, pick: Pick) -> Columns | None:
    """None if the text is no JSON."""
    document = None
    with suppress(ValueError):  # Several lines of JSON stop this at the second.
        document = from_json(text) if re.match(r"\s*[\[{]", text) else None
    if isinstance(document, list) or (isinstance(document, dict) and not _is_record(document, pick)):
        return _read_document(path, document, pick)
    if not _START.search(text[:1000]):
        return None
    check_lines(path, text)
    return _read_records(path, lambda: _batches(path, text), pick)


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


def _read_document(path: Source, document: Any, pick: Pick) -> Columns:
    """An object of columns; or else an array of records, of rows or of values, which is the longest in the document."""
    if isinstance(document, dict) and all(isinstance(cells, list) for cells in document.values()):
        lengths = set(map(len, document.values()))
        if len(lengths) == 1 and not (len(document) == 1 and _holds_rows(document)):
            return _read_columns(path, list(document), lambda place: list(document.values())[place], min(lengths), pick)
    arrays = [("", document)] if isinstance(document, list) else list(_arrays(document, ""))
    place, rows = max(arrays, key=lambda each: len(each[1]), default=("", []))
    if len(arrays) > 1:
        notice(path, f"reading the longest of its arrays, {place}")
    _check_rows(path, len(rows))
    if set(map(type, rows)) == {dict}:
        return _read_records(path, lambda: iter([(range(1, len(rows) + 1), rows)]), pick)
    rows = [row if isinstance(row, list) else [row] for row in rows]
    if len(set(map(len, rows))) > 1:
        raise InputError(f"{path}: the items of its array differ in form. Give objects, or rows of one length.")
    names = [f"column {place + 1}" for place in range(len(rows[0]))]
    return _read_columns(path, names, lambda place: [row[place] for row in rows], len(rows), pick)


def read_parquet(path: Source, data: bytes, pick: Pick) -> Columns:
    try:
        from pyarrow import ArrowException, compute, parquet, types
    except ModuleNotFoundError:
        raise InputError(f'{path} is Parquet, which needs pyarrow: run pip install ".[parquet]".') from None

    def cells(place: int) -> list[Any]:
        found: list[Any] = []
        size = 0
        for batch in file.iter_batches(4096, columns=[names[place]]):
            check_size(path, size := size + batch.nbytes)
            column = batch.column(0)
            if types.is_duration(column.type):
                found += [tick and f"{tick} {column.type.unit}" for tick in compute.cast(column, "int64").to_pylist()]
            elif types.is_floating(column.type):
                found += widened(column.to_numpy(zero_copy_only=False)).tolist()
            else:
                found += (compute.cast(column, "string") if types.is_temporal(column.type) else column).to_pylist()
        return found

    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        groups, names = map(file.metadata.row_group, range(file.num_row_groups)), file.schema_arrow.names
        check_size(path, sum(group.total_byte_size for group in groups))
        return _read_columns(path, names, cells, file.metadata.num_rows, pick)
    except (ArrowException, OSError) as error:
        raise InputError(f"{path} is a damaged Parquet file ({error}). Copy it again.") from None


def _read_columns(path: Source, names: list[str], cells: Callable[[int], list[Any]], rows: int, pick: Pick) -> Columns:
    _check_keys(path, dict.fromkeys(names))
    _check_rows(path, rows)
    if isinstance(found := pick(headers := list(map(Header.of, names))), str):
        return {}
    lines, beside = range(1, rows + 1), left_over(headers, found)
    return {role: Column(path, h, as_text(cells(place)), lines, beside) for role, (place, h) in found.items()}


def _check_rows(path: Source, rows: int) -> None:
    if not 0 < rows <= MAX_LINES:
        raise InputError(f"{path} has more than {MAX_LINES:,} rows. Cut it." if rows else f"{path} holds no rows.")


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
            beside = left_over(list(map(Header.of, keys)), found)
            return {role: Column(path, h, cells[role], lines, beside) for role, (_, h) in found.items()}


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
