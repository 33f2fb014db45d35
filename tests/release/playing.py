"""A fixed way to play an environment, which the release's stored episodes were continued with."""

import numpy as np


def play(env, steps):
    """Each step's rewards, truncations, losses, and the sum of its observation."""
    shape, seen = env.action_space.shape, []
    for step in range(steps):
        scores = np.broadcast_to((np.arange(shape[-1]) * 7 + step) % 11 / 5 - 1, shape)
        observation, reward, _, truncated, info = env.step(scores)
        seen.append(np.hstack([reward, truncated, info["expired"], observation.sum(dtype=float)]).tolist())
        if truncated is True:
            env.reset()
    return seen
