"""The set network as a Stable-Baselines3 policy. It spends no work on an observation's padding."""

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
    """A policy that draws an independent Gaussian score for each waiting task, whose mean the set network gives.

    It is for PPO or A2C on `observation="rows"`, and learns best with `action="values"`. The algorithm passes the
    spaces and the schedule; give `width` and `noise` in its `policy_kwargs`.

    Args:
        observation_space: That of one environment, with a row of features for each task, or each task and route.
        action_space: That of one environment, with a number for each row.
        lr_schedule: The learning rate, as a function of the part of the training that remains.
        width: The units in each hidden layer.
        noise: The scores' standard deviation. It is fixed, since a learned one shrinks until the policy no longer
            tries a short batch for an urgent task.
        use_sde: Ignored. PPO always passes it.
    """

    def __init__(
        self,
        observation_space: spaces.Box,
        action_space: spaces.Box,
        lr_schedule: Schedule,
        width: int = 32,
        noise: float = 0.7,
        use_sde: bool = False,
    ) -> None:
        shape = observation_space.shape or ()
        has_features = len(shape) > 0 and shape[-1] in (len(FEATURES), len(NETWORK_FEATURES))
        acts_on_each_row = shape[:-1] == action_space.shape
        if not (has_features and acts_on_each_row):
            raise InputError('SetPolicy needs observation="rows", and action="values" or "scores".')
        super().__init__(observation_space, action_space)
        self.network = SetNetwork(width, features=shape[-1])
        self.noise = noise
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5, fused=True)

    def forward(self, observations: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        """Choose actions.

        Args:
            observations: A batch of observations.
            deterministic: Whether to leave the noise out.

        Returns:
            For each observation: the action, which is 0 on padding; the critic's value; and the action's
                log-probability.
        """
        rows, means, values = self._run_network(observations)
        scores = means
        if not deterministic:
            scores = means + self.noise * torch.randn_like(means)
        actions = scores.new_zeros(observations.shape[:-1])
        actions.flatten(1).index_put_((rows.queue, rows.row), scores)
        return actions, values, self._log_probability(rows, scores - means)

    def evaluate_actions(self, observations: Tensor, actions: Tensor) -> tuple[Tensor, Tensor, None]:
        """Judge earlier actions by the present weights.

        Args:
            observations: A batch of observations.
            actions: The action that was taken on each.

        Returns:
            Each observation's value, each action's log-probability, and None for the entropy, which is not learned.
        """
        rows, means, values = self._run_network(observations)
        scores = actions.flatten(1)[rows.queue, rows.row]
        return values, self._log_probability(rows, scores - means), None

    def predict_values(self, observations: Tensor) -> Tensor:
        """Estimate returns, as the critic.

        Args:
            observations: A batch of observations.

        Returns:
            A value for each.
        """
        _, _, values = self._run_network(observations)
        return values

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        """The actions alone, for Stable-Baselines3's `predict`."""
        actions, _, _ = self(observation, deterministic)
        return actions

    def _run_network(self, observations: Tensor) -> tuple[Rows, Tensor, Tensor]:
        """The real rows, the mean score of each, and the value of each queue."""
        rows = Rows.of(observations)
        means, state = self.network(rows)
        return rows, means, self.network.values(rows, state)

    def _log_probability(self, rows: Rows, deviations: Tensor) -> Tensor:
        """The log-density of each queue's action, from how far each of its scores lies from its mean."""
        log_normaliser = math.log(self.noise * math.sqrt(2 * math.pi))
        by_row = -0.5 * (deviations / self.noise) ** 2 - log_normaliser
        return rows.sum_by_queue(by_row)
