"""Where tasks come from, and how much of their signal reaches a server."""

import math
from typing import Any

import numpy as np

from edge_env.machine.compiling import Record, compiled, helper, unchecked
from edge_env.machine.random_numbers import child_key, uniform
from edge_env.worlds import counters
from edge_env.worlds.recipe import Recipe

_NEAREST = 10.0
"""Metres within which the signal grows no stronger."""
_REFERENCE = 100.0
"""Metres at which the path loss is the scenario's `path_loss`."""


@helper
def place_of(keys: Record, requests: np.ndarray, key: np.uint64, number: int) -> tuple[float, float]:
    """The x and y in metres of the task with this random `key` and this `number`.

    They are as the request log says, or else uniform in the hotspot or in the whole area.
    """
    if len(requests) > 0 and not math.isnan(requests[number].x):
        return requests[number].x, requests[number].y
    first = uniform(key, counters.PLACE)
    second = uniform(key, counters.PLACE + 1)
    if uniform(key, counters.IS_IN_HOTSPOT) < keys.hotspot_share:
        radius = keys.hotspot_radius * math.sqrt(first)
        angle = 2 * math.pi * second
        return keys.hotspot_centre[0] + radius * math.cos(angle), keys.hotspot_centre[1] + radius * math.sin(angle)
    return first * keys.area[0], second * keys.area[1]


@helper
def path_gain(keys: Record, route: Record, x: float, y: float) -> float:
    """The mean power that the route's server receives from (x, y), over that from `_REFERENCE` metres away."""
    if not keys.has_places:
        return 1.0
    return gain_at((x - route.x) ** 2 + (y - route.y) ** 2, keys.path_loss_exponent)


@helper
def gain_at(squared_distance: Any, exponent: float) -> Any:
    """The same, for a squared distance in square metres. From Python, it takes arrays too."""
    return (np.maximum(squared_distance, _NEAREST**2) / _REFERENCE**2) ** (-exponent / 2)


@unchecked
@compiled
def places_of(recipe: Recipe, task_keys: np.uint64, numbers: np.ndarray) -> np.ndarray:
    """A row of x and y in metres for each task of these `numbers`. `task_keys` comes from the world's `SOURCE`."""
    places = np.empty((len(numbers), 2))
    for index, number in enumerate(numbers):
        x, y = place_of(recipe.keys[0], recipe.requests, child_key(task_keys, number), number)
        places[index, 0] = x
        places[index, 1] = y
    return places
