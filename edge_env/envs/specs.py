"""What an environment does with the `EnvSpec` that Gymnasium gives it."""

import dataclasses
import os
import sys
from collections.abc import Mapping
from enum import Enum
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec
from pydantic import BaseModel

from edge_env.epoch.profile import LatencyProfile
from edge_env.scenarios.scenario import Scenario


def for_json(spec: EnvSpec) -> EnvSpec:
    """Copy a spec, with arguments that make the same environment and that `to_json` can write."""
    arguments = {name: value for name, value in spec.kwargs.items() if name != "trust"}  # Trust is never stored.
    return dataclasses.replace(spec, kwargs=_plain(arguments))


def _plain(value: Any) -> Any:
    """The same value, made only of what JSON has."""
    match value:
        case Scenario() if value.world is not None and value.world.function is not None:
            return value.model_dump(mode="json") | {"world": value.world.function}  # Its name may not import.
        case BaseModel():
            return value.model_dump(mode="json")
        case LatencyProfile():
            return value.to_dict()
        case Mapping():
            return {key: _plain(item) for key, item in value.items()}
        case tuple():
            return tuple(_plain(item) for item in value)
        case list() | range():
            return [_plain(item) for item in value]
        case np.ndarray() | np.generic():
            return value.tolist()
        case Enum():
            return value.value
        case os.PathLike():
            return os.fspath(value)
    return value


def step_limit_of_calling_make() -> int | None:
    """Find the `max_episode_steps` that `gym.make` was given. Call this only from the setter of `spec`.

    `gym.make` hands that argument to its `TimeLimit` wrapper alone, and leaves it out of the spec that it assigns to
    the environment. But our environments truncate by themselves, so a limit above their default length would never
    be reached. The one place where they can see it is among the local variables of `gym.make`, while it assigns.

    Returns:
        The limit, or None if there is none or if anything else is assigning the spec.
    """
    assigner = sys._getframe(2)  # 0 is this function, and 1 the setter.
    if assigner.f_code is not gym.make.__code__:
        return None
    variables = assigner.f_locals
    registered_limit = getattr(variables.get("env_spec"), "max_episode_steps", None)
    limit = variables.get("max_episode_steps") or registered_limit
    if isinstance(limit, int) and limit > 0:
        return limit
    return None
