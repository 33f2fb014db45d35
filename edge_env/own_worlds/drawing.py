"""Call the functions that draw a scenario's world: the user's, and the built-in one for what that leaves out."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.own_code import users
from edge_env.own_worlds.checking import CheckedWorld, check_size, checked
from edge_env.own_worlds.devices import wandering_devices
from edge_env.own_worlds.function import WorldFunction
from edge_env.own_worlds.logged import with_logged_devices
from edge_env.own_worlds.world import World
from edge_env.seeds import seed_key

_USERS_DRAWS = 0
_BUILT_IN_DRAWS = 1
_LOGS_DRAWS = 2
"""Each function has a stream of its own, so that adding an outage does not move the devices."""


def draw_own_world(scenario: Any, seed: int, epochs: int, first_request: int = 0) -> CheckedWorld:
    """Draw the part of a world that comes from the keys `world`, `devices` and `device_speed`, and from logged devices.

    Args:
        scenario: The `Scenario`.
        seed: The world's number.
        epochs: For how many epochs tasks arrive.
        first_request: At which of the scenario's `requests` the world starts.

    Returns:
        The checked arrays.
    """
    if scenario.world is None:
        world = checked(World(), scenario, epochs)
    else:
        scenario.world.check_trust()
        with naming(scenario.world):
            world = checked(_call(scenario, seed, epochs), scenario, epochs)

    if scenario.logged_devices:
        with naming(scenario.world):
            return with_logged_devices(world, scenario, _generator(seed, _LOGS_DRAWS), epochs, first_request)

    lacks_channels = world.snr_db is None and world.position is None
    if scenario.devices and scenario.servers and lacks_channels:
        if scenario.device_speed:
            check_size("the positions of moving devices", 2 * (epochs + 1) * scenario.devices)
        built_in = wandering_devices(scenario, _generator(seed, _BUILT_IN_DRAWS), epochs)
        world = world._replace(position=checked(built_in, scenario, epochs).position)
    return world


@contextmanager
def naming(function: WorldFunction | None) -> Iterator[None]:
    """A context in which an `InputError` comes to name the world function, if there is one."""
    try:
        yield
    except InputError as error:
        if function is None:
            raise
        raise InputError(f"world function {function}: {error}") from error.__cause__


def _call(scenario: Any, seed: int, epochs: int) -> Any:
    """Call the user's function. Whatever goes wrong in it is the input's fault, and is told with its place."""
    rng = _generator(seed, _USERS_DRAWS)
    world = scenario.world.loaded()
    with users.viewing(world.homes):
        try:
            return world.function(scenario.without_world, rng, epochs)
        except Exception as error:
            message = " ".join(str(error).split())
            raise InputError(f"{type(error).__name__}: {message}{_place_of(error)}") from error


def _place_of(error: Exception) -> str:
    """The line of the function that raised, in brackets; or a reminder of its arguments, if it was never entered."""
    frames = traceback.extract_tb(error.__traceback__)
    if len(frames) == 1:
        return " (it is called with scenario, rng and epochs)"
    return f" ({frames[1].filename}, line {frames[1].lineno})"


def _generator(seed: int, stream: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(int(seed_key(seed)), spawn_key=[stream]))
