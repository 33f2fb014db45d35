"""A fairness study on cell-edge: stock PPO with a reward of its own, against proportional-fair. Writes fair-ppo.png."""

from collections.abc import Callable

import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import edge_bench
import edge_env
from edge_bench.comparing.evaluation import Evaluation
from edge_bench.comparing.result import Result

TRAINING_SEEDS = (0, 100, 200)  # Far apart, since a run's environments count up from its seed.
ENVS = 8


class FairReward(gym.Wrapper):
    """Rewards the rise in the sum of the logarithms of what each device gets, which proportional fairness maximises."""

    def utility(self) -> float:
        """Sum over the devices the logarithm of each one's running mean of tasks completed in an epoch."""
        return np.log(self.unwrapped.device_served + 0.001).sum()

    def step(self, action: np.ndarray) -> tuple:
        """Play one epoch, and replace its reward."""
        before = self.utility()
        observation, _, terminated, truncated, info = self.env.step(action)
        return observation, self.utility() - before, terminated, truncated, info


def usual_env() -> gym.Env:
    """Make the compact environment, in which the agent also sees and weighs how well each task's device was served."""
    # This id plays training worlds whatever the seed, so training never meets a world of the evaluation.
    return gym.make("EdgeInferenceCompact-v0", scenario="cell-edge", columns=["log_device_served"])


def fair_env() -> gym.Env:
    """Make the same environment with the fair reward."""
    return FairReward(usual_env())


def train(make_env: Callable[[], gym.Env], seed: int, steps: int) -> PPO:
    """Train one model, with the settings of the README's first example."""
    envs = make_vec_env(make_env, ENVS)
    model = PPO("MlpPolicy", envs, n_steps=128, batch_size=512, learning_rate=1e-3, gamma=0.9, seed=seed)
    return model.learn(steps)


def ranked_rates(result: Result) -> np.ndarray:
    """Work out the percentage completed for the worst device, the second worst and so on, as means over the worlds."""
    worlds = []
    for outcome in result.outcomes:
        generated = np.bincount(outcome.device)
        completed = np.bincount(outcome.device, weights=~np.isnan(outcome.latency))
        worlds.append(np.sort(100 * completed / generated))
    return np.mean(worlds, axis=0)


def draw(evaluation: Evaluation, path: str) -> None:
    """Plot each device's completion rate, from the worst to the best. Each training run has a line of its own."""
    figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
    for row, (result, style) in enumerate(zip(evaluation.results, ("-", "-.", "--", ":"), strict=True)):
        rates = np.transpose([ranked_rates(run) for run in result.runs or [result]])
        lines = axes.plot(np.arange(1, len(rates) + 1), rates, style, color=f"C{row}")
        lines[0].set_label(result.policy)
    axes.set(xlabel="Device, ranked from the worst served to the best", ylabel="Tasks completed (%)", ylim=(0, 102))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=130)
    plt.close(figure)


def main(steps: int = 40_000, epochs: int = 500, seeds: int = 16) -> Evaluation:
    """Train three models with each reward, print the table, draw the picture, and return the evaluation."""
    policies = {
        "ppo, fair reward": [train(fair_env, seed, steps) for seed in TRAINING_SEEDS],  # A list makes one row.
        "ppo, usual reward": [train(usual_env, seed, steps) for seed in TRAINING_SEEDS],
        "proportional-fair": "proportional-fair",
        "tree-search": "tree-search",
    }
    scenario = edge_env.load_scenario("cell-edge", epochs=epochs)
    evaluation = edge_bench.evaluate(scenario, policies, seeds, reference="proportional-fair")
    print(evaluation)
    draw(evaluation, "fair-ppo.png")
    return evaluation


if __name__ == "__main__":
    main()
