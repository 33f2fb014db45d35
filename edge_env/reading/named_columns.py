"""Tables that name their columns, as JSON and Parquet do, so that no header has to be searched for."""

from collections.abc import Callable, Collection
from typing import Any

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_COLUMNS, MAX_LINES
from edge_env.reading.column import Column, Columns, as_text
from edge_env.reading.headers import UNNAMED, Header, Pick, left_over
from edge_env.reading.in_memory import Source


def read_columns(
    path: Source, names: list[str], cells_at: Callable[[int], list[Any]], rows: int, pick: Pick
) -> Columns:
    """Read the wanted columns, and no others.

    Args:
        path: The file, for messages.
        names: All of its columns' names.
        cells_at: Reads the column at a place among the `names`.
        rows: How many rows it has.
        pick: Finds the wanted columns among headers.

    Returns:
        The columns by role, or an empty dict if they are not there.
    """
    check_keys(path, set(names))
    check_rows(path, rows)
    if len(names) <= 2:  # pandas gives a Series without a name the header "0".
        names = [UNNAMED if name == "0" else name for name in names]
    headers = list(map(Header.of, names))
    found = pick(headers)
    if isinstance(found, str):
        return {}
    lines = range(1, rows + 1)
    beside = left_over(headers, found)
    return {
        role: Column(path, header, as_text(cells_at(place)), lines, beside, table_headers=headers)
        for role, (place, header) in found.items()
    }


def check_rows(path: Source, rows: int) -> None:
    """Refuse a table with no rows, or with too many.

    Args:
        path: The file, for the message.
        rows: How many rows it has.
    """
    if not rows:
        raise InputError(f"{path} holds no rows.")
    if rows > MAX_LINES:
        raise InputError(f"{path} has more than {MAX_LINES:,} rows. Cut it.")


def check_keys(path: Source, keys: Collection[str]) -> None:
    """Refuse a table with too many columns.

    Args:
        path: The file, for the message.
        keys: Its columns' different names.
    """
    if len(keys) > MAX_COLUMNS:
        raise InputError(f"{path} has more than {MAX_COLUMNS:,} different keys. Keep only those that matter.")
