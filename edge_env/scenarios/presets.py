"""Where scenarios come from: the presets, and TOML files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from edge_env.checks.errors import InputError, unknown
from edge_env.own_worlds.function import WorldFunction
from edge_env.reading.files import beside, read_toml
from edge_env.scenarios.dotted_keys import LISTS
from edge_env.scenarios.keys import FILE_KEYS, merged
from edge_env.scenarios.scenario import Scenario
from edge_env.scenarios.values import is_profile_name

ScenarioLike: TypeAlias = str | os.PathLike[str] | Scenario | Mapping[str, Any]
"""What `load_scenario` takes."""


class Preset(NamedTuple):
    """A built-in scenario: a line about it, and the keys in which it differs from the paper's."""

    description: str
    keys: dict[str, Any]


_NARROW = {"arrival_rate": 60, "feature_bits": 80_000}
_THREE_CELLS = {
    "arrival_rate": 360,
    "servers": [{"position": place} for place in ((100, 100), (300, 100), (200, 270))],
    "area": (400, 350),
}
PRESETS = {
    "paper": Preset("The paper's settings: 100 tasks/s, early exits", {}),
    "paper-full": Preset("Every task runs the whole network", {"early_exit": False}),
    "busy": Preset("130 tasks/s", {"arrival_rate": 130}),
    "narrow-uplink": Preset("60 tasks/s of 80,000 bits: the band is the bottleneck", _NARROW),
    "five-exits": Preset("130 tasks/s on a network with five exits", {"arrival_rate": 130, "profile": "five-exits"}),
    "bursty": Preset("The rate switches between 50 and 200 tasks/s", {"burst_factors": (0.5, 2)}),
    "slow-fading": Preset(
        "As narrow-uplink, with correlated fading and shadowing",
        _NARROW | {"fading_correlation": 0.9, "shadowing_db": 6},
    ),
    "three-cells": Preset(
        "Three servers, and a hotspot near the first",
        _THREE_CELLS | {"hotspot": (140, 130, 60, 0.4)},
    ),
    "two-models": Preset(
        "Two models that take time to load",
        {
            "arrival_rate": 105,
            "models": [{"profile": name, "share": 0.5, "load_seconds": 0.04} for name in ("tx2", "five-exits")],
        },
    ),
    "split": Preset(
        "Devices may run the first one or two blocks",
        {
            "arrival_rate": 180,
            "splits": [
                {"blocks": 1, "feature_bits": 30_000, "device_seconds": 0.4},
                {"blocks": 2, "feature_bits": 20_000, "device_seconds": 0.9},
            ],
        },
    ),
    "mimo": Preset(
        "Four antennas and two streams", {"arrival_rate": 120, "feature_bits": 240_000, "antennas": 4, "streams": 2}
    ),
    "noma": Preset("Two layers on the band", {"feature_bits": 80_000, "noma_level_db": -8}),
    "cell-edge": Preset(
        "40 devices that stand still around one server, some of them far from it",
        {"devices": 40, "servers": [{"position": (200, 200)}], "area": (400, 400)},
    ),
    "moving": Preset("60 devices at 15 m/s, between three servers", _THREE_CELLS | {"devices": 60, "device_speed": 15}),
}
NETWORK_PRESETS = ("three-cells", "two-models", "split", "mimo", "noma", "moving")
"""The presets whose ids start with `EdgeNetwork`."""


def load_scenario(scenario: ScenarioLike = "paper", /, *, trust: bool = False, **keys: Any) -> Scenario:
    """Get a scenario from any of the forms in which one can be given.

    Args:
        scenario: A preset's name, a TOML file's path, a `Scenario`, or a dict of scenario keys.
        trust: Whether a world function that the file names may run. Reading the file runs nothing either way.
        **keys: Scenario keys to change, such as `arrival_rate=150`. `help(Scenario)` lists them.

    Returns:
        The scenario, checked and with its files read.

    Raises:
        InputError: If the name or a key is unknown, a value is bad, or a file cannot be read.
    """
    if not isinstance(trust, bool):
        raise InputError(f"trust must be True or False, not {trust!r:.60}.")
    loaded = _load(scenario, keys)
    if trust:
        return trusted(loaded)
    return loaded


def load_to_play(scenario: ScenarioLike, trust: bool) -> Scenario:
    """Get a scenario as `load_scenario` does, but refuse it now if its world function would be refused later.

    Args:
        scenario: What `load_scenario` takes.
        trust: Whether a world function that the scenario's file names may run.

    Returns:
        The scenario. Its function has not run yet.
    """
    loaded = load_scenario(scenario, trust=trust)
    if loaded.world is not None:
        loaded.world.check_trust()
    return loaded


def trusted(scenario: Scenario) -> Scenario:
    """The same scenario, with the user's leave to run a world function that a file named."""
    if scenario.world is None or scenario.world.named_in is None:
        return scenario
    return scenario.replace(world=scenario.world.trusted())


def _load(scenario: ScenarioLike, keys: dict[str, Any]) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario.replace(**keys)
    if isinstance(scenario, Mapping):
        given = merged({}, dict(scenario))
        return Scenario(**merged(given, keys))
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"scenario must be a name, a TOML file's path or a Scenario, not {scenario!r:.60}.")
    if scenario in PRESETS:
        return _preset(scenario).replace(**keys)
    path = Path(scenario)
    if not path.suffix and not path.is_file():
        if os.path.isfile(f"{path}.toml"):
            raise InputError(f"there is no scenario named '{path}'. To use the file, write {path}.toml.")
        raise unknown("scenario", os.fspath(scenario), PRESETS, ", or give the path of a TOML file")
    return scenario_from_keys(read_toml(path), path, keys)


def _preset(name: Any) -> Scenario:
    if not isinstance(name, str) or name not in PRESETS:
        raise unknown("scenario", name, PRESETS)
    return Scenario(**PRESETS[name].keys)


def scenario_from_keys(keys: dict[str, Any], path: Path, changes: dict[str, Any] | None = None) -> Scenario:
    """Make the scenario that a file describes.

    Args:
        keys: The keys as they stand in the file. `base` among them names the preset to start from.
        path: The file. Paths among the keys are relative to it, and errors name it.
        changes: Keys to change. They are applied before anything is checked, so they may supply what the file lacks.

    Returns:
        The scenario.
    """
    keys = {key: path_in_file(key, value, path) for key, value in keys.items()}
    try:
        base = _preset(keys.pop("base", "paper"))
        as_written = merged(base.keys_and_values(), keys)
        return Scenario(**merged(as_written, changes or {}))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def path_in_file(key: str, value: Any, file: Path) -> Any:
    """Make the paths in a key's value relative to the file that the key stands in.

    Args:
        key: A scenario key, which may be dotted, as in `servers.0.profile`.
        value: Its value in the file.
        file: That file's path.

    Returns:
        The value, with each path in it leading from the file's folder. A world function is marked as the file's, so
        that it runs only once it is trusted. Any other value is unchanged.
    """
    if key == "trust":
        raise InputError(f"{file}: a file cannot trust itself. Remove that key, and pass --trust or trust=True.")
    if key == "world" and value is not None:
        return WorldFunction.in_file(value, file)
    if key in LISTS and isinstance(value, list):
        return [_paths_in_table(table, file) for table in value]
    if key.startswith(LISTS):
        key = key.rpartition(".")[2]
    if key not in FILE_KEYS or not isinstance(value, str):
        return value
    path = beside(file, value)
    if key == "profile" and is_profile_name(value, path):
        return value
    return path


def _paths_in_table(table: Any, file: Path) -> Any:
    if not isinstance(table, dict):  # The scenario will refuse it, with the reason.
        return table
    return {key: path_in_file(key, value, file) for key, value in table.items()}
