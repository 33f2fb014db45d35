"""The set network as a Stable-Baselines3 policy. Only real rows are computed, sampled and counted."""

import math
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from agents.model.network import Rows, SetNetwork
from edge_env import FEATURES, NETWORK_FEATURES, InputError


class SetPolicy(BasePolicy):
    """An independent Gaussian score for each waiting task, with the standard deviation `noise`.

    It is for PPO or A2C on `observation="rows"`, and learns best with `action="values"`.

    The noise is fixed: a learned one shrinks until the policy no longer tries a short batch for an urgent task.
    """

    def __init__(
        self,
        observation_space: spaces.Box,
        action_space: spaces.Box,
        lr_schedule: Schedule,
        width: int = 32,
        noise: float = 0.7,
        use_sde: bool = False,  # PPO always passes it
    ) -> None:
        shape = observation_space.shape or ()
        if shape[-1:] not in ((len(FEATURES),), (len(NETWORK_FEATURES),)) or shape[:-1] != action_space.shape:
            raise InputError('SetPolicy needs observation="rows", and action="values" or "scores".')
        super().__init__(observation_space, action_space)
        self.network = SetNetwork(width, shape[-1])
        self.noise = noise
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5, fused=True)

    def forward(self, observations: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        rows, means, values = self._pass(observations)
        scores = means if deterministic else means + self.noise * torch.randn_like(means)
        actions = scores.new_zeros(observations.shape[:-1])
        actions.flatten(1).index_put_((rows.queue, rows.row), scores)
        return actions, values, self._log_probability(rows, scores - means)

    def evaluate_actions(self, observations: Tensor, actions: Tensor) -> tuple[Tensor, Tensor, None]:
        rows, means, values = self._pass(observations)
        return values, self._log_probability(rows, actions.flatten(1)[rows.queue, rows.row] - means), None

    def predict_values(self, observations: Tensor) -> Tensor:
        return self._pass(observations)[2]

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self(observation, deterministic)[0]

    def _pass(self, observations: Tensor) -> tuple[Rows, Tensor, Tensor]:
        rows = Rows.of(observations)
        means, state = self.network(rows)
        return rows, means, self.network.values(rows, state)

    def _log_probability(self, rows: Rows, deviations: Tensor) -> Tensor:
        each = -0.5 * (deviations / self.noise) ** 2 - math.log(self.noise * math.sqrt(2 * math.pi))
        return each.new_zeros(rows.queues).index_add(0, rows.queue, each)
