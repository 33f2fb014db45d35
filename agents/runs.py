"""A training run's folder. `docs/training.md` describes its files."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from agents.settings import TrainingSettings
from edge_env import InputError, Scenario
from edge_env.files import check_format, read_text, write_atomically

FORMAT = 1
RECORD, WEIGHTS, CHECKPOINT, CURVES = "run.json", "weights.safetensors", "checkpoint.safetensors", "tensorboard"
_LIBRARIES = ("edge-inference-env", "gymnasium", "numba", "numpy", "stable-baselines3", "torch")


class Progress(NamedTuple):
    """How far a run is. Rates are completion rates on the validation worlds."""

    steps: int
    best_steps: int
    best_rate: float
    oracle_rate: float


def check_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists. Choose another --out, or add --resume to go on with its run.")


def write_record(folder: Path, scenario: Scenario, settings: TrainingSettings) -> None:
    record = {
        "format": FORMAT,
        "scenario": scenario.model_dump(mode="json"),
        "settings": settings.model_dump(mode="json"),
        "versions": {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES},
    }
    write_atomically(folder / RECORD, json.dumps(record, indent=2) + "\n")


def read_record(folder: Path) -> tuple[Scenario, TrainingSettings]:
    path = folder / RECORD
    if not path.is_file():
        raise InputError(f"{folder} holds no run to resume. Check --out, or leave out --resume to start one.")
    try:
        record = json.loads(read_text(path))
        check_format(path, record["format"], FORMAT)
        return Scenario(**record["scenario"]), TrainingSettings(**record["settings"])
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, so the run cannot be resumed. Start a new one.") from None


def check_same_run(folder: Path, scenario: Scenario, settings: TrainingSettings) -> None:
    """A resumed run may change its length, and nothing else."""
    for stored, given in zip(read_record(folder), (scenario, settings), strict=True):
        for key, value in stored.keys_and_values().items():
            if key != "steps" and getattr(given, key) != value:
                raise InputError(
                    f"{folder} was started with {key}={value}, not {getattr(given, key)}. "
                    "Resume it with the same value, or choose another --out."
                )
