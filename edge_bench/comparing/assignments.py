"""`KEY=VALUE` on the command line."""

import re
import tomllib
from collections.abc import Iterable
from typing import Any

from edge_env import InputError

_TEXT_KEY = re.compile(r"trace_columns\..*|\w+_where\..*|models\.\d+\.name")


def parse_assignments(texts: Iterable[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in map(_split, texts):
        table, dot, inner = key.partition(".")
        if dot and isinstance(values.setdefault(table, {}), dict):  # as in ranges.arrival_rate=50,200
            values[table][inner] = parse_value(value)
        else:
            values[key] = parse_value(value)
    return values


def parse_keys(texts: Iterable[str]) -> dict[str, Any]:
    """Scenario keys. A dotted one changes a key inside a table, and a name or a cell's value stays text."""
    values: dict[str, Any] = {}
    for text in texts:
        key, value = _split(text)
        if _TEXT_KEY.fullmatch(key) and not value.startswith("["):
            values[key] = value.strip('"')
        else:
            values[key] = parse_value(value)
    return values


def _split(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"expected KEY=VALUE, such as arrival_rate=150, not {text!r}.")
    return key.strip(), value.strip()


def parse_lists(texts: Iterable[str]) -> dict[str, list[Any]]:
    """`KEY=VALUE,VALUE...`, in which a value that is itself a list needs its brackets."""
    lists = {}
    for text in texts:
        key, equals, values = text.partition("=")
        if not equals or not all(split_list(values)):
            raise InputError(f"expected KEY=VALUE,VALUE..., such as arrival_rate=50,100, not {text!r}.")
        lists[key.strip()] = [parse_value(value) for value in dict.fromkeys(split_list(values))]
    return lists


def split_list(text: str) -> list[str]:
    """At the commas that are not inside brackets."""
    return [part.strip() for part in re.split(r",(?![^\[(]*[\])])", text)]


def parse_value(text: str) -> Any:
    """As in TOML, but text needs no quotes, a list of numbers needs no brackets, and `none` unsets."""
    if text.lower() in ("none", "null", "true", "false"):
        return {"true": True, "false": False}.get(text.lower())
    if numbers := re.fullmatch(r"[(\[]?([-+.\de_ ]+(,[-+.\de_ ]+)+)[)\]]?", text):
        return [parse_value(part.strip()) for part in numbers[1].split(",")]
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (RecursionError, ValueError):
        return text
    return value if isinstance(value, int | float | str | list | dict) else text
