"""Reading `KEY=VALUE` from the command line: scenario keys, a policy's options and a sweep's lists."""

import re
import tomllib
from collections.abc import Iterable
from typing import Any

from edge_env import InputError

_TEXT_KEY = re.compile(r"trace_columns\..*|\w+_where\..*|models\.\d+\.name")
"""The scenario keys whose value is a name or a cell of a table, and so is text even if it looks like a number."""
_WORDS = {"true": True, "false": False, "none": None, "null": None}
_NUMBERS = re.compile(r"[(\[]?(?P<numbers>[-+.\de_ ]+(,[-+.\de_ ]+)+)[)\]]?")
"""Two or more numbers with commas between them, in brackets or not."""
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[(]*[\])])")


def parse_assignments(texts: Iterable[str]) -> dict[str, Any]:
    """Read options or settings.

    Args:
        texts: Each is `KEY=VALUE`. A dotted key, as in `ranges.arrival_rate=50,200`, names a key inside a table.

    Returns:
        The values by key, with a dict for each table.
    """
    values: dict[str, Any] = {}
    for text in texts:
        key, value = _key_and_value(text)
        table, dot, inner_key = key.partition(".")
        if dot and isinstance(values.setdefault(table, {}), dict):
            values[table][inner_key] = parse_value(value)
        else:
            values[key] = parse_value(value)
    return values


def parse_keys(texts: Iterable[str]) -> dict[str, Any]:
    """Read scenario keys, as `--set` gives them.

    Args:
        texts: Each is `KEY=VALUE`.

    Returns:
        The values by key. A dotted key stays dotted, so that `load_scenario` changes only that key of its table.
    """
    values: dict[str, Any] = {}
    for text in texts:
        key, value = _key_and_value(text)
        if _TEXT_KEY.fullmatch(key) and not value.startswith("["):
            values[key] = value.strip('"')
        else:
            values[key] = parse_value(value)
    return values


def parse_lists(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Read the axes of a grid, as `--vary` gives them.

    Args:
        texts: Each is `KEY=VALUE,VALUE...`. A value that is itself a list needs its brackets.

    Returns:
        For each key its values, in order and without repeats.
    """
    lists = {}
    for text in texts:
        key, equals, listed = text.partition("=")
        values = split_list(listed)
        if not equals or not all(values):
            raise InputError(f"expected KEY=VALUE,VALUE..., such as arrival_rate=50,100, not {text!r}.")
        lists[key.strip()] = [parse_value(value) for value in dict.fromkeys(values)]
    return lists


def split_list(text: str) -> list[str]:
    """Split a text at the commas that are not inside brackets.

    Args:
        text: Such as `a,b=[1,2]`.

    Returns:
        Its parts without the spaces around them, such as `a` and `b=[1,2]`.
    """
    return [part.strip() for part in _COMMA_OUTSIDE_BRACKETS.split(text)]


def parse_value(text: str) -> Any:
    """Read one value.

    Args:
        text: A value as in TOML. But text needs no quotes, a list of numbers needs no brackets, and `none` unsets.

    Returns:
        A number, a boolean, a list, a dict or None; or else the text itself.
    """
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if listed := _NUMBERS.fullmatch(text):
        return [parse_value(number.strip()) for number in listed["numbers"].split(",")]
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (RecursionError, ValueError):
        return text
    if not isinstance(value, int | float | str | list | dict):  # TOML took it for a date or a time.
        return text
    return value


def _key_and_value(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"expected KEY=VALUE, such as arrival_rate=150, not {text!r}.")
    return key.strip(), value.strip()
