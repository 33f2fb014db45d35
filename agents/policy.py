"""The set network as a Stable-Baselines3 policy. Only real rows are computed, sampled and counted."""

import math
from typing import Any, NamedTuple

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from agents.network import SetNetwork


class _Pass(NamedTuple):
    queue: Tensor
    row: Tensor
    """With `queue`, where each real row stands in the batch."""
    mean: Tensor
    value: Tensor


class SetPolicy(BasePolicy):
    """Independent Gaussian scores for the waiting tasks, with one shared standard deviation."""

    def __init__(
        self,
        observation_space: spaces.Box,
        action_space: spaces.Box,
        lr_schedule: Schedule,
        width: int,
        initial_std: float,
        use_sde: bool = False,  # PPO always passes it
    ) -> None:
        super().__init__(observation_space, action_space)
        self.network = SetNetwork(width)
        self.log_std = nn.Parameter(torch.tensor(math.log(initial_std)))
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5, fused=True)

    def forward(self, observations: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        found = self._pass(observations)
        scores = found.mean if deterministic else found.mean + self.log_std.exp() * torch.randn_like(found.mean)
        actions = scores.new_zeros(observations.shape[:2]).index_put_((found.queue, found.row), scores)
        return actions, found.value, self._log_probability(found, scores)

    def evaluate_actions(self, observations: Tensor, actions: Tensor) -> tuple[Tensor, Tensor, None]:
        found = self._pass(observations)
        return found.value, self._log_probability(found, actions[found.queue, found.row]), None

    def predict_values(self, observations: Tensor) -> Tensor:
        return self._pass(observations).value

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self(observation, deterministic)[0]

    def _pass(self, observations: Tensor) -> _Pass:
        queue, row = observations[:, :, 0].nonzero(as_tuple=True)
        rows = observations.flatten(0, 1).index_select(0, queue * observations.shape[1] + row)
        return _Pass(queue, row, *self.network(rows, queue, len(observations)))

    def _log_probability(self, found: _Pass, scores: Tensor) -> Tensor:
        each = -0.5 * ((scores - found.mean) / self.log_std.exp()) ** 2 - self.log_std - 0.5 * math.log(2 * math.pi)
        return torch.zeros_like(found.value).index_add(0, found.queue, each)
