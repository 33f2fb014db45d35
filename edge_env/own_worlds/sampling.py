"""What a world function does, learned by drawing a few tuning worlds: which keys it heeds, and whether it changed."""

import re
from collections.abc import Iterator, Sequence
from hashlib import sha256
from typing import Any

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.own_worlds.checking import CheckedWorld
from edge_env.own_worlds.drawing import draw_own_world
from edge_env.seeds import tuning_seeds

_WORLDS = 3
"""How many tuning worlds stand for all that a function draws."""
_PLACES = "area|hotspot|devices|device_speed"
_REPLACED_KEYS = {
    "arrival": r"arrival_rate|burst_\w+|trace.*",
    "deadline": r"(models\..*)?deadline",
    "exit": r"(models\..*)?accuracy",
    "bits": r"feature_bits",
    "model": r"models\..*share",
    "snr_db": rf"snr_.*|path_loss\w*|shadowing_db|{_PLACES}",
    "position": _PLACES,
    "fading": r"fading_correlation|coherence_seconds",
}
"""For each field of `World`, a pattern of the scenario keys whose place it takes."""


def sample_worlds(scenario: Any, epochs: int) -> Iterator[CheckedWorld]:
    """Draw a few worlds that no evaluation uses.

    Args:
        scenario: A `Scenario` with a world function.
        epochs: For how many epochs tasks arrive.

    Yields:
        What the function gives for each. The seeds are the same at every call.
    """
    for seed in tuning_seeds(_WORLDS):
        yield draw_own_world(scenario, seed, epochs)


def check_seed_fixes_world(scenario: Any, epochs: int, first: CheckedWorld) -> None:
    """Refuse a function that draws two different worlds from one seed, since policies would not meet the same ones.

    Args:
        scenario: A `Scenario` with a world function.
        epochs: For how many epochs tasks arrive.
        first: The first of the `sample_worlds`, which is drawn again.
    """
    fields = fields_of(first)
    again = fields_of(next(sample_worlds(scenario, epochs)))
    for name in sorted(fields.keys() | again.keys()):
        if name not in fields or name not in again or not np.array_equal(fields[name], again[name]):
            raise InputError(
                f"world function {scenario.world}: {name} differs between two calls with one seed. "
                "Draw from its argument rng alone, and not from np.random or a generator of your own."
            )


def digest_of_worlds(scenario: Any, epochs: int) -> str:
    """Identify a world function by what it draws, whatever its name, its source and the data that it reads.

    Args:
        scenario: A `Scenario` with a world function.
        epochs: For how many epochs tasks arrive.

    Returns:
        A SHA-256 digest of the sampled worlds.
    """
    digest = sha256()
    for world in sample_worlds(scenario, epochs):
        for name, array in [*fields_of(world).items(), *world.extra.items()]:
            digest.update(f"{name} {array.shape}".encode())
            if array.dtype.kind == "f":  # Another kind of CPU may round the last digits differently.
                digest.update(array.astype(np.float32).tobytes())
            elif not array.dtype.hasobject:
                digest.update(array.tobytes())
    return digest.hexdigest()


def fields_of(world: CheckedWorld) -> dict[str, np.ndarray]:
    """The fields that a function did not leave out, by name, without `extra`."""
    fields = dict(world.tasks)
    for name in ("snr_db", "position", "gpu_share"):
        if getattr(world, name) is not None:
            fields[name] = getattr(world, name)
    if not world.fading:
        fields["fading"] = np.array(False)
    return fields


def why_without_effect(key: str, scenarios: Sequence[Any]) -> str | None:
    """Find out whether a world function overrides a key: it gives what the key would, and does not heed the key.

    Args:
        key: A scenario key, which may be dotted.
        scenarios: Two or more that differ in that key alone.

    Returns:
        The reason why the key has no effect, as a clause. None if it has one, or if there is no world function.
    """
    first = scenarios[0]
    replacing = [name for name, pattern in _REPLACED_KEYS.items() if re.fullmatch(pattern, key)]
    if first.world is None or not replacing:
        return None
    epochs = first.evaluation_epochs
    worlds = [fields_of(world) for world in sample_worlds(first, epochs)]
    given = [name for name in replacing if all(name in fields for fields in worlds)]
    if not given or len({digest_of_worlds(scenario, epochs) for scenario in scenarios}) > 1:
        return None
    return f"the world function {first.world} gives {given[0]}, and draws the same at each value of {key} tried"
