"""A file as rows of text cells, whichever format it is in."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic_core import from_json

from edge_env.errors import InputError
from edge_env.files import check_size, decode, read_bytes

Rows = Iterator[tuple[int, list[str]]]
"""Each with its line number."""
_DELIMITERS = "\t;|, "
_JSON = re.compile(r'^[\s\[]*\{\s*"', re.MULTILINE)
_MOST_KEYS = 10_000


class Layout(NamedTuple):
    """One way to split a file into cells."""

    delimiter: str
    """Empty where cells have types, and so numbers need no guessing."""
    rows: Rows


def layouts(path: Path) -> list[Layout]:
    """The ways that the file might be split: by each delimiter, or for a workbook each sheet."""
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _sheets(path, data)
    text = decode(path, data)
    if _JSON.search(text[:1000]):
        return [Layout("", _json_lines(path, text))]
    return [Layout(delimiter, _delimited(path, text, delimiter)) for delimiter in _DELIMITERS]


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):  # In pieces, since a StringIO takes four bytes for each character.
        end = text.find("\n", start + 100_000) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _delimited(path: Path, text: str, delimiter: str) -> Rows:
    reader, line = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            if reader.line_num > line + 1:
                _check_quotes(path, line + 1, cells, delimiter)
            yield line + 1, cells
            line = reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, line {line + 1}: {error}. Look for an unclosed quote.") from None


def _check_quotes(path: Path, line: int, cells: list[str], delimiter: str) -> None:
    """A stray quote makes one cell of the rows that follow it."""
    for cell in cells:
        for inside in cell.split("\n")[1:]:
            if inside.count(delimiter) == len(cells) - 1 and any(
                part.strip()[:1].isdigit() for part in inside.split(delimiter)
            ):
                raise InputError(
                    f"{path}, line {line}: a quote opens here and takes in the next row. Close or remove it."
                )


def _json_lines(path: Path, text: str) -> Rows:
    def records() -> Iterator[tuple[int, dict[str, Any]]]:
        for line, content in enumerate(_lines(text), 1):
            try:
                record = from_json(content)
            except ValueError:
                if content.isspace():
                    continue
                record = None
            if not isinstance(record, dict):
                raise InputError(f"{path}, line {line}: this is not a JSON object. JSON Lines has one on each line.")
            yield line, record

    keys: dict[str, None] = {}
    for _, record in records():  # A key may first appear in any line.
        if not record.keys() <= keys.keys():
            keys |= dict.fromkeys(record)
            if len(keys) > _MOST_KEYS:
                raise InputError(f"{path} has more than {_MOST_KEYS:,} different keys. Keep only those that matter.")
    yield 0, list(keys)
    for line, record in records():
        yield line, [_text(record.get(key)) or "null" for key in keys]


def _sheets(path: Path, data: bytes) -> list[Layout]:
    from python_calamine import CalamineWorkbook

    try:
        if zipfile.is_zipfile(io.BytesIO(data)):
            check_size(path, sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()))
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in workbook.sheet_names]
    except InputError:
        raise
    except Exception as error:  # The two libraries raise many kinds for a damaged file.
        raise InputError(f"{path} is not a workbook that can be read ({error}). Save it as xlsx or CSV.") from None
    return [Layout("", enumerate(([_text(cell) for cell in row] for row in sheet), 1)) for sheet in sheets]


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
        return str(int(value))  # A workbook holds whole numbers as floats.
    return "" if value is None else "..." if isinstance(value, list | dict) else str(value)
