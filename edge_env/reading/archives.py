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
"""For each kind of compression: how its files start, and what opens one."""
_ZSTD_START = b"\x28\xb5\x2f\xfd"
_MOST_LAYERS = 4
"""How often a file may be packed. A .tar.gz is packed twice."""
_MOST_LISTED = 12
"""How many of an archive's members a refusal names."""
_HIDDEN = re.compile(r"(^|/)(\.[^/.][^/]*|__MACOSX/.*)$")
_PROSE = re.compile(r"(^|/)(readme|licen[cs]e|notice)[^/]*$", re.IGNORECASE)


def check_size(path: object, size: int) -> None:
    """Refuse a file that is larger than `MAX_FILE_BYTES`.

    Args:
        path: The file, for the message.
        size: Its size in bytes.
    """
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path} holds more than {MAX_FILE_BYTES // 10**6} MB once unpacked. Cut it, or drop columns.")


def unpacked(path: Path, data: bytes, member: str | None = None) -> bytes:
    """Decompress a file, or take a member out of an archive, until no packing is left. A workbook stays zipped.

    Args:
        path: The file, for messages.
        data: Its bytes, packed or not.
        member: Which file of an archive is wanted. It is needed only if the archive holds several tables.

    Returns:
        The content.
    """
    for _ in range(_MOST_LAYERS):
        kind = _kind_of_packing(path, data)
        if kind is None:
            break
        try:
            if kind in _STREAMS:
                data = _decompressed(path, data, _STREAMS[kind][1])
            elif kind == "zip" and _is_workbook(data):
                break
            else:
                data = _from_archive(path, data, kind, member)
                member = None
        except InputError:
            raise
        except Exception as error:  # Each library has errors of its own.
            raise InputError(f"{path} is a damaged or locked {kind} file ({error}). Copy it again.") from None
    if member is not None:
        raise InputError(f"cannot read {path / member}: {path} is no folder or archive. Check the path.")
    return data


def _kind_of_packing(path: Path, data: bytes) -> str | None:
    """Tell by its first bytes how a file is packed, if at all."""
    if data.startswith(_ZSTD_START):
        raise InputError(f"{path} is packed with zstd. Unpack it, or pack it with gzip.")
    for kind, (start, _) in _STREAMS.items():
        if re.match(start, data[:8]):
            return kind
    if data[257:262] == b"ustar":
        return "tar"
    if data.startswith(b"PK\x03\x04"):
        return "zip"
    return None


def _is_workbook(zipped: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(zipped)) as archive:
        return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


def _decompressed(path: Path, data: bytes, opener: Callable[[Any], Any]) -> bytes:
    """Decompress twice: first only to measure, so that a file past the limit never takes the memory."""
    with opener(io.BytesIO(data)) as file:
        while file.read(2**20):
            check_size(path, file.tell())
    with opener(io.BytesIO(data)) as file:
        return file.read()


def _from_archive(path: Path, data: bytes, kind: str, member: str | None) -> bytes:
    """Read one file of a "zip" or a "tar" archive."""
    if kind == "zip":
        with zipfile.ZipFile(io.BytesIO(data)) as zipped:
            entries = {entry.filename: entry for entry in zipped.infolist() if not entry.is_dir()}
            entry = entries[_member_to_read(path, list(entries), member)]
            check_size(path, entry.file_size)
            return zipped.open(entry).read(entry.file_size)
    with tarfile.open(fileobj=io.BytesIO(data)) as tar:
        files = {str(PurePosixPath(file.name)): file for file in tar if file.isfile()}
        file = files[_member_to_read(path, list(files), member)]
        check_size(path, file.size)
        content = tar.extractfile(file)
        assert content  # It is None only for a member that is not a file.
        return content.read(file.size)


def _member_to_read(path: Path, members: list[str], wanted: str | None) -> str:
    """Return the wanted member, or else the only one that can be a table. A refusal lists what there is."""
    if wanted is not None and wanted in members:
        return wanted
    visible = [name for name in members if not _HIDDEN.search(name)]
    tables = [name for name in visible if not _PROSE.search(name)] or visible
    if wanted is None and len(tables) == 1:
        return tables[0]
    if not tables:
        raise InputError(f"{path} holds no file. Give a file that holds a table.")
    listed = ", ".join(map(repr, visible[:_MOST_LISTED]))
    if len(visible) > _MOST_LISTED:
        listed += ", ..."
    raise InputError(f"{path} holds {listed}. Name one, as in {path / tables[0]}.")
