"""Read files in any encoding or packing, check their format's version, and write files all or nothing."""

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
from edge_env.reading.archives import check_size, unpacked
from edge_env.reading.in_memory import InMemoryTable, Source

TOML_FORMAT = 1
"""The newest version of the format of settings files."""
Result = TypeVar("Result")
_REMEMBERED: dict[tuple[Any, ...], Any] = {}
"""The results and notices of the latest readings, oldest first."""
_MOST_REMEMBERED = 6
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
"""A terminal's colour code, which saved console output may hold."""
_WORD_PROCESSORS_MARK = re.compile("[\u00a0\u202f\u2018\u2019\u201c\u201d]")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Source) -> bytes:
    """Read a file's content, and unpack it if it is compressed or an archive."""
    data = read_stored_bytes(path)
    if isinstance(path, InMemoryTable):
        return data
    return unpacked(path, data)


def read_stored_bytes(path: Source) -> bytes:
    """Read a file's bytes without unpacking them. A path into an archive, as logs.zip/monday.csv, gives that member."""
    if isinstance(path, InMemoryTable):
        return path.data
    if not os.path.exists(path) and (archive := next(filter(os.path.isfile, path.parents), None)):
        return unpacked(archive, read_stored_bytes(archive), path.relative_to(archive).as_posix())
    with _opened(path) as file:
        return file.read()


@contextmanager
def _opened(path: Path) -> Iterator[io.BufferedReader]:
    """Open a file of an allowed size, and turn the system's errors into an `InputError`."""
    try:
        check_size(path, path.stat().st_size)
        if not path.is_file() and not path.is_dir():
            raise InputError(f"{path} is a pipe or a device, which could be read only once. Save it as a file.")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{str(path)!r} is not a path: {error}.") from None


def decode(path: Source, data: bytes) -> str:
    """Turn a file's bytes into text with plain line ends, and with no byte-order marks or colour codes.

    Args:
        path: The file, for messages.
        data: Its unpacked bytes, in UTF-8, UTF-16, UTF-32 or a legacy code page.

    Returns:
        The text.
    """
    try:
        text = data.decode(_encoding_of(data))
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


def _encoding_of(data: bytes) -> str:
    """Tell the encoding by a byte-order mark, or by the zero byte that UTF-16 gives a first letter in ASCII."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data[:1] == b"\0":
        return "utf-16-be"
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-8-sig"


def read_text(path: Path) -> str:
    """Read a text file, however it was packed and encoded."""
    return decode(path, read_bytes(path))


def remembered(read: Callable[..., Result], path: Source, **options: Any) -> Result:
    """Call a reader, unless it has lately read the same content with the same options.

    A remembered result's notices are added to the open `collecting` blocks, but are not shown again.

    Args:
        read: The reader, which is called as `read(path, **options)`.
        path: The file or table.
        **options: The reader's other arguments.

    Returns:
        The reader's result, which other callers may share.
    """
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
    """Return the keys and values of the settings file `path`. Its optional `format` key is checked, and left out."""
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
    """Resolve a path that is written in a file.

    Args:
        file: The file that holds the path.
        path: The path as it is written. It may start with ~.

    Returns:
        The path, taken from that file's folder if it is relative.
    """
    return file.parent / os.path.expanduser(path)


def check_format(path: Path, found: object, newest: int) -> None:
    """Refuse a file whose format's version this release cannot read.

    Args:
        path: The file, for messages.
        found: The version number that the file gives.
        newest: The highest version that this release reads. The lowest is 1.
    """
    if type(found) is not int or found < 1:
        raise InputError(f"{path} has no valid format number, so it is damaged or not one of this project's files.")
    if found > newest:
        raise InputError(
            f"{path} has format {found}, but this release reads up to {newest}. Upgrade edge-inference-env."
        )


@contextmanager
def replacing(path: Path, or_beside: bool = False) -> Iterator[BinaryIO]:
    """Open a file to write. After a crash at any moment, it holds either all of its old content or all of the new.

    Args:
        path: The file. Missing folders are made.
        or_beside: Whether to write under a new name if another program holds the file open, as Excel does on Windows.

    Yields:
        A draft, which takes the file's place when the block ends.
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
            _put_in_place(draft, target, path, or_beside)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Make room, or choose another place.") from None


def _put_in_place(draft: Path, target: Path, path: Path, or_beside: bool) -> None:
    """Rename a finished draft to the `target`, which the user knows as `path`, or else to a free name beside it."""
    try:
        draft.replace(target)
    except PermissionError:
        if not or_beside:
            raise
        names = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
        other = draft.replace(next(name for name in names if not name.exists()))
        notice(path, f"it is in use or protected, so the results are in {other.name} beside it")


def write_atomically(path: Path, data: str | bytes, or_beside: bool = False) -> None:
    """Write a file all or nothing.

    Args:
        path: The file. Missing folders are made.
        data: Bytes, or text to write as UTF-8.
        or_beside: Whether to write under a new name if another program holds the file open.
    """
    if isinstance(data, str):
        data = data.encode(errors="replace")
    with replacing(path, or_beside) as file:
        file.write(data)
