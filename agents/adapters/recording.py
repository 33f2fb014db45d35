"""A scheduler as a teacher."""

from typing import NamedTuple

import numpy as np

from edge_env.checks.errors import check_count
from edge_env.envs.single import single_env
from edge_env.epoch.problem import Scheduler
from edge_env.scenarios.presets import ScenarioLike, load_scenario
from edge_env.spaces.modes import Modes
from edge_env.worlds.seeds import derive_seed


class Demonstrations(NamedTuple):
    observations: np.ndarray
    actions: np.ndarray
    """1 for a task that was served, and -1 otherwise."""


def record(
    scheduler: Scheduler, scenario: ScenarioLike = "paper", steps: int = 2000, seed: int = 0, network: bool = False
) -> Demonstrations:
    """The environment's (observation, action) pairs under this scheduler, in training worlds derived from `seed`.

    They are those of `EdgeNetwork-v0` if the scenario needs it, or with `network`.
    """
    check_count("steps", steps)
    env, pairs, truncated = single_env(scenario, Modes(network=network or load_scenario(scenario).is_network)), [], True
    for step in range(steps):
        if truncated:
            world = derive_seed("training", seed, step)
            observation, _ = env.reset(seed=world)
            if hasattr(scheduler, "reset"):
                scheduler.reset(world)
        action = env.action_for(scheduler(env.problem) if len(env.problem) else [])
        pairs.append((observation, action))
        observation, _, _, truncated, _ = env.step(action)
    return Demonstrations(*map(np.stack, zip(*pairs, strict=True)))
