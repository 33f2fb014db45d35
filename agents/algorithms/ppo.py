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

_LEAST_SPREAD = 1e-3
"""Added to the standard deviation of a group's advantages, which is 0 if its twins all fared alike."""


class TwinBuffer(RolloutBuffer):
    """A rollout buffer that subtracts from each advantage the mean of its group of twins at the same step.

    Twins are environments with the same seed, and so with the same arrivals and channels. Their actions are independent
    of each other, so this baseline takes out the luck that they share without adding a bias.

    Args:
        *arguments: Those of Stable-Baselines3's `RolloutBuffer`.
        twins: How many neighbouring environments play the same worlds.
        **options: The keyword arguments of `RolloutBuffer`.
    """

    def __init__(self, *arguments: Any, twins: int, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._twins = twins

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: np.ndarray) -> None:
        """Estimate advantages as usual, and then keep only how each differs from the mean of its twins'.

        Args:
            last_values: For each environment, the critic's value after the rollout's last step.
            dones: For each environment, whether that step ended an episode.
        """
        super().compute_returns_and_advantage(last_values, dones)
        if self._twins == 1:
            return
        by_group = self.advantages.reshape(self.buffer_size, -1, self._twins)  # The axes are step, group and twin.
        leads = by_group - by_group.mean(axis=2, keepdims=True)
        spread = leads.std(axis=(0, 2), keepdims=True) + _LEAST_SPREAD

        # Each group is scaled by its spread, since scenarios that lose many tasks would drown the others out.
        self.advantages = (leads / spread).reshape(self.values.shape)
        # The critic's target is its own value plus the lead, so it learns only how twins differ, and not the large
        # level that they share. The lead is divided by the group's variance where that is above 1.
        corrections = leads / spread.clip(min=1) ** 2
        self.returns = self.values + corrections.reshape(self.values.shape)


def make_envs(scenarios: Sequence[Scenario], settings: TrainingSettings) -> TrainingEnvs:
    """Make environments whose action is the log of each task's value.

    Args:
        scenarios: One for each group of twins.
        settings: The run's settings.

    Returns:
        `settings.twins` environments for each scenario.
    """
    return TrainingEnvs(scenarios, twins=settings.twins, loss_penalty=settings.loss_penalty, context=settings.context)


def make_model(envs: TrainingEnvs, settings: TrainingSettings, **common: Any) -> PPO:
    """Set up stock PPO with the set policy and the twins' buffer.

    Args:
        envs: What `make_envs` gave.
        settings: The run's settings.
        **common: More of the algorithm's arguments, such as `seed`.

    Returns:
        The untrained model.
    """
    return PPO(
        SetPolicy,  # type: ignore[arg-type]
        envs,
        policy_kwargs={"width": settings.width, "noise": settings.noise},
        rollout_buffer_class=TwinBuffer,
        rollout_buffer_kwargs={"twins": settings.twins},
        **ppo_options(settings) | common,
    )


def network_of(model: Any) -> SetNetwork:
    """Find the part of a model that a scheduler needs.

    Args:
        model: What `make_model` gave.

    Returns:
        Its set network.
    """
    return model.policy.network


def make_scheduler(weights: dict[str, torch.Tensor]) -> ValueScheduler:
    """Make a scheduler from saved weights.

    Args:
        weights: The state of the network that `network_of` gave, on the CPU.

    Returns:
        A scheduler that packs by the network's values, and needs no torch.
    """
    return ValueScheduler({name: values.numpy() for name, values in weights.items()})
