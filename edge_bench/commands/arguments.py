"""What several commands do with their arguments."""

import json
import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from edge_bench.comparing.assignments import parse_keys
from edge_bench.output import terminal
from edge_bench.running.runner import Runner, open_runner
from edge_env import InputError, Scenario
from edge_env.reading.files import beside, read_toml, write_atomically
from edge_env.scenarios.presets import PRESETS, ScenarioLike, load_scenario, load_to_play, scenario_from_keys


def scenario_of(arguments: Namespace, default: ScenarioLike = "paper", **unless_set: Any) -> Scenario:
    """Build the scenario that a command's flags ask for.

    Args:
        arguments: The parsed `--scenario`, `--set`, `--epochs` and `--trust`.
        default: The scenario to change if there is no `--scenario`.
        unless_set: Scenario keys to change, unless `--set` gives them too.

    Returns:
        The scenario, checked, and allowed to be played.
    """
    keys = unless_set | parse_keys(arguments.set)
    base = default if arguments.scenario is None else arguments.scenario
    return load_to_play(load_scenario(base, **keys), arguments.trust)


def read_experiment(path: Path, default: Scenario) -> tuple[Scenario, dict[str, Any]]:
    """Read a `--config` file.

    Args:
        path: A TOML file. Its `scenario` may be a preset's name, a path or a table of keys.
        default: The scenario of a file that has none.

    Returns:
        The scenario, and the file's other keys.
    """
    keys = read_toml(path)
    match keys.pop("scenario", None):
        case None:
            return default, keys
        case dict(table):
            return scenario_from_keys(table, path), keys
        case name:
            return load_scenario(scenario_in_file(name, path)), keys


def scenario_in_file(name: object, file: Path) -> str | Path:
    """Locate a scenario that a `--config` file names.

    Args:
        name: A preset's name, or a path relative to that file.
        file: The file that names it.

    Returns:
        The preset's name, or the absolute path.
    """
    if str(name) in PRESETS:
        return str(name)
    return beside(file, str(name)).absolute()


@contextmanager
def runner_with_status(arguments: Namespace) -> Iterator[Runner]:
    """Open a runner within a `with` block, with a status line that counts its finished jobs.

    Args:
        arguments: The parsed `--out`, `--jobs` and `--cluster`.

    Yields:
        The runner.
    """
    with terminal.status() as announce:

        def show_count(done: int) -> None:
            announce(f"{done:,} cells done")

        with open_runner(arguments.out, arguments.jobs, arguments.cluster, show_count) as runner:
            yield runner


def check_writable(path: Path | None) -> None:
    """Refuse a file that could not be written, before a long run whose results would be lost.

    Args:
        path: The file, which need not exist; or None if none was asked for.
    """
    if path is None:
        return
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file's name.")
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    is_below_a_file = nearest != path and not nearest.is_dir()
    if is_below_a_file or not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write {path}, as {nearest} is not a writable place. Choose another.")


def write_json(path: Path, results: dict[str, Any]) -> None:
    """Write results as JSON.

    Args:
        path: The file. If another program holds it open, the results get a new name in that folder.
        results: What to write. A value that JSON cannot hold is written as text.
    """
    write_atomically(path, json.dumps(results, indent=2, default=str) + "\n", or_beside=True)
