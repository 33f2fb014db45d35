"""Stock SAC, which sees a summary of the queue and sets the index rule's weights in each epoch.

The *index rule* (`baselines.Index`) ranks the tasks by a weighted sum of their features. Its weights are SAC's action.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from stable_baselines3 import SAC
from stable_baselines3.sac.policies import Actor

from agents.adapters.wrappers import SUMMARY, WEIGHTS, IndexWeights
from agents.algorithms import WrappedEnvs
from agents.settings import TrainingSettings
from agents.torch_device import one_thread
from baselines import Index
from edge_env import Problem, Scenario
from edge_env.epoch.problem import Scheduler
from edge_env.spaces.summary import summarise

_REPLAY_STEPS = 100_000
"""How many steps the replay buffer holds. Every checkpoint stores them."""
_HIDDEN_LAYERS = 2
"""How many hidden layers the actor has, and each critic."""


def make_envs(scenarios: Sequence[Scenario], settings: TrainingSettings) -> WrappedEnvs:
    """Make environments whose action is the index rule's weights.

    Args:
        scenarios: One for each group of twins.
        settings: The run's settings.

    Returns:
        `settings.twins` environments for each scenario.
    """
    return WrappedEnvs(IndexWeights, scenarios, settings)


def make_model(envs: WrappedEnvs, settings: TrainingSettings, **common: Any) -> SAC:
    """Set up stock SAC with a plain multilayer policy.

    Args:
        envs: What `make_envs` gave.
        settings: The run's settings.
        **common: More of the algorithm's arguments, such as `seed`.

    Returns:
        The untrained model.
    """
    return SAC(
        "MlpPolicy",
        envs,
        buffer_size=_REPLAY_STEPS,
        batch_size=settings.batch_size,
        gradient_steps=settings.passes,
        ent_coef="auto_0.1",
        policy_kwargs={"net_arch": [settings.width] * _HIDDEN_LAYERS},
        **common,
    )


def network_of(model: Any) -> Actor:
    """Find the part of a model that a scheduler needs.

    Args:
        model: What `make_model` gave.

    Returns:
        Its actor.
    """
    return model.actor


def make_scheduler(weights: dict[str, torch.Tensor]) -> Scheduler:
    """Make a scheduler from saved weights.

    Args:
        weights: The state of the network that `network_of` gave, on the CPU.

    Returns:
        A scheduler that plays the index rule, with the actor's action in each epoch as the rule's weights.
    """
    width = len(weights["latent_pi.0.bias"])
    actor = Actor(
        observation_space=SUMMARY,
        action_space=WEIGHTS,
        net_arch=[width] * _HIDDEN_LAYERS,
        features_extractor=torch.nn.Flatten(),
        features_dim=len(SUMMARY.low),
    )
    actor.load_state_dict(weights)

    def schedule(problem: Problem) -> np.ndarray:
        summary = torch.from_numpy(summarise(problem))
        with one_thread(), torch.inference_mode():
            [index_weights] = actor(summary[None], deterministic=True)
        return Index(index_weights.numpy())(problem)

    return schedule
