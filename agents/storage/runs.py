"""A training run's folder: its files, its record, and when it may be resumed."""

import hashlib
import json
import os
import platform
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from agents.settings import TrainingSettings
from edge_env import InputError, Scenario
from edge_env.checks.errors import unknown
from edge_env.checks.settings import Settings
from edge_env.own_worlds.function import WorldFunction
from edge_env.own_worlds.sampling import digest_of_worlds
from edge_env.reading.files import check_format, read_text, write_atomically
from edge_env.scenarios.presets import PRESETS, load_to_play, path_in_file

FORMAT = 1
"""The version of the record's layout. A record with a higher one is refused."""
RECORD = "run.json"
"""The scenario and the settings, digests of the files that they name, and the libraries' versions."""
WEIGHTS = "weights.safetensors"
"""The weights that did best in validation."""
CHECKPOINT = "checkpoint.safetensors"
"""The latest state, to resume from."""
CURVES = "tensorboard"
"""The folder of the learning curves."""
LOCK = ".lock"
"""Held by the process that trains, to keep a second one out."""

SHIPPED = Path(__file__).parents[1] / "weights"
"""The folder of the weights that come with the package."""
GENERAL = "general"
"""The name of the shipped weights for every scenario that is no preset."""
SHIPPED_NAMES = (*PRESETS, GENERAL)

_LIBRARIES = ("edge-inference-env", "gymnasium", "numba", "numpy", "stable-baselines3", "torch")
"""Those whose versions a record names."""
_FREE_ON_RESUMING = ("steps", "device")
"""The only settings that a resumed run may change."""


class Progress(NamedTuple):
    """How far a run is.

    Attributes:
        steps: The steps taken so far, summed over the environments.
        best_steps: The steps after which the weights in the run's folder were saved.
        best_rate: Those weights' completion rate on the validation worlds.
        oracle_rate: The tree search's rate on the same worlds; NaN if they are too large for it.
    """

    steps: int
    best_steps: int
    best_rate: float
    oracle_rate: float


def weights_file(name_or_run: str | os.PathLike[str]) -> Path:
    """Find the weights that a user means.

    Args:
        name_or_run: The name of shipped weights, a run's folder, or a weights file.

    Returns:
        The file's path. A preset's name always means the shipped weights; a run named "general" wins over them.
    """
    means_general = name_or_run == GENERAL and not Path(GENERAL, WEIGHTS).is_file()
    if name_or_run in PRESETS or means_general:
        own = SHIPPED / f"{name_or_run}.safetensors"
        return own if own.is_file() else SHIPPED / f"{GENERAL}.safetensors"
    path = Path(name_or_run)
    if name_or_run == "learned" and not path.exists():
        raise InputError(
            "'learned' stands for different weights in each scenario. Name the weights, such as 'paper' or 'general', "
            "or call edge_bench.scheduler('learned', scenario)."
        )
    if not path.exists():
        raise unknown("weights", os.fspath(name_or_run), SHIPPED_NAMES, ", or give an existing run's folder")
    if not path.is_dir():
        return path
    if not (path / WEIGHTS).is_file():
        raise InputError(f"{path} holds no {WEIGHTS}. Give a folder that `edge-bench train` wrote.")
    return path / WEIGHTS


def mixed_scenarios(settings: TrainingSettings, trust: bool) -> list[Scenario]:
    """Load the scenarios of the setting `mix`.

    Args:
        settings: A run's settings.
        trust: Whether a world function that one of their files names may run. Without it, such a file is refused.

    Returns:
        The scenarios, in the order of `mix`.
    """
    return [load_to_play(name, trust) for name in settings.mix]


def write_record(folder: Path, scenario: Scenario, settings: TrainingSettings, trust: bool = False) -> None:
    """Write down what is needed to resume or repeat a run.

    Args:
        folder: The run's folder.
        scenario: What it trains on.
        settings: How it trains.
        trust: Whether a world function that a file in `mix` names may run.
    """
    versions = {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    record = {
        "format": FORMAT,
        "scenario": scenario.model_dump(mode="json"),
        "settings": settings.model_dump(mode="json"),
        "contents": _file_digests(scenario, settings, trust),
        "versions": versions,
    }
    write_atomically(folder / RECORD, json.dumps(record, indent=2) + "\n")


def read_record(folder: Path) -> tuple[Scenario, TrainingSettings]:
    """Read what a run was started with, in order to resume it.

    Args:
        folder: The run's folder.

    Returns:
        Its scenario and its settings. A world function is marked as the record's, so it runs only once it is trusted.
    """
    path = folder / RECORD
    if not path.is_file():
        raise InputError(f"{folder} holds no run to resume. Check --out, or leave out --resume to start one.")
    try:
        record = json.loads(read_text(path))
        check_format(path, record["format"], FORMAT)
        keys = {**record["scenario"]}
        keys["world"] = path_in_file("world", keys.get("world"), path)
        return Scenario(**keys), TrainingSettings(**record["settings"])
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, so the run cannot be resumed. Start a new one.") from None


def check_folder(
    folder: Path, scenario: Scenario, settings: TrainingSettings, resume: bool, trust: bool = False
) -> None:
    """Refuse a folder that a run must not write to.

    A new run needs an unused folder. A resumed one may change its length and its device, and nothing else.

    Args:
        folder: The run's folder, which need not exist.
        scenario: What the run is to train on.
        settings: How it is to train.
        resume: Whether it is to go on with the run in the folder.
        trust: Whether a world function that a file in `mix` names may run.
    """
    if resume:
        stored_scenario, stored_settings = read_record(folder)
        _check_same_keys(folder, stored_scenario, scenario)
        _check_same_keys(folder, stored_settings, settings)
        _check_same_files(folder, scenario, settings, trust)
    elif not _is_unused(folder):
        raise InputError(f"{folder} already exists. Choose another --out, or add --resume to go on with its run.")


def has_changed(folder: Path, what: str) -> InputError:
    """Word the error for a run whose input files have changed since it was started.

    Args:
        folder: The run's folder.
        what: The files, as in "the trace".

    Returns:
        The error, for the caller to raise.
    """
    return InputError(
        f"the content of {what} has changed since {folder} was started, so its best weights and their rate would "
        "not hold. Put the old content back, or choose another --out."
    )


def _is_unused(folder: Path) -> bool:
    """Whether a folder is missing, or holds nothing but the lock."""
    if not folder.exists():
        return True
    return folder.is_dir() and all(path.name == LOCK for path in folder.iterdir())


def _check_same_keys(folder: Path, stored: Settings, requested: Settings) -> None:
    """Refuse to resume with a key that differs from the record's."""
    for key, stored_value in stored.keys_and_values().items():
        requested_value = getattr(requested, key)
        if key not in _FREE_ON_RESUMING and not _is_same(requested_value, stored_value):
            raise InputError(
                f"{folder} was started with {key}={stored_value}, not {requested_value}. "
                "Resume it with the same value, or choose another --out."
            )


def _is_same(requested: object, stored: object) -> bool:
    """Compare two values of a key. A world function may be reached in another way, since its draws are compared too."""
    if isinstance(requested, WorldFunction) and isinstance(stored, WorldFunction):
        return requested.attribute == stored.attribute
    return requested == stored


def _check_same_files(folder: Path, scenario: Scenario, settings: TrainingSettings, trust: bool) -> None:
    """Refuse to resume with a file whose content differs from the record's digest."""
    digests = _file_digests(scenario, settings, trust)
    record = json.loads(read_text(folder / RECORD))
    for key, stored_digest in record.get("contents", {}).items():
        if digests.get(key) != stored_digest:
            raise has_changed(folder, f"the {key}")


def _file_digests(scenario: Scenario, settings: TrainingSettings, trust: bool) -> dict[str, str]:
    """A digest of each file that a run reads, by the key that names it, and of what each world function draws."""
    digests = {}
    for key, digest in scenario.digests.items():
        if scenario.is_network or isinstance(getattr(scenario, key), Path):
            digests[key] = digest
    if scenario.world is not None:
        digests["world function"] = digest_of_worlds(scenario, scenario.evaluation_epochs)
    for name, mixed in zip(settings.mix, mixed_scenarios(settings, trust), strict=True):
        if mixed.world is not None:
            digests[f"world function of {name}"] = digest_of_worlds(mixed, mixed.evaluation_epochs)
        if name not in PRESETS:
            content = mixed.model_dump_json(exclude_defaults=True) + json.dumps(mixed.digests)
            digests[f"mix {name}"] = hashlib.sha256(content.encode()).hexdigest()
    return digests
