"""Reading and writing files: text however it was saved, format numbers, and writes that are all or nothing."""

import codecs
import hashlib
import io
import os
import re
import tomllib
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from edge_env.checks.errors import InputError, collecting, note_down, notice
from edge_env.reading.in_memory import InMemoryTable, Source
from edge_env.reading.packed import check_size, unpacked

TOML_FORMAT = 1
Result = TypeVar("Result")
_REMEMBERED: dict[tuple[Any, ...], Any] = {}
_MOST_REMEMBERED = 6
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
"""What output that was copied from a terminal has around its words."""
_WORD_PROCESSORS_MARK = re.compile("[\u00a0\u202f\u2018\u2019\u201c\u201d]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Source) -> bytes:
    """The content, unpacked."""
    data = read_stored_bytes(path)
    return data if isinstance(path, InMemoryTable) else unpacked(path, data)


def read_stored_bytes(path: Source) -> bytes:
    """The file as it is. A path may go on into an archive, as in logs.zip/monday.csv."""
    if isinstance(path, InMemoryTable):
        return path.data
    if not os.path.exists(path) and (archive := next(filter(os.path.isfile, path.parents), None)):
        return unpacked(archive, read_stored_bytes(archive), path.relative_to(archive).as_posix())
    with _opened(path) as file:
        return file.read()


@contextmanager
def _opened(path: Path) -> Iterator[io.BufferedReader]:
    try:
        check_size(path, path.stat().st_size)
        if not path.is_file() and not path.is_dir():
            raise InputError(f"{path} is a pipe or a device, which could be read only once. Save it as a file.")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError(f"{str(path)!r} is not a path: {error}.") from None


def decode(path: Source, data: bytes) -> str:
    """Text with plain line ends and no byte-order mark."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Legacy code pages agree on ASCII, and so on every key, number and date.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} holds NUL bytes, so it is damaged or not text. Save it again, as CSV or TOML.")
    if "\x1b" in text:
        text = _COLOUR_CODE.sub("", text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\n\ufeff", "\n").rstrip("\x1a")  # Files that were joined keep their marks.


def read_text(path: Path) -> str:
    return decode(path, read_bytes(path))


def remembered(read: Callable[..., Result], path: Source, **options: Any) -> Result:
    """`read(path, **options)`, which is parsed again only if the file's content has changed."""
    key = (read, str(path), hashlib.sha256(read_stored_bytes(path)).digest(), repr(options))
    if known := _REMEMBERED.pop(key, None):
        result, notices = known
        note_down(*notices)
    else:
        with collecting() as notices:
            result = read(path, **options)
    _REMEMBERED[key] = result, notices
    for oldest in list(_REMEMBERED)[:-_MOST_REMEMBERED]:
        _REMEMBERED.pop(oldest, None)
    return result


def read_toml(path: Path) -> dict[str, Any]:
    """A settings file's keys, less its optional format number."""
    text = read_text(path)
    try:
        keys = tomllib.loads(text)
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_toml_hint(text)}.") from None
    if not keys:
        notice(path, "it sets nothing, so the defaults hold")
    check_format(path, keys.pop("format", 1), TOML_FORMAT)
    return keys


def _toml_hint(text: str) -> str:
    """Say how to mend the likeliest fault of a text that is not valid TOML."""
    if mark := _WORD_PROCESSORS_MARK.search(text):
        line = text.count("\n", 0, mark.start()) + 1
        return f"Line {line} has a non-breaking space or a curly quote: type a plain one"
    if "\\" in text:
        return "Write paths with / or in 'single quotes'"
    return 'Write lines like slot = 0.25 or name = "text"'


def beside(file: Path, path: str) -> Path:
    """A path that stands in a file is relative to that file."""
    return file.parent / os.path.expanduser(path)


def check_format(path: Path, found: object, newest: int) -> None:
    if type(found) is not int or found < 1:
        raise InputError(f"{path} has no valid format number, so it is damaged or not one of this project's files.")
    if found > newest:
        raise InputError(
            f"{path} has format {found}, but this release reads up to {newest}. Upgrade edge-inference-env."
        )


@contextmanager
def replacing(path: Path, or_beside: bool = False) -> Iterator[BinaryIO]:
    """A file to write. After a crash at any moment, `path` holds either all of its old content or all of the new.

    With `or_beside`, one that another program holds open, as Excel does on Windows, is written under a new name.
    """
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
            with path.open("wb") as file:
                yield file
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            try:
                draft.replace(target)
            except PermissionError:
                if not or_beside:
                    raise
                names = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
                other = draft.replace(next(name for name in names if not name.exists()))
                notice(path, f"it is in use or protected, so the results are in {other.name} beside it")
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Make room, or choose another place.") from None


def write_atomically(path: Path, data: str | bytes, or_beside: bool = False) -> None:
    with replacing(path, or_beside) as file:
        file.write(data.encode(errors="replace") if isinstance(data, str) else data)
