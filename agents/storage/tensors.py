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


def write_tensors(path: Path, tensors: dict[str, np.ndarray], note: dict[str, Any]) -> None:
    arrays = {name: np.asarray(values, order="C") for name, values in tensors.items()}
    # One entry, since safetensors writes several in no fixed order and equal weights should be equal files.
    entry = json.dumps({"format": FORMAT, "sha256": _digest(arrays), **note})
    write_atomically(path, save(arrays, {"edge-inference-env": entry}))


def read_tensors(path: Path) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    try:
        with safe_open(path, "numpy") as file:
            note = dict(json.loads(file.metadata()["edge-inference-env"]))
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118 (not a dict)
    except (SafetensorError, OSError, KeyError, TypeError, ValueError):
        raise damaged(path, "it is not a weights file of this project") from None
    check_format(path, note.pop("format", None), FORMAT)
    if note.pop("sha256", None) != _digest(tensors):
        raise damaged(path, "its checksum does not match")
    return tensors, note


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Copy it again, or train again.")


def _digest(tensors: dict[str, np.ndarray]) -> str:
    return hashlib.sha256(b"".join(tensors[name].tobytes() for name in sorted(tensors))).hexdigest()
