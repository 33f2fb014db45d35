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
from agents.model.inference import TYPICAL_QUEUE
from agents.model.network import Rows, SetNetwork
from agents.settings import TrainingSettings
from agents.torch_device import one_thread
from edge_env import FEATURES, Problem, Scenario
from edge_env.epoch.problem import Scheduler

_COLUMNS = len(FEATURES) + len(Batch.COLUMNS)
"""The number of columns in `PickOne`'s observation."""


class Picker(nn.Module):
    """The set network as actor and critic for `PickOne`, which builds a batch one task at a time.

    A row's score is the logit for picking it. An added head reads the whole queue, and gives the logit for closing the
    batch and a term of the critic's value.

    Args:
        width: The units in each hidden layer.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.network = SetNetwork(width, _COLUMNS)
        self.head = nn.Linear(width, 2)

    def forward(self, flat_observations: Tensor) -> tuple[Tensor, Tensor]:
        """Compute the actor's and the critic's outputs together.

        Args:
            flat_observations: A batch of `PickOne`'s observations, each flattened into one vector.

        Returns:
            The logits, as `forward_actor` gives them, and the values, as `forward_critic` does.
        """
        observations = flat_observations.unflatten(1, (-1, _COLUMNS))
        rows = Rows.of(observations)
        scores, state = self.network(rows)
        pick_logits = scores.new_zeros(observations.shape[:2]).index_put((rows.queue, rows.row), scores)
        close_logit, base_value = self.head(rows.sum_by_queue(state) / TYPICAL_QUEUE).T

        logits = torch.cat([pick_logits, close_logit[:, None]], dim=1)
        values = base_value + self.network.values(rows, state) / TYPICAL_QUEUE
        return logits, values[:, None]

    def forward_actor(self, flat_observations: Tensor) -> Tensor:
        """Compute the actions' logits, as the actor.

        Args:
            flat_observations: As for `forward`.

        Returns:
            For each observation, a logit for picking each row, and a last one for closing the batch.
        """
        logits, _ = self(flat_observations)
        return logits

    def forward_critic(self, flat_observations: Tensor) -> Tensor:
        """Estimate returns, as the critic.

        Args:
            flat_observations: As for `forward`.

        Returns:
            A column with a value for each observation.
        """
        _, values = self(flat_observations)
        return values


class PickerPolicy(MaskableActorCriticPolicy):
    """sb3-contrib's policy with a `Picker` inside. It takes the same arguments, with `net_arch=[width]`."""

    def _build(self, lr_schedule: Schedule) -> None:
        """Build the picker and its optimiser. It gives logits and values itself, so the usual heads do nothing."""
        self.mlp_extractor = Picker(self.net_arch[0])  # type: ignore[assignment, index, arg-type]
        self.action_net = nn.Identity()
        self.value_net = nn.Identity()  # type: ignore[assignment]
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5)


def make_envs(scenarios: Sequence[Scenario], settings: TrainingSettings) -> WrappedEnvs:
    """Make environments whose action adds one task to the batch, or closes it.

    Args:
        scenarios: One for each group of twins.
        settings: The run's settings.

    Returns:
        `settings.twins` environments for each scenario.
    """
    return WrappedEnvs(PickOne, scenarios, settings)


def make_model(envs: WrappedEnvs, settings: TrainingSettings, **common: Any) -> MaskablePPO:
    """Set up stock MaskablePPO with a `Picker` as its network.

    Args:
        envs: What `make_envs` gave.
        settings: The run's settings.
        **common: More of the algorithm's arguments, such as `seed`.

    Returns:
        The untrained model.
    """
    return MaskablePPO(
        PickerPolicy, envs, policy_kwargs={"net_arch": [settings.width]}, **ppo_options(settings) | common
    )


def network_of(model: Any) -> Picker:
    """Find the part of a model that a scheduler needs.

    Args:
        model: What `make_model` gave.

    Returns:
        Its picker.
    """
    return model.policy.mlp_extractor


def make_scheduler(weights: dict[str, Tensor]) -> Scheduler:
    """Make a scheduler from saved weights.

    Args:
        weights: The state of the network that `network_of` gave, on the CPU.

    Returns:
        A scheduler that takes the likeliest allowed action, until that closes the batch or nothing more fits.
    """
    picker = Picker(width=len(weights["network.score"]))
    picker.load_state_dict(weights)

    def schedule(problem: Problem) -> np.ndarray:
        batch = Batch(problem)
        close_action = len(problem)
        while batch.fits.any():
            with one_thread(), torch.inference_mode():
                [logits] = picker.forward_actor(torch.from_numpy(batch.rows).reshape(1, -1))
            is_allowed = np.append(batch.fits, True)
            action = int(np.where(is_allowed, logits.numpy(), -np.inf).argmax())
            if action == close_action:
                break
            batch.pick(action)
        return batch.picked

    return schedule
