"""The wanted columns of a JSON Lines file."""

import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, count, islice, repeat
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_COLUMNS
from edge_env.reading.column import Column, as_text
from edge_env.reading.headers import Header, Pick, left_over
from edge_env.reading.rows import BATCH, lines_of

_START = re.compile(r'^[\s\[]*\{\s*"', re.MULTILINE)
_Batch = tuple[Sequence[int], list[dict[str, Any]]]
"""Line numbers, and their records."""


def is_json(text: str) -> bool:
    return bool(_START.search(text[:1000]))


def read_records(path: Path, text: str, pick: Pick) -> dict[str, Column]:
    """A key may first appear in any line. Only if such a key is wanted is the text parsed twice."""
    keys = dict.fromkeys(key for _, records in islice(_batches(path, text), 1) for key in chain(*records))
    while True:
        _check_keys(path, keys)
        names, found = list(keys), pick(list(map(Header.of, keys))) or {}
        lines = array("i")
        cells: dict[str, list[str]] = {role: [] for role in found}
        for numbers, records in _batches(path, text):
            lines.extend(numbers)
            if not keys.keys() >= set().union(*records):
                keys |= dict.fromkeys(chain(*records))
                _check_keys(path, keys)
            for role, (place, _) in found.items():
                cells[role] += as_text(list(map(dict.get, records, repeat(names[place]))))
        if (pick(headers := list(map(Header.of, keys))) or {}) == found:
            return {
                role: Column(path, h, cells[role], lines, left_over(headers, found)) for role, (_, h) in found.items()
            }


def _check_keys(path: Path, keys: dict[str, None]) -> None:
    if len(keys) > MAX_COLUMNS:
        raise InputError(f"{path} has more than {MAX_COLUMNS:,} different keys. Keep only those that matter.")


def _batches(path: Path, text: str) -> Iterator[_Batch]:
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


def _record(path: Path, line: int, content: str) -> dict[str, Any]:
    try:
        record = from_json(content)
    except ValueError:
        record = None
    if not isinstance(record, dict):
        hint = "; jq -c '.[]' makes it from an array" if content.lstrip().startswith("[") else ""
        raise InputError(f"{path}, line {line}: this is not a JSON object. JSON Lines has one on each line{hint}.")
    return record
