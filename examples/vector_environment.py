"""256 worlds at once, under a rule that is computed from the observations."""

import gymnasium as gym
import numpy as np

from edge_env import FEATURES

envs = gym.make_vec("EdgeInference-v0", num_envs=256)
observations, info = envs.reset(seed=0)
completed = lost = 0
for _ in range(200):
    column = dict(zip(FEATURES, np.moveaxis(observations, -1, 0), strict=True))
    scores = 5 * column["log_room"] - column["log_bandwidth"] - column["slack"]
    observations, rewards, terminated, truncated, info = envs.step(scores / (1 + np.abs(scores)))
    completed += info["completed"].sum()
    lost += (info["expired"] + info["overflowed"]).sum()
print(f"{completed:,} tasks completed, {lost:,} lost")
