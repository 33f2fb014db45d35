"""`KEY=VALUE` on the command line."""

import re
import tomllib
from collections.abc import Iterable
from typing import Any

from edge_env import InputError


def parse_assignments(texts: Iterable[str]) -> dict[str, Any]:
    values = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"expected KEY=VALUE, such as arrival_rate=150, not {text!r}.")
        values[key.strip()] = parse_value(value.strip())
    return values


def parse_value(text: str) -> Any:
    """As in TOML, but text needs no quotes, a pair of numbers needs no brackets, and `none` unsets."""
    if text.lower() in ("none", "null", "true", "false"):
        return {"true": True, "false": False}.get(text.lower())
    if pair := re.fullmatch(r"[(\[]?([-+.\de_ ]+),([-+.\de_ ]+)[)\]]?", text):
        return [parse_value(part.strip()) for part in pair.groups()]
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
    return value if isinstance(value, int | float | str | list | dict) else text
