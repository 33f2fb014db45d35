"""sb3-contrib's MaskablePPO, which picks one task at a time. The set network gives the logits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from agents.adapters.wrappers import Batch, PickOne
from agents.algorithms import WrappedEnvs, ppo_options
from agents.model.network import Rows, SetNetwork
from agents.settings import TrainingSettings
from agents.torch_device import one_thread
from edge_env import FEATURES, Problem, Scenario
from edge_env.epoch.problem import Scheduler

_COLUMNS = len(FEATURES) + len(Batch.COLUMNS)


class Picker(nn.Module):
    """A logit for each row, one for closing the batch, and the value."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.network, self.head = SetNetwork(width, _COLUMNS), nn.Linear(width, 2)

    def forward(self, flat_observations: Tensor) -> tuple[Tensor, Tensor]:
        observations = flat_observations.unflatten(1, (-1, _COLUMNS))
        rows = Rows.of(observations)
        scores, state = self.network(rows)
        logits = scores.new_zeros(observations.shape[:2]).index_put((rows.queue, rows.row), scores)
        close, level = self.head(state.new_zeros(rows.queues, state.shape[1]).index_add(0, rows.queue, state) / 32).T
        return torch.cat([logits, close[:, None]], dim=1), (level + self.network.values(rows, state) / 32)[:, None]

    def forward_actor(self, flat_observations: Tensor) -> Tensor:
        return self(flat_observations)[0]

    def forward_critic(self, flat_observations: Tensor) -> Tensor:
        return self(flat_observations)[1]


class PickerPolicy(MaskableActorCriticPolicy):
    def _build(self, lr_schedule: Schedule) -> None:
        parts: Any = Picker(self.net_arch[0]), nn.Identity(), nn.Identity()  # type: ignore[index, arg-type]
        self.mlp_extractor, self.action_net, self.value_net = parts
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5)


def make_envs(scenarios: Sequence[Scenario], settings: TrainingSettings) -> WrappedEnvs:
    return WrappedEnvs(PickOne, scenarios, settings)


def make_model(envs: WrappedEnvs, settings: TrainingSettings, **common: Any) -> MaskablePPO:
    return MaskablePPO(
        PickerPolicy, envs, policy_kwargs={"net_arch": [settings.width]}, **ppo_options(settings) | common
    )


def network_of(model: Any) -> Picker:
    return model.policy.mlp_extractor


def make_scheduler(weights: dict[str, Tensor]) -> Scheduler:
    picker = Picker(len(weights["network.score"]))
    picker.load_state_dict(weights)

    def schedule(problem: Problem) -> np.ndarray:
        batch = Batch(problem)
        while batch.fits.any():
            with one_thread(), torch.inference_mode():
                logits = picker.forward_actor(torch.from_numpy(batch.rows).reshape(1, -1))[0].numpy()
            action = int(np.where(np.append(batch.fits, True), logits, -np.inf).argmax())
            if action == len(problem):
                break
            batch.pick(action)
        return batch.picked

    return schedule
