"""Stock Stable-Baselines3, through the wrapper whose action is a small Box. Raise the steps to see it learn."""

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy

import agents

env = agents.IndexWeights(gym.make("EdgeInference-Busy-v0", reward="missed"))
env.reset(seed=2**32)  # Seeds below this belong to evaluation.
model = PPO("MlpPolicy", env, n_steps=512, gamma=0.9, device="cpu").learn(1024)
reward, _ = evaluate_policy(model, model.get_env() or env, n_eval_episodes=2)
print("mean reward, which is minus the tasks lost in an episode:", reward)
