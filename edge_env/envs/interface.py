"""What the single and the vector environment share: spaces, rewards and options."""

from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces

from edge_env.checks.errors import unknown
from edge_env.epoch.observation import HIGH, LOW
from edge_env.rendering import RENDER_FPS, RENDER_MODES

if TYPE_CHECKING:
    from edge_env.rendering.viewer import Viewer

REWARDS = ("completed", "missed")
METADATA: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}


def observation_space(capacity: int) -> spaces.Box:
    return spaces.Box(np.tile(LOW, (capacity, 1)), np.tile(HIGH, (capacity, 1)), dtype=np.float32)


def action_space(capacity: int) -> spaces.Box:
    return spaces.Box(-1, 1, (capacity,), np.float32)


def reward_of(kind: str, info: dict[str, Any]) -> Any:
    """From counts that are numbers or arrays alike."""
    return 1.0 * info["completed"] if kind == "completed" else 0.0 - info["expired"] - info["overflowed"]


def checked_reward(reward: str) -> str:
    if reward not in REWARDS:
        raise unknown("reward", reward, REWARDS)
    return reward


def viewers(render_mode: str | None, envs: int) -> list["Viewer"]:
    """None without a render mode, and one window at most."""
    if render_mode is None:
        return []
    if render_mode not in RENDER_MODES:
        raise unknown("render_mode", render_mode, RENDER_MODES)
    from edge_env.rendering.viewer import Viewer  # Pillow is slow to import.

    return [Viewer(render_mode, env) for env in range(1 if render_mode == "human" else envs)]
