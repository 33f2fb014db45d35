"""Train stock learners with each kind of action, and print their leads over the tree search for docs/agents.md.

Run `python benchmarks/learners.py actions`, or `python benchmarks/learners.py seeds`.
"""

import sys
from collections.abc import Callable

import gymnasium as gym
import torch
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnv

import agents
from edge_bench import evaluate

Trainer = Callable[[str, int], BaseAlgorithm]
"""Trains a model with this kind of action and this seed."""
TUNED = {"n_steps": 128, "batch_size": 256, "n_epochs": 4, "gamma": 0.9}
"""PPO's settings in `examples/stock_ppo.py`, but for the learning rate."""
TRAINING_SEEDS = (0, 1, 2)


def busy_envs(action: str, observation: str) -> VecEnv:
    """Make 8 training environments of `busy`."""
    return agents.make_vec_env("EdgeInference-Busy-v0", 8, action=action, observation=observation, reward="scaled")


def envs_for_an_mlp(action: str) -> VecEnv:
    """Make environments whose observation is one vector: the summary for weights, and otherwise the flat rows."""
    return busy_envs(action, "summary" if action == "weights" else "flat")


def mlp_ppo(action: str, seed: int) -> BaseAlgorithm:
    return PPO("MlpPolicy", envs_for_an_mlp(action), learning_rate=1e-3, seed=seed, **TUNED).learn(200_000)


def mlp_sac(action: str, seed: int) -> BaseAlgorithm:
    return SAC("MlpPolicy", envs_for_an_mlp(action), buffer_size=50_000, gamma=0.9, seed=seed).learn(50_000)


def set_ppo(action: str, seed: int) -> BaseAlgorithm:
    return PPO(agents.SetPolicy, busy_envs(action, "rows"), learning_rate=3e-3, seed=seed, **TUNED).learn(200_000)


def untuned_set_ppo(action: str, seed: int) -> BaseAlgorithm:
    return PPO(agents.SetPolicy, busy_envs(action, "rows"), seed=seed).learn(100_000)


def untuned_mlp_ppo(action: str, seed: int) -> BaseAlgorithm:
    return PPO("MlpPolicy", envs_for_an_mlp(action), seed=seed).learn(100_000)


def untuned_ppo_in_one_environment(action: str, seed: int) -> BaseAlgorithm:
    env = gym.make("EdgeInferenceCompact-v0", scenario="busy", action=action)
    return PPO("MlpPolicy", env, seed=seed).learn(100_000)


def readme_ppo(action: str, seed: int) -> BaseAlgorithm:
    envs = envs_for_an_mlp(action)
    return PPO("MlpPolicy", envs, n_steps=128, batch_size=512, learning_rate=1e-3, gamma=0.9, seed=seed).learn(60_000)


def recipes_dqn(action: str, seed: int) -> BaseAlgorithm:
    env = gym.wrappers.DiscretizeAction(gym.make("EdgeInferenceCompact-v0", scenario="busy", action=action), bins=2)
    settings = {"learning_rate": 1e-3, "gamma": 0.9, "target_update_interval": 500, "exploration_fraction": 0.5}
    return DQN("MlpPolicy", env, seed=seed, **settings).learn(20_000)


def print_leads(name: str, models: list[BaseAlgorithm]) -> None:
    """Print a row with each model's lead over the tree search on `busy`, in points."""
    leads = []
    for model in models:
        [result] = evaluate("busy", {"model": model}).results
        leads.append(f"{100 * result.difference.value:+.1f}")
    print(f"| {name} | {' | '.join(leads)} |", flush=True)


def compare_actions() -> None:
    """Train each learner once with each kind of action that it can play."""
    learners: dict[str, tuple[Trainer, tuple[str, ...]]] = {
        "PPO, `MlpPolicy`": (mlp_ppo, ("scores", "values", "weights")),
        "SAC, `MlpPolicy`": (mlp_sac, ("scores", "values", "weights")),
        "PPO, `SetPolicy`": (set_ppo, ("scores", "values")),
    }
    for name, (train, actions) in learners.items():
        print_leads(name, [train(action, 0) for action in actions])


def compare_seeds() -> None:
    """Train each method with several seeds."""
    methods: dict[str, tuple[Trainer, str]] = {
        "the README's example": (readme_ppo, "weights"),
        "weights, with all of PPO's defaults": (untuned_mlp_ppo, "weights"),
        "the same, in one environment": (untuned_ppo_in_one_environment, "weights"),
        "the set policy with values": (set_ppo, "values"),
        "the same, with all of PPO's defaults": (untuned_set_ppo, "values"),
        "the recipe for DQN": (recipes_dqn, "weights"),
    }
    for name, (train, action) in methods.items():
        print_leads(name, [train(action, seed) for seed in TRAINING_SEEDS])


if __name__ == "__main__":
    torch.set_num_threads(1)
    {"actions": compare_actions, "seeds": compare_seeds}[sys.argv[1]]()
