"""The learning algorithms. Each module has the same four functions, which `Algorithm` describes."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any, Protocol, cast

import gymnasium as gym
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from agents.settings import TrainingSettings
from edge_env import InputError, Scenario
from edge_env.envs.single import single_env
from edge_env.epoch.problem import Scheduler
from edge_env.spaces.modes import Modes


class Algorithm(Protocol):
    def make_envs(self, scenarios: Sequence[Scenario], settings: TrainingSettings) -> VecEnv:
        """`settings.twins` environments for each scenario."""

    def make_model(self, envs: VecEnv, settings: TrainingSettings, **common: Any) -> BaseAlgorithm: ...

    def network_of(self, model: Any) -> torch.nn.Module:
        """The part of the model that a scheduler needs."""

    def make_scheduler(self, weights: dict[str, torch.Tensor]) -> Scheduler:
        """From that part's state, acting through the same wrapper and masks as in training."""


def algorithm(name: str) -> Algorithm:
    try:
        return cast(Algorithm, importlib.import_module(f"{__name__}.{name.replace('-', '_')}"))
    except ModuleNotFoundError as error:
        if error.name != "sb3_contrib":
            raise
        raise InputError(f'{name} needs sb3-contrib: run pip install ".[maskable]" in the project\'s folder.') from None


class WrappedEnvs(DummyVecEnv):
    """Single environments behind a wrapper, rewarded with `-loss_penalty` for each lost task."""

    def __init__(
        self, wrapper: Callable[[gym.Env], gym.Env], scenarios: Sequence[Scenario], settings: TrainingSettings
    ) -> None:
        def make(scenario: Scenario) -> Callable[[], gym.Env]:
            env = single_env(scenario, Modes(network=scenario.is_network), reward="missed", worlds="training")
            return lambda: wrapper(gym.wrappers.TransformReward(env, lambda lost: settings.loss_penalty * float(lost)))

        super().__init__([make(scenario) for scenario in scenarios for _ in range(settings.twins)])


def ppo_options(settings: TrainingSettings) -> dict[str, Any]:
    """What PPO and MaskablePPO share."""
    return {
        "n_steps": settings.rollout_steps,
        "batch_size": min(settings.batch_size, settings.envs * settings.rollout_steps),
        "n_epochs": settings.passes,
        "gae_lambda": settings.gae_lambda,
        "clip_range": settings.clip_range,
    }
