"""CSV files in which a spreadsheet takes no text for a formula."""

import csv
import io
from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from edge_env.reading.files import replacing


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    """Write a table in UTF-8.

    Args:
        path: The CSV file. If another program holds it open, the table gets a new name in that folder.
        rows: Each row's cells by column. The first row's keys are the header.
    """
    remaining = iter(rows)
    first = next(remaining, {})
    with replacing(path, or_beside=True) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", errors="replace", newline="")
        writer = csv.DictWriter(text, list(first))
        writer.writerow({key: _as_text(key) for key in first})
        for row in chain([first], remaining):
            writer.writerow({key: _as_text(value) for key, value in row.items()})
        text.detach()  # Or the wrapper would close the file, which `replacing` has yet to finish.


def _as_text(value: Any) -> Any:
    """A value as one cell. A list is joined, and text that a spreadsheet would run gets a leading apostrophe."""
    if isinstance(value, list):
        value = "; ".join(map(str, value))
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
