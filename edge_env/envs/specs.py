"""What an environment does with the `EnvSpec` that Gymnasium gives it."""

import dataclasses
import os
from collections.abc import Mapping
from enum import Enum
from types import FrameType
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec
from pydantic import BaseModel

from edge_env.epoch.profile import LatencyProfile


def for_json(spec: EnvSpec) -> EnvSpec:
    """With arguments that make the same environment, and that `to_json` can write."""
    return dataclasses.replace(spec, kwargs=_plain(spec.kwargs))


def _plain(value: Any) -> Any:
    match value:
        case BaseModel():
            return value.model_dump(mode="json")
        case LatencyProfile():
            return value.to_dict()
        case Mapping():
            return {key: _plain(item) for key, item in value.items()}
        case list() | tuple() | range():
            return (tuple if isinstance(value, tuple) else list)(map(_plain, value))
        case np.ndarray() | np.generic():
            return value.tolist()
        case Enum():
            return value.value
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def step_limit(caller: FrameType) -> int | None:
    """The `max_episode_steps` of the `gym.make` that is calling, which hands it only to a wrapper."""
    if caller.f_code is not gym.make.__code__:
        return None
    names = caller.f_locals
    limit = names.get("max_episode_steps") or getattr(names.get("env_spec"), "max_episode_steps", None)
    return limit if isinstance(limit, int) and limit > 0 else None
