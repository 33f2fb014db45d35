"""The one error that a user's mistake raises, notices, and the wording that their messages share."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral

from pydantic import ValidationError

_COLLECTING: ContextVar[tuple[list[str], ...]] = ContextVar("notices", default=())
"""The list of each `collecting` block that is open, outermost first."""


class InputError(ValueError):
    """Bad input. The message names the cause and the way out, so it can be shown without a traceback."""


class UnknownKeywordError(InputError, TypeError):
    """An unknown key. It is a `TypeError` too, by which libraries such as TorchRL learn what an environment takes."""


def notice(path: object, message: str) -> None:
    """Warn of something that is no error, but that the user should know. Open `collecting` blocks record it too.

    Args:
        path: The file or the setting that it is about.
        message: What to say, without a final full stop.
    """
    warnings.warn(f"{path}: {message}.", stacklevel=2)
    note_down(f"{path}: {message}.")


def note_down(*notices: str) -> None:
    """Add the texts of these notices to every open `collecting` block, without warning of them."""
    for collected in _COLLECTING.get():
        collected += notices


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Record the notices that are given within a `with` block, so that results can carry them. They are still shown.

    Yields:
        The list to which their texts are added.
    """
    token = _COLLECTING.set((*_COLLECTING.get(), []))
    try:
        yield _COLLECTING.get()[-1]
    finally:
        _COLLECTING.reset(token)


def unknown(kind: str, name: object, known: Iterable[str], otherwise: str = "") -> InputError:
    """Make the error for a name that is not among the known ones. It suggests the nearest.

    Args:
        kind: What sort of thing was named, such as "profile".
        name: The user's name for it.
        known: The names to choose from.
        otherwise: Text to follow their list, such as ", or give a path".

    Returns:
        The error, for the caller to raise.
    """
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    suggestion = f" Did you mean {nearest[0]!r}?" if nearest else ""
    choices = f"Choose from {', '.join(names)}" if names else "There are none"
    return InputError(f"unknown {kind} {name!r}.{suggestion} {choices}{otherwise}.")


def missing_extra(need: str, extra: str) -> InputError:
    """Make the error for a feature whose optional library is not installed.

    Args:
        need: What needs which library, such as "export needs onnx".
        extra: The package's extra that installs it.

    Returns:
        The error, with the command that installs the extra.
    """
    return InputError(f'{need}: run pip install "edge-inference-env[{extra}]".')


def check_count(name: str, value: object, most: int | None = None) -> None:
    """Raise `InputError` unless a value is a whole number from 1 to `most`. True passes as 1, with a notice.

    Args:
        name: What the user calls the value, for the message.
        value: The value.
        most: The greatest value allowed, or None for no limit.
    """
    if not isinstance(value, Integral) or int(value) < 1 or (most is not None and int(value) > most):
        extent = "1 or more" if most is None else f"from 1 to {most:,}"
        raise InputError(f"{name} must be a whole number, {extent}, not {value!r}.")
    if value is True:
        notice(name, "True is read as 1. Give a number")


def explain(error: ValidationError, kind: str, known: Iterable[str]) -> InputError:
    """Put Pydantic's first complaint into one line.

    Args:
        error: What Pydantic raised.
        kind: What the message calls a key, such as "setting".
        known: The keys that exist.

    Returns:
        The error, for the caller to raise.
    """
    first = error.errors()[0]
    message = first["msg"].removeprefix("Value error, ")
    if not first["loc"]:
        return InputError(message)
    key = first["loc"][0]
    if first["type"] == "missing":
        return InputError(f"the {kind} {key} is missing. Add it.")
    if first["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return unknown(kind, key, known)
    if isinstance(first.get("ctx", {}).get("error"), InputError):
        return InputError(message)
    return InputError(f"{kind} {key}={first['input']!r:.80}: {message[0].lower()}{message[1:]}.")
