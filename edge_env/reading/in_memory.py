"""A table that comes from Python, and not from a file."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.checks.precision import widened


@dataclass(frozen=True, repr=False)
class InMemoryTable:
    """A table kept as the JSON of its columns, so that it is read, compared, stored and sent as a file would be."""

    data: bytes

    @classmethod
    def of(cls, value: Any, only_column: str | None = None) -> "InMemoryTable":
        """Copy a user's table.

        Args:
            value: A pandas or Polars DataFrame, a dict of columns, or an array.
            only_column: The header to give an array. Without it, an array is refused.

        Returns:
            The copy.
        """
        if isinstance(value, InMemoryTable):
            return value
        columns = dict(_column(str(name), cells) for name, cells in _as_columns(value, only_column).items())
        lengths = {name: len(cells) for name, cells in columns.items()}
        if len(set(lengths.values())) != 1 or 0 in lengths.values():
            raise InputError(f"a table's columns must have one length, and at least a row, not {lengths!r:.200}.")
        return cls(json.dumps(columns).encode())

    def to_dict(self) -> dict[str, list[Any]]:
        """Return the cells of each column, by header."""
        return json.loads(self.data)

    def __repr__(self) -> str:
        return "the given table"


Source: TypeAlias = Path | InMemoryTable
"""Where a table comes from. An argument called `path` may be either kind."""


def as_source(value: Any, only_column: str | None = None) -> Source:
    """Turn what a user gave as a table into a `Source`.

    Args:
        value: A path, a pandas or Polars DataFrame, a dict of columns, or an array.
        only_column: The header to give an array. Without it, an array is refused.

    Returns:
        The path, or a copy of the table.
    """
    if isinstance(value, str | os.PathLike):
        return Path(value)
    return InMemoryTable.of(value, only_column)


def _as_columns(value: Any, only_column: str | None) -> Mapping[Any, Any]:
    """Bring any kind of table into one form: its columns by header."""
    is_from_pandas = hasattr(value, "reset_index") and hasattr(value, "columns")
    if is_from_pandas:
        value = _with_index_as_columns(value)
    if isinstance(value, Mapping):
        return value
    if hasattr(value, "columns"):
        return {name: value[name] for name in value.columns}
    if only_column is not None and hasattr(value, "__len__") and not isinstance(value, bytes):
        return {only_column: value}
    kinds = "a path, a DataFrame, a dict of columns"
    if only_column:
        kinds += " or an array"
    raise InputError(f"a table must be {kinds}, not {value!r:.60}.")


def _with_index_as_columns(frame: Any) -> Any:
    """Keep a pandas index that has a name or holds times, and drop any other."""
    if frame.index.name is None and frame.index.dtype.kind in "mM":
        frame = frame.rename_axis("timestamp")
    adds_nothing = not any(frame.index.names) or frame.index.name in frame.columns
    return frame.reset_index(drop=adds_nothing)


def _column(name: str, cells: Any) -> tuple[str, list[Any]]:
    """Convert a column's cells to types that JSON has. The header of a column of durations gains their unit."""
    if isinstance(cells, list | tuple):
        array = np.array(cells, object)
    else:
        array = widened(np.asarray(cells))
    if array.ndim != 1:
        raise InputError(f"the column {name!r} must be a flat list of values, but has shape {array.shape}.")
    if array.dtype.kind in "iub":
        return name, array.tolist()
    if array.dtype.kind == "m":
        name = f"{name} [s]"
        array = array / np.timedelta64(1, "s")
    elif array.dtype.kind == "M":
        array = np.datetime_as_string(array.astype("M8[us]"))
    return name, [_plain(cell) for cell in array.tolist()]


def _plain(cell: Any) -> Any:
    """Convert a cell to a number, a text, or None for a gap."""
    if isinstance(cell, np.number | np.bool_):
        cell = widened(cell).item()
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return None
    if isinstance(cell, int | float):
        return cell
    if str(cell) in ("NaT", "<NA>"):
        return None
    if hasattr(cell, "total_seconds"):
        return f"{cell.total_seconds()} s"
    return str(cell)
