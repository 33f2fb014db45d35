"""What several commands do with their arguments."""

import json
import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from edge_bench.comparing.assignments import parse_keys
from edge_env import InputError, Scenario
from edge_env.reading.files import beside, read_toml, write_atomically
from edge_env.scenarios.presets import PRESETS, ScenarioLike, load_scenario, scenario_from_keys


def scenario_of(arguments: Namespace, default: ScenarioLike = "paper", **unless_set: Any) -> Scenario:
    keys = unless_set | parse_keys(arguments.set)
    return load_scenario(default if arguments.scenario is None else arguments.scenario, **keys)


def read_experiment(path: Path, default: Scenario) -> tuple[Scenario, dict[str, Any]]:
    """A TOML file's `scenario` (a name, a path or a table of keys), and its other keys."""
    keys = read_toml(path)
    match keys.pop("scenario", None):
        case None:
            return default, keys
        case dict(table):
            return scenario_from_keys(table, path), keys
        case name:
            return load_scenario(scenario_in_file(name, path)), keys


def scenario_in_file(name: object, file: Path) -> str | Path:
    """A preset's name, or a path relative to the file that it stands in."""
    return str(name) if str(name) in PRESETS else beside(file, str(name)).absolute()


def check_writable(path: Path | None) -> None:
    """Before a long run, whose results would otherwise be lost."""
    if path is None:
        return
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file's name.")
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    if not os.access(nearest, os.W_OK) or (nearest != path and not nearest.is_dir()):
        raise InputError(f"cannot write {path}, as {nearest} is not a writable place. Choose another.")


def write_json(path: Path, results: dict[str, Any]) -> None:
    write_atomically(path, json.dumps(results, indent=2, default=str) + "\n", or_beside=True)
