"""Where scenarios come from: the presets, and TOML files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from edge_env.checks.errors import InputError, unknown
from edge_env.inputs.profiles import BUILT_IN
from edge_env.reading.files import beside, read_toml
from edge_env.scenarios.keys import FILE_KEYS, LISTS, merged
from edge_env.scenarios.scenario import Scenario

ScenarioLike: TypeAlias = str | os.PathLike[str] | Scenario | Mapping[str, Any]


class Preset(NamedTuple):
    description: str
    keys: dict[str, Any]


_NARROW = {"arrival_rate": 60, "feature_bits": 80_000}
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
        {
            "arrival_rate": 360,
            "servers": [{"position": place} for place in ((100, 100), (300, 100), (200, 270))],
            "area": (400, 350),
            "hotspot": (140, 130, 60, 0.4),
        },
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
}
NETWORK_PRESETS = ("three-cells", "two-models", "split", "mimo", "noma")
"""Those of the paper's open problems."""


def load_scenario(scenario: ScenarioLike = "paper", /, **keys: Any) -> Scenario:
    """A preset's name, a TOML file's path, a `Scenario` or a dict of its keys, with `keys` changed."""
    if isinstance(scenario, Scenario):
        return scenario.replace(**keys)
    if isinstance(scenario, Mapping):
        return Scenario(**merged(merged({}, dict(scenario)), keys))
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"scenario must be a name, a TOML file's path or a Scenario, not {scenario!r:.60}.")
    if scenario in PRESETS:
        return _preset(scenario).replace(**keys)
    path = Path(scenario)
    if not path.suffix and not path.is_file():
        raise unknown("scenario", os.fspath(scenario), PRESETS, ", or give the path of a TOML file")
    return scenario_from_keys(read_toml(path), path, keys)


def _preset(name: Any) -> Scenario:
    if not isinstance(name, str) or name not in PRESETS:
        raise unknown("scenario", name, PRESETS)
    return Scenario(**PRESETS[name].keys)


def scenario_from_keys(keys: dict[str, Any], path: Path, changes: dict[str, Any] | None = None) -> Scenario:
    """From keys that stand in the file `path`. They are checked after `changes`, which may supply what they lack."""
    keys = {key: path_in_file(key, value, path) for key, value in keys.items()}
    try:
        base = _preset(keys.pop("base", "paper"))
        return Scenario(**merged(merged(base.keys_and_values(), keys), changes or {}))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def path_in_file(key: str, value: Any, file: Path) -> Any:
    """A key's value; if it is a path, relative to the file that it stands in."""
    if key in LISTS and isinstance(value, list):
        return [
            {k: path_in_file(k, v, file) for k, v in own.items()} if isinstance(own, dict) else own for own in value
        ]
    key = key.rpartition(".")[2] if key.startswith(LISTS) else key
    if key not in FILE_KEYS or not isinstance(value, str) or (key == "profile" and value in BUILT_IN):
        return value
    is_mistyped_name = key == "profile" and not (Path(value).suffix or os.path.isfile(beside(file, value)))
    return value if is_mistyped_name else beside(file, value)
