"""Files of named arrays with a note in JSON. They are safetensors, so reading one never runs code."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from edge_env import InputError
from edge_env.reading.files import check_format, write_atomically

FORMAT = 1
"""The version of these files' layout. A file with a higher one is refused."""
_NOTE_KEY = "edge-inference-env"
"""The key of our only metadata entry. Several would be written in any order, but equal weights must be equal files."""


def write_tensors(path: Path, tensors: dict[str, np.ndarray], note: dict[str, Any]) -> None:
    """Write arrays with a checksum, replacing the file atomically.

    Args:
        path: The file to write.
        tensors: The arrays, by name.
        note: What to keep beside them, as values that JSON can hold.
    """
    arrays = {name: np.asarray(values, order="C") for name, values in tensors.items()}
    entry = json.dumps({"format": FORMAT, "sha256": _checksum(arrays), **note})
    write_atomically(path, save(arrays, {_NOTE_KEY: entry}))


def read_tensors(path: Path) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """Read what `write_tensors` wrote, and refuse a file that is damaged or of a newer format.

    Args:
        path: The file to read.

    Returns:
        The arrays by name, and the note.
    """
    try:
        with safe_open(path, "numpy") as file:
            note = dict(json.loads(file.metadata()[_NOTE_KEY]))
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118 (not a dict)
    except (SafetensorError, OSError, KeyError, TypeError, ValueError):
        raise damaged(path, "it is not a weights file of this project") from None
    check_format(path, note.pop("format", None), FORMAT)
    if note.pop("sha256", None) != _checksum(tensors):
        raise damaged(path, "its checksum does not match")
    return tensors, note


def damaged(path: Path, cause: str) -> InputError:
    """Word the error for a file of arrays that cannot be used.

    Args:
        path: The file.
        cause: What is wrong with it, as a clause.

    Returns:
        The error, for the caller to raise.
    """
    return InputError(f"{path} is damaged: {cause}. Copy it again, or train again.")


def _checksum(tensors: dict[str, np.ndarray]) -> str:
    """The SHA-256 of the arrays' bytes, in the order of their names."""
    content = b"".join(tensors[name].tobytes() for name in sorted(tensors))
    return hashlib.sha256(content).hexdigest()
