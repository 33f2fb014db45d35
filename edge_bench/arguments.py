"""What several commands do with their arguments."""

import os
from argparse import Namespace
from pathlib import Path

from edge_bench.assignments import parse_assignments
from edge_env import InputError, Scenario
from edge_env.presets import ScenarioLike, load_scenario


def scenario_of(arguments: Namespace, default: ScenarioLike = "paper") -> Scenario:
    return load_scenario(
        default if arguments.scenario is None else arguments.scenario, **parse_assignments(arguments.set)
    )


def check_writable(path: Path | None) -> None:
    """Before a long run, whose results would otherwise be lost."""
    if path is None:
        return
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file's name.")
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    if not os.access(nearest, os.W_OK) or (nearest != path and not nearest.is_dir()):
        raise InputError(f"cannot write {path}, as {nearest} is not a writable place. Choose another.")
