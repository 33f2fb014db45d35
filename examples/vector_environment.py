"""256 worlds at once, under a rule that is computed from the observations."""

import gymnasium as gym
import numpy as np

from edge_env import FEATURES

envs = gym.make_vec("EdgeInference-v0", num_envs=256)
observations, info = envs.reset(seed=0)
completed = 0
lost = 0
for _ in range(200):
    # Observations go by world, task and feature.
    feature = {name: observations[:, :, column] for column, name in enumerate(FEATURES)}
    scores = 5 * feature["log_room"] - feature["log_bandwidth"] - feature["slack"]
    actions = scores / (1 + np.abs(scores))  # the same order, from -1 to 1
    observations, rewards, terminated, truncated, info = envs.step(actions)
    completed += info["completed"].sum()
    lost += (info["expired"] + info["overflowed"]).sum()
print(f"{completed:,} tasks completed, {lost:,} lost")
