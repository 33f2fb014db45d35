"""PPO with the set policy: the network says what serving each task now is worth, and a search packs the batch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer

from agents.adapters.vec_env import TrainingEnvs
from agents.algorithms import ppo_options
from agents.model.inference import ValueScheduler
from agents.model.network import SetNetwork
from agents.model.set_policy import SetPolicy
from agents.settings import TrainingSettings
from edge_env import Scenario


class TwinBuffer(RolloutBuffer):
    """Measures each advantage against those of its twins, which met the same arrivals and channels.

    Their actions are independent of its own, so this takes the luck of the world out without adding a bias.
    """

    def __init__(self, *arguments: Any, twins: int, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._twins = twins

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: np.ndarray) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        if self._twins > 1:
            groups = self.advantages.reshape(self.buffer_size, -1, self._twins)
            groups -= groups.mean(axis=2, keepdims=True)
            # Scenarios that lose many tasks would otherwise drown the others out.
            spread = groups.std(axis=(0, 2), keepdims=True) + 1e-3
            # The critic learns only how twins differ, and not the large level that they share.
            self.returns = self.values + (groups / spread.clip(1) ** 2).reshape(self.values.shape)
            groups /= spread


def make_envs(scenarios: Sequence[Scenario], settings: TrainingSettings) -> TrainingEnvs:
    return TrainingEnvs(scenarios, settings.twins, settings.loss_penalty, settings.context)


def make_model(envs: TrainingEnvs, settings: TrainingSettings, **common: Any) -> PPO:
    return PPO(
        SetPolicy,  # type: ignore[arg-type]
        envs,
        policy_kwargs={"width": settings.width, "noise": settings.noise},
        rollout_buffer_class=TwinBuffer,
        rollout_buffer_kwargs={"twins": settings.twins},
        **ppo_options(settings) | common,
    )


def network_of(model: Any) -> SetNetwork:
    return model.policy.network


def make_scheduler(weights: dict[str, torch.Tensor]) -> ValueScheduler:
    return ValueScheduler({name: values.numpy() for name, values in weights.items()})
