"""What the single and the vector environment share: spaces, rewards and options."""

from typing import Any

import numpy as np
from gymnasium import spaces

from edge_env.errors import unknown
from edge_env.observation import HIGH, LOW

REWARDS = ("completed", "missed")


def observation_space(capacity: int) -> spaces.Box:
    return spaces.Box(np.tile(LOW, (capacity, 1)), np.tile(HIGH, (capacity, 1)), dtype=np.float32)


def action_space(capacity: int) -> spaces.Box:
    return spaces.Box(-1, 1, (capacity,), np.float32)


def reward_of(kind: str, info: dict[str, Any]) -> Any:
    """From counts that are numbers or arrays alike."""
    return 1.0 * info["completed"] if kind == "completed" else 0.0 - info["expired"] - info["overflowed"]


def check_options(reward: str, render_mode: str | None, render_modes: list[str]) -> None:
    if reward not in REWARDS:
        raise unknown("reward", reward, REWARDS)
    if render_mode is not None and render_mode not in render_modes:
        raise unknown("render_mode", render_mode, render_modes)
