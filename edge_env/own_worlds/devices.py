"""The world function behind the keys `devices` and `device_speed`. Copy it to write a movement of your own."""

from typing import Any

import numpy as np

from edge_env.own_worlds.world import World


def wandering_devices(scenario: Any, rng: np.random.Generator, epochs: int) -> World:
    """Devices that start at uniform places, and head for one uniform point after another, without a pause.

    Args:
        scenario: Its `devices`, `area` and `device_speed` are used.
        rng: The source of all randomness, which the world's seed fixes.
        epochs: For how many epochs tasks arrive.

    Returns:
        The devices' positions. Who sends which task, and when, is left to the scenario.
    """
    starts = rng.random((scenario.devices, 2)) * scenario.area
    shape = (epochs + 1, scenario.devices, 2)  # The last decision is at the end of the last epoch.
    if scenario.device_speed == 0:
        return World(position=np.broadcast_to(starts, shape))  # One row stands for all, and takes no more memory.

    metres_walked = scenario.device_speed * scenario.period * np.arange(epochs + 1)
    position = np.empty(shape)
    for device, start in enumerate(starts):
        waypoints, metres_to_waypoint = _path(start, metres_walked[-1], scenario.area, rng)
        for axis in range(2):
            position[:, device, axis] = np.interp(metres_walked, metres_to_waypoint, waypoints[:, axis])
    return World(position=position)


def _path(
    start: np.ndarray, metres: float, area: tuple[float, float], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Uniform waypoints for a walk of at least so many metres, and how far along the walk each one lies."""
    waypoints = start[None]
    metres_to_waypoint = np.zeros(1)
    while metres_to_waypoint[-1] < metres:
        further = rng.random((len(waypoints) + 8, 2)) * area
        waypoints = np.vstack([waypoints, further])
        legs = np.linalg.norm(np.diff(waypoints, axis=0), axis=1)
        metres_to_waypoint = np.append(0, legs.cumsum())
    return waypoints, metres_to_waypoint
