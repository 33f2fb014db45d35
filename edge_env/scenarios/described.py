"""What each key says of itself. The manual's tables, `edge-bench list keys` and `help(Scenario)` are made from it."""

import inspect
import textwrap
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple, TypeVar, get_args

from pydantic import Field
from pydantic.fields import FieldInfo

from edge_env.checks.settings import Settings

# Where a default comes from. `docs/model.md` gives the sources.
PAPER = "the paper's"
DERIVED = "derived"
ASSUMED = "assumed"

REQUIRED = ...
"""In place of a default, for a key that must be given. This is how Pydantic spells it."""
_TEXT_WIDTH = 100

Table = TypeVar("Table", bound=type[Settings])


class About(NamedTuple):
    """What a key declares beside its type, its default and its description."""

    unit: str
    """The unit of its numbers. For a key that takes no number, the kind of value that it takes."""
    group: str = ""
    """The heading that it stands under. A key of a nested table has that table's."""
    origin: str = ""
    """`PAPER`, `DERIVED` or `ASSUMED`. A key that is simply unset by default has none."""
    unset: str = ""
    """What holds while it is None, if anything does."""
    see: str = ""
    """The place in the manual that says more."""
    needs: str = ""
    """The key without which it has no effect. Setting it alone is refused, and unsetting that key unsets it too."""
    replaces: str = ""
    """The key that says the same in another way. Setting this one drops an inherited value of that one."""


class KeyRow(NamedTuple):
    """One key, as a reader sees it. The fields after `description` are those of `About`."""

    name: str
    """As `--set` takes it, such as `slot` or `servers.position`."""
    default: str
    description: str
    unit: str
    group: str
    origin: str
    see: str


def key(default: Any, description: str, **about: str) -> Any:
    """Declare a key, as the value of an annotated field.

    Args:
        default: Its value if it is left out, or `REQUIRED`.
        description: What it means, in whole sentences. Names and code stand in backticks.
        **about: The fields of `About`, of which `unit` is needed.

    Returns:
        A Pydantic field.
    """
    return Field(default, description=description, json_schema_extra=About(**about)._asdict())


def about(field: FieldInfo) -> About:
    """Read back the `About` that `key` stored in this field."""
    declared: Any = field.json_schema_extra
    return About(**declared)


def key_rows(table: type[Settings]) -> Iterator[KeyRow]:
    """List the keys of a table of settings.

    Args:
        table: A class whose fields were declared with `key`, such as `Scenario`.

    Yields:
        A row for each key, in the order of declaration. The keys of a nested table follow the key that holds it.
    """
    for name, field in table.model_fields.items():
        declared = about(field)
        yield KeyRow(
            name=name,
            default=_default_as_text(field),
            description=field.description or "",
            unit=declared.unit,
            group=declared.group,
            origin=declared.origin,
            see=declared.see,
        )
        for nested in _tables_in(field.annotation):
            for row in key_rows(nested):
                yield row._replace(name=f"{name}.{row.name}", group=declared.group)


def keys_as_text(table: type[Settings]) -> str:
    """Describe a table's keys for a terminal, group by group."""
    sections = []
    for group, rows in groupby(key_rows(table), lambda row: row.group):
        entries = "\n".join(_entry(row) for row in rows)
        sections.append(f"{group or 'Keys'}:\n{textwrap.indent(entries, '    ')}")
    return "\n\n".join(sections)


def with_keys_in_help(table: Table) -> Table:
    """Decorate a table of settings, so that its docstring ends with its keys."""
    table.__doc__ = f"{inspect.cleandoc(table.__doc__ or '')}\n\n{keys_as_text(table)}"
    return table


def _entry(row: KeyRow) -> str:
    """A line with the key's name, unit and default, and its description below."""
    heading = f"{row.name} ({row.unit})"
    if row.default:
        heading += f": {row.default}"
    if row.origin:
        heading += f" [{row.origin}]"
    return f"{heading}\n{textwrap.indent(textwrap.fill(row.description, _TEXT_WIDTH), '    ')}"


def _default_as_text(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default is None:
        return about(field).unset
    return _as_in_toml(field.default)


def _as_in_toml(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return f"[{', '.join(map(_as_in_toml, value))}]"
    if isinstance(value, str):
        return f'"{value}"'
    return f"{value:.12g}"


def _tables_in(annotation: Any) -> Iterator[type[Settings]]:
    """The tables that a type mentions, such as `Server` in `tuple[Server, ...] | None`."""
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation
    for part in get_args(annotation):
        yield from _tables_in(part)
