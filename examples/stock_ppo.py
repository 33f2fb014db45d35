"""Stock Stable-Baselines3 with the set policy, which gives each task a value. Pass a number of steps to train."""

import sys

from stable_baselines3 import PPO

import agents
import edge_bench
from edge_env import load_scenario

steps = int(sys.argv[1]) if sys.argv[1:] else 2048
envs = agents.make_vec_env("EdgeInference-Busy-v0", 8, action="values", reward="scaled")
model = PPO(agents.SetPolicy, envs, learning_rate=3e-3, n_steps=128, batch_size=256, n_epochs=4, gamma=0.9)
model.learn(steps)

scenario = load_scenario("busy", epochs=200)
print(edge_bench.evaluate(scenario, {"set policy": model, "oracle": "tree-search"}))
