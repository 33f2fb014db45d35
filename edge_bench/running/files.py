"""Files that a job needs, known by their content."""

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
    """This process's folder for copies. It holds no module itself."""
    return Path(_scratch().name)


@dataclass(frozen=True)
class Files:
    """Some files of one folder. Two are equal if their names and contents are."""

    digest: str
    root: Path | None = field(compare=False)
    contents: Mapping[str, bytes] = field(compare=False, repr=False)

    @classmethod
    def of(cls, contents: Mapping[str, bytes], root: Path | None = None) -> "Files":
        digests = {name: hashlib.sha256(data).hexdigest() for name, data in sorted(contents.items())}
        return cls(hashlib.sha256(json.dumps(digests).encode()).hexdigest(), root, contents)

    @classmethod
    def read(cls, root: Path, names: list[str]) -> "Files":
        return cls.of({name: read_stored_bytes(root / name) for name in names}, root.absolute())

    def folder(self) -> Path:
        """One that holds them: their own, if it is here and they are unchanged, and otherwise a copy."""
        try:
            if self.root and all((self.root / name).read_bytes() == data for name, data in self.contents.items()):
                return self.root
        except OSError:
            pass
        copy = scratch_folder() / self.digest
        for name, data in self.contents.items():
            if not (copy / name).exists():
                write_atomically(copy / name, data)
        return copy

    def only_file(self) -> Path:
        [name] = self.contents
        return self.folder() / name
