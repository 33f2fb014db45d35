"""The learning algorithms, a module each: `ppo.py`, `sac.py` and `maskable_ppo.py`. Start at `ppo.py`, the default.

Each module has the same four functions, which `Algorithm` describes. The learning itself is Stable-Baselines3's.

The environments come in groups of `settings.twins`, called *twins*, which share a scenario. Under `ppo` they share
their seed too, and so meet the same tasks and channels: the same *world*.
"""

import importlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol, cast

import gymnasium as gym
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from agents.settings import TrainingSettings
from edge_env import Scenario
from edge_env.checks.errors import missing_extra
from edge_env.envs.single import single_env
from edge_env.epoch.problem import Scheduler
from edge_env.spaces.modes import Modes


class Algorithm(Protocol):
    """What training and loading need from an algorithm's module."""

    def make_envs(self, scenarios: Sequence[Scenario], settings: TrainingSettings) -> VecEnv:
        """Make the environments to train on.

        Args:
            scenarios: One for each group of twins.
            settings: The run's settings.

        Returns:
            `settings.twins` environments for each scenario.
        """

    def make_model(self, envs: VecEnv, settings: TrainingSettings, **common: Any) -> BaseAlgorithm:
        """Make an untrained model.

        Args:
            envs: What `make_envs` gave.
            settings: The run's settings.
            **common: Arguments that every Stable-Baselines3 algorithm takes, such as `seed`.

        Returns:
            The model.
        """

    def network_of(self, model: Any) -> torch.nn.Module:
        """Find the part of a model that a scheduler needs.

        Args:
            model: What `make_model` gave.

        Returns:
            The network whose weights are saved.
        """

    def make_scheduler(self, weights: dict[str, torch.Tensor]) -> Scheduler:
        """Make a scheduler from saved weights.

        Args:
            weights: The state of the network that `network_of` gave, on the CPU.

        Returns:
            A scheduler that acts through the same wrapper and masks as in training, without exploring.
        """


def algorithm(name: str) -> Algorithm:
    """Import an algorithm's module.

    Args:
        name: A value of the setting `algo`.

    Returns:
        The module.
    """
    module_name = name.replace("-", "_")
    try:
        return cast(Algorithm, importlib.import_module(f"{__name__}.{module_name}"))
    except ModuleNotFoundError as error:
        if error.name != "sb3_contrib":
            raise
        raise missing_extra(f"{name} needs sb3-contrib", "maskable") from None


class WrappedEnvs(DummyVecEnv):
    """A `DummyVecEnv` of wrapped environments, rewarded with `-loss_penalty` for each lost task.

    Args:
        wrapper: Wraps one environment, to give it the algorithm's kind of action, as `IndexWeights` and `PickOne` do.
        scenarios: Each gets `settings.twins` environments.
        settings: The run's settings.
    """

    def __init__(
        self, wrapper: Callable[[gym.Env], gym.Env], scenarios: Sequence[Scenario], settings: TrainingSettings
    ) -> None:
        def make_env(scenario: Scenario) -> gym.Env:
            env = single_env(scenario, Modes(network=scenario.is_network), reward="missed", worlds="training")
            penalised = gym.wrappers.TransformReward(env, lambda reward: settings.loss_penalty * float(reward))
            return wrapper(penalised)

        super().__init__([partial(make_env, scenario) for scenario in scenarios for _ in range(settings.twins)])


def ppo_options(settings: TrainingSettings) -> dict[str, Any]:
    """Translate the settings that PPO and MaskablePPO share.

    Args:
        settings: The run's settings.

    Returns:
        Keyword arguments, under Stable-Baselines3's names.
    """
    return {
        "n_steps": settings.rollout_steps,
        "batch_size": min(settings.batch_size, settings.rollout_size),
        "n_epochs": settings.passes,
        "gae_lambda": settings.gae_lambda,
        "clip_range": settings.clip_range,
    }
