"""Changing one key inside a table, as in `trace_columns.time` or `servers.0.gpu_speed`."""

from typing import Any

from edge_env.checks.errors import InputError
from edge_env.checks.settings import Settings

LISTS = ("servers", "models", "splits")
"""The keys that hold a list of tables."""


def with_inner_key(name: str, held: Any, inner_key: str, value: Any) -> Any:
    """Change one key inside a table, or inside a list of tables.

    Args:
        name: The scenario key that holds the table or the list, such as `servers`.
        held: What that key holds now. It is left as it is.
        inner_key: What follows the first dot. In a list, `1.share` means the table at that place, counted from 0,
            and `share` or `*.share` means every table.
        value: The inner key's new value.

    Returns:
        What the scenario key is to hold instead.
    """
    if name not in LISTS:
        return _as_dict(held) | {inner_key: value}

    place, _, key = inner_key.rpartition(".")
    count = len(held or ())
    chosen = [index for index in range(count) if place in ("", "*", str(index))]
    if not chosen:
        raise InputError(f"{name}.{inner_key} is not among the scenario's {count} {name}, which count from 0.")
    tables = list(held)
    for index in chosen:
        tables[index] = _as_dict(tables[index]) | {key: value}
    return tables


def _as_dict(table: Any) -> dict[str, Any]:
    """The keys of a table that is already checked, is still a mapping, or is unset."""
    if isinstance(table, Settings):
        return table.keys_and_values()
    return dict(table or {})
