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
    """Kept as the JSON of its columns, so that it is read, compared, stored and sent just as such a file would be."""

    data: bytes

    @classmethod
    def of(cls, value: Any, only_column: str | None = None) -> "InMemoryTable":
        """From a DataFrame or a dict of columns; or from an array, if there is a name for its `only_column`."""
        if isinstance(value, InMemoryTable):
            return value
        if hasattr(value, "reset_index") and hasattr(value, "columns"):  # pandas, whose index may hold the times
            if value.index.name is None and value.index.dtype.kind in "mM":
                value = value.rename_axis("timestamp")
            value = value.reset_index(drop=not any(value.index.names) or value.index.name in value.columns)
        if hasattr(value, "columns") and not isinstance(value, Mapping):
            value = {name: value[name] for name in value.columns}
        if not isinstance(value, Mapping):
            if only_column is None or isinstance(value, bytes) or not hasattr(value, "__len__"):
                kinds = "a path, a DataFrame, a dict of columns" + " or an array" * bool(only_column)
                raise InputError(f"a table must be {kinds}, not {value!r:.60}.")
            value = {only_column: value}
        columns = dict(_column(str(name), cells) for name, cells in value.items())
        if len({len(cells) for cells in columns.values()}) != 1 or not all(columns.values()):
            lengths = {name: len(cells) for name, cells in columns.items()}
            raise InputError(f"a table's columns must have one length, and at least a row, not {lengths!r:.200}.")
        return cls(json.dumps(columns).encode())

    def to_dict(self) -> dict[str, list[Any]]:
        return json.loads(self.data)

    def __repr__(self) -> str:
        return "the given table"


Source: TypeAlias = Path | InMemoryTable


def as_source(value: Any, only_column: str | None = None) -> Source:
    return Path(value) if isinstance(value, str | os.PathLike) else InMemoryTable.of(value, only_column)


def _column(name: str, cells: Any) -> tuple[str, list[Any]]:
    """A column's header and cells, in types that JSON has."""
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
    """A number, a text, or None for a gap."""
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
