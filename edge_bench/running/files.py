"""The files that a job needs, held in memory and identified by a hash of their names and contents."""

import hashlib
import json
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from edge_env.reading.files import read_stored_bytes, write_atomically


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="edge-bench-")


def scratch_folder() -> Path:
    """Return this process's temporary folder. Copies of files go into subfolders, so nothing is importable from it."""
    return Path(_scratch().name)


@dataclass(frozen=True)
class Files:
    """Some files of one folder. Two are equal if their names and contents are.

    Attributes:
        digest: The SHA-256 of all their names and contents.
        root: The folder that they were read from; None if they were made in memory.
        contents: Each file's bytes, by its path within that folder.
    """

    digest: str
    root: Path | None = field(compare=False)
    contents: Mapping[str, bytes] = field(compare=False, repr=False)

    @classmethod
    def of(cls, contents: Mapping[str, bytes], root: Path | None = None) -> "Files":
        """Make them from bytes in memory.

        Args:
            contents: Each file's bytes, by its path within the folder.
            root: The folder that they were read from, if any.

        Returns:
            The files, with their digest.
        """
        digests = {name: hashlib.sha256(data).hexdigest() for name, data in sorted(contents.items())}
        digest_of_all = hashlib.sha256(json.dumps(digests).encode()).hexdigest()
        return cls(digest_of_all, root, contents)

    @classmethod
    def read(cls, root: Path, names: list[str]) -> "Files":
        """Read them from disk.

        Args:
            root: The folder that they are in.
            names: Their paths within it.

        Returns:
            The files, with their digest.
        """
        return cls.of({name: read_stored_bytes(root / name) for name in names}, root.absolute())

    def folder(self) -> Path:
        """Return a folder that holds the files: `root` if they are still there unchanged, or else a temporary copy."""
        if self.root and self._are_in(self.root):
            return self.root
        copy = scratch_folder() / self.digest
        for name, data in self.contents.items():
            if not (copy / name).exists():
                write_atomically(copy / name, data)
        return copy

    def only_file(self) -> Path:
        """Return the file's path in `folder()`. There must be exactly one file."""
        [name] = self.contents
        return self.folder() / name

    def _are_in(self, folder: Path) -> bool:
        try:
            return all((folder / name).read_bytes() == data for name, data in self.contents.items())
        except OSError:
            return False
