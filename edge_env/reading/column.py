"""One column of a user's table, as text, and the helpers that word messages about it."""

import shlex
from collections.abc import Callable, Sequence
from datetime import date, datetime
from types import NoneType
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import to_json

from edge_env.checks.errors import InputError
from edge_env.reading.headers import Header
from edge_env.reading.in_memory import Source

MISSING = frozenset(("", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "\u2013", "\u2014"))
"""The ways to write a gap, in lower case."""


class Column(NamedTuple):
    """A column's cells as text, with all that is needed to say where a wrong one stands."""

    path: Source
    header: Header
    cells: list[str]
    lines: Sequence[int]
    """The file's line for each cell, from 1."""
    beside: Sequence[Header] = ()
    """The headers of the table's other columns: those that were given no role."""
    among_semicolons: bool = False
    """Whether semicolons split the table and it shows no decimal point, so that a comma is likely a decimal mark."""
    among_decimal_commas: bool = False
    """Whether this or a neighbouring column plainly has decimal commas."""
    table_headers: Sequence[Header] = ()
    """All of the table's headers, in their order."""

    def error(self, row: int, cause: str) -> InputError:
        """Make the error for one cell, which names its file and line.

        Args:
            row: The cell's row, counted from 0.
            cause: The rest of a sentence that starts with the cell, such as "is negative".

        Returns:
            The error, for the caller to raise.
        """
        return InputError(
            f"{self.path}, line {self.lines[row]}: {self.cells[row]!r:.60} in {self.header.text!r} {cause}."
        )

    def only(self, rows: Sequence[int]) -> "Column":
        """Return a copy of the column with just these `rows`, counted from 0."""
        return self._replace(cells=[self.cells[row] for row in rows], lines=[self.lines[row] for row in rows])

    def rows_by_value(self, rows: np.ndarray) -> list[np.ndarray]:
        """Split `rows`, counted from 0, into an array for each different cell. Each array keeps the order of `rows`."""
        groups: dict[str, list[int]] = {}
        for row in rows.tolist():
            groups.setdefault(self.cells[row], []).append(row)
        return [np.array(group) for group in groups.values()]

    def flag_to_keep(self, where_key: str, cell: str) -> str:
        """Write the flag that keeps only the rows in which this column has a certain cell.

        Args:
            where_key: The scenario key that chooses rows, such as "trace_where".
            cell: The value to keep.

        Returns:
            A text such as `--set trace_where.method=POST`.
        """
        return flag(f"{where_key}.{self.header.text}", cell)


Columns = dict[str, Column]
"""What was read of a table, by role."""


def flag(key: str, value: object) -> str:
    """Write the command-line flag that sets a key.

    Args:
        key: A scenario key.
        value: Its value.

    Returns:
        `--set key=value`, quoted so that it can be pasted into a shell.
    """
    assignment = shlex.quote(f"{key}={value}")
    if assignment.endswith("="):  # Without quotes, the sentence's full stop would look like the value.
        assignment = f"'{assignment}'"
    return f"--set {assignment}"


def listed(texts: Sequence[str], most: int = 30) -> str:
    """List some headers or cells, for a message.

    Args:
        texts: The headers or cells. Each is cut to 40 characters.
        most: How many to show.

    Returns:
        A text such as `'a', 'b', ...`.
    """
    shown = [f"'{text:.40}'" for text in texts[:most]]
    if len(texts) > most:
        shown.append("...")
    return ", ".join(shown)


def as_text(values: Sequence[Any]) -> list[str]:
    """Turn cells into trimmed text. Those from a workbook or from JSON may be numbers, dates or None."""
    kinds = set(map(type, values))
    if kinds and kinds <= {int, float, date, datetime, NoneType}:  # several times faster than str
        return to_json(values).decode()[1:-1].replace('"', "").split(",")
    if kinds != {str}:
        values = ["..." if isinstance(value, list | dict) else str(value) for value in values]
    return list(map(str.strip, values))


def each(change: Callable[[str], str], cells: list[str]) -> list[str]:
    """Change every cell by one call on their joined text, which is several times faster than a call for each.

    Args:
        change: A function of a text. It must treat the parts between NUL characters independently.
        cells: The cells.

    Returns:
        The changed cells.
    """
    changed = change("\0".join(cells)).split("\0")
    if len(changed) != len(cells):  # A cell holds the joining character itself.
        return list(map(change, cells))
    return changed
