"""A training run's folder. `docs/training.md` describes its files."""

import hashlib
import json
import os
import platform
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from agents.settings import TrainingSettings
from edge_env import InputError, Scenario, load_scenario
from edge_env.checks.errors import unknown
from edge_env.reading.files import check_format, read_text, write_atomically
from edge_env.scenarios.presets import PRESETS

FORMAT = 1
RECORD, WEIGHTS, CHECKPOINT, CURVES = "run.json", "weights.safetensors", "checkpoint.safetensors", "tensorboard"
LOCK = ".lock"
SHIPPED = Path(__file__).parents[1] / "weights"
GENERAL = "general"
SHIPPED_NAMES = (*PRESETS, GENERAL)
_LIBRARIES = ("edge-inference-env", "gymnasium", "numba", "numpy", "stable-baselines3", "torch")


class Progress(NamedTuple):
    """How far a run is. Rates are completion rates on the validation worlds."""

    steps: int
    best_steps: int
    best_rate: float
    oracle_rate: float


def weights_file(name_or_run: str | os.PathLike[str]) -> Path:
    if name_or_run in PRESETS or (name_or_run == GENERAL and not Path(GENERAL, WEIGHTS).is_file()):
        return SHIPPED / f"{name_or_run}.safetensors"
    path = Path(name_or_run)
    if not path.exists():
        raise unknown("weights", os.fspath(name_or_run), SHIPPED_NAMES, ", or give an existing run's folder")
    if path.is_dir() and not (path / WEIGHTS).is_file():
        raise InputError(f"{path} holds no {WEIGHTS}. Give a folder that `edge-bench train` wrote.")
    return path / WEIGHTS if path.is_dir() else path


def write_record(folder: Path, scenario: Scenario, settings: TrainingSettings) -> None:
    record = {
        "format": FORMAT,
        "scenario": scenario.model_dump(mode="json"),
        "settings": settings.model_dump(mode="json"),
        "contents": _contents(scenario, settings),
        "versions": {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES},
    }
    write_atomically(folder / RECORD, json.dumps(record, indent=2) + "\n")


def _contents(scenario: Scenario, settings: TrainingSettings) -> dict[str, str]:
    """Digests of what the run's files hold."""
    found = {
        key: digest
        for key, digest in scenario.digests.items()
        if scenario.is_network or isinstance(getattr(scenario, key), Path)
    }
    for name in (name for name in settings.mix if name not in PRESETS):
        mixed = load_scenario(name)
        changed = mixed.model_dump_json(exclude_defaults=True) + json.dumps(mixed.digests)
        found[f"mix {name}"] = hashlib.sha256(changed.encode()).hexdigest()
    return found


def has_changed(folder: Path, what: str) -> InputError:
    return InputError(
        f"the content of {what} has changed since {folder} was started, so its best weights and their rate would "
        "not hold. Put the old content back, or choose another --out."
    )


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


def check_folder(folder: Path, scenario: Scenario, settings: TrainingSettings, resume: bool) -> None:
    """A new run needs an unused folder. A resumed one may change its length and device, and nothing else."""
    if not resume:
        if folder.exists() and (not folder.is_dir() or any(path.name != LOCK for path in folder.iterdir())):
            raise InputError(f"{folder} already exists. Choose another --out, or add --resume to go on with its run.")
        return
    for stored, given in zip(read_record(folder), (scenario, settings), strict=True):
        for key, value in stored.keys_and_values().items():
            if key not in ("steps", "device") and getattr(given, key) != value:
                raise InputError(
                    f"{folder} was started with {key}={value}, not {getattr(given, key)}. "
                    "Resume it with the same value, or choose another --out."
                )
    now = _contents(scenario, settings)
    for key, digest in json.loads(read_text(folder / RECORD)).get("contents", {}).items():
        if now.get(key) != digest:
            raise has_changed(folder, f"the {key}")
