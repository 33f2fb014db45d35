"""CSV files in which text stays text."""

import csv
import io
from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from edge_env.reading.files import replacing


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    """The first row's keys are the header."""
    remaining = iter(rows)
    first = next(remaining, {})
    with replacing(path, or_beside=True) as file:
        text = io.TextIOWrapper(file, "utf-8", "replace", newline="")
        writer = csv.DictWriter(text, list(first))
        writer.writerow({key: _as_text(key) for key in first})
        writer.writerows({key: _as_text(value) for key, value in row.items()} for row in chain([first], remaining))
        text.detach()


def _as_text(value: Any) -> Any:
    """A list shares one cell. A spreadsheet would run text that starts like a formula; an apostrophe stops it."""
    if isinstance(value, list):
        value = "; ".join(map(str, value))
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
