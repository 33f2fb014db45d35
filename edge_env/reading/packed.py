"""Compressed files and archives. They are measured before any of their content is kept, and never unpacked to disk."""

import bz2
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from zlib_ng import gzip_ng

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_FILE_BYTES

_STREAMS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip_ng.open),
    "bzip2": (rb"BZh\d(1AY|\x17rE)", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_MOST_LAYERS, _MOST_LISTED = 4, 12
_NO_TABLE = re.compile(r"(^|/)(\.[^/.][^/]*|__MACOSX/.*)$")
_PROSE = re.compile(r"(^|/)(readme|licen[cs]e|notice)[^/]*$", re.IGNORECASE)


def check_size(path: object, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path} holds more than {MAX_FILE_BYTES // 10**6} MB once unpacked. Cut it, or drop columns.")


def unpacked(path: Path, data: bytes, member: str | None = None) -> bytes:
    """The content itself. Of an archive, that of this member, or of its only table."""
    for _ in range(_MOST_LAYERS):
        if data.startswith(b"\x28\xb5\x2f\xfd"):
            raise InputError(f"{path} is packed with zstd. Unpack it, or pack it with gzip.")
        kind = next((name for name, (mark, _) in _STREAMS.items() if re.match(mark, data[:8])), None)
        kind = kind or ("tar" if data[257:262] == b"ustar" else "zip" if data.startswith(b"PK\x03\x04") else None)
        try:
            if kind in _STREAMS:
                data = _stream(path, data, _STREAMS[kind][1])
            elif kind is None or (inside := _from_archive(path, data, kind, member)) is None:
                break
            else:
                data, member = inside, None
        except InputError:
            raise
        except Exception as error:  # Each library has errors of its own.
            raise InputError(f"{path} is a damaged or locked {kind} file ({error}). Copy it again.") from None
    if member is not None:
        raise InputError(f"cannot read {path / member}: {path} is no folder or archive. Check the path.")
    return data


def _stream(path: Path, data: bytes, opener: Callable[[Any], Any]) -> bytes:
    with opener(io.BytesIO(data)) as file:
        while file.read(2**20):
            check_size(path, file.tell())
    with opener(io.BytesIO(data)) as file:
        return file.read()


def _from_archive(path: Path, data: bytes, kind: str, member: str | None) -> bytes | None:
    """None for a workbook, which is a zip too."""
    archive: Any
    members: dict[str, tuple[Any, int]]
    with zipfile.ZipFile(io.BytesIO(data)) if kind == "zip" else tarfile.open(fileobj=io.BytesIO(data)) as archive:
        if kind == "zip":
            members = {each.filename: (each, each.file_size) for each in archive.infolist() if not each.is_dir()}
        else:
            members = {str(PurePosixPath(each.name)): (each, each.size) for each in archive if each.isfile()}
        if kind == "zip" and members.keys() & {"[Content_Types].xml", "mimetype"}:
            return None
        names = [name for name in members if not _NO_TABLE.search(name)]
        tables = [name for name in names if not _PROSE.search(name)] or names
        if member not in members and (member is not None or len(tables) != 1):
            listed = ", ".join(map(repr, names[:_MOST_LISTED])) + ", ..." * (len(names) > _MOST_LISTED)
            way_out = f"Name one, as in {path / tables[0]}" if tables else "Give a file that holds a table"
            raise InputError(f"{path} holds {listed or 'no file'}. {way_out}.")
        found, size = members[member or tables[0]]
        check_size(path, size)
        return (archive.open if kind == "zip" else archive.extractfile)(found).read(size)
