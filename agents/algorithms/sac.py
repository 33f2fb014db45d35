"""Stock SAC, which sets the index rule's weights in each epoch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from stable_baselines3 import SAC
from stable_baselines3.sac.policies import Actor

from agents.adapters.wrappers import SUMMARY, WEIGHTS, IndexWeights, summarise
from agents.algorithms import WrappedEnvs
from agents.settings import TrainingSettings
from agents.torch_device import one_thread
from baselines import Index
from edge_env import Problem, Scenario
from edge_env.epoch.problem import Scheduler

_REPLAY = 100_000


def make_envs(scenarios: Sequence[Scenario], settings: TrainingSettings) -> WrappedEnvs:
    return WrappedEnvs(IndexWeights, scenarios, settings)


def make_model(envs: WrappedEnvs, settings: TrainingSettings, **common: Any) -> SAC:
    return SAC(
        "MlpPolicy",
        envs,
        buffer_size=_REPLAY,
        batch_size=settings.batch_size,
        gradient_steps=settings.passes,
        ent_coef="auto_0.1",
        policy_kwargs={"net_arch": [settings.width] * 2},
        **common,
    )


def network_of(model: Any) -> Actor:
    return model.actor


def make_scheduler(weights: dict[str, torch.Tensor]) -> Scheduler:
    layers = [len(weights["latent_pi.0.bias"])] * 2
    actor = Actor(SUMMARY, WEIGHTS, layers, torch.nn.Flatten(), len(SUMMARY.low))
    actor.load_state_dict(weights)

    def schedule(problem: Problem) -> np.ndarray:
        with one_thread(), torch.inference_mode():
            action = actor(torch.from_numpy(summarise(problem))[None], deterministic=True)
        return Index(action[0].numpy())(problem)

    return schedule
