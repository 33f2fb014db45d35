"""Records what a scheduler does in an environment, for an agent to imitate."""

from typing import NamedTuple

import numpy as np

from edge_env.checks.errors import InputError, check_count
from edge_env.envs.single import single_env
from edge_env.epoch.problem import Scheduler
from edge_env.scenarios.presets import ScenarioLike, load_to_play
from edge_env.seeds import derive_seed
from edge_env.spaces.modes import Modes


class Demonstrations(NamedTuple):
    """A scheduler's decisions, with a leading axis of steps.

    Attributes:
        observations: What the environment showed before each decision.
        actions: The decision as scores: 1 for a row that was served, and -1 for any other.
    """

    observations: np.ndarray
    actions: np.ndarray


def record(
    scheduler: Scheduler,
    scenario: ScenarioLike = "paper",
    steps: int = 2000,
    seed: int = 0,
    network: bool = False,
    *,
    trust: bool = False,
) -> Demonstrations:
    """Play a scheduler in training worlds, and record the environment's observations and actions.

    Args:
        scheduler: The teacher: a callable from a `Problem` to the rows to serve. If it has a method `reset(seed)`,
            that is called before each episode.
        scenario: A preset's name, a scenario file or a `Scenario`.
        steps: How many decisions to record, over as many episodes as that takes.
        seed: The seed from which the worlds are derived.
        network: Whether to use the spaces of `EdgeNetwork-v0` even where the scenario does not need them.
        trust: Whether a world function that the scenario's file names may run.

    Returns:
        The pair of `observations` and `actions`, each with a leading axis of steps. An action is 1 for a row that
        was served, and -1 for any other.
    """
    if not callable(scheduler):
        raise InputError(
            f"scheduler must be a function of a Problem, not {scheduler!r:.60}. "
            "edge_bench.scheduler(name, scenario) gives the one that a name stands for."
        )
    check_count("steps", steps)
    system = load_to_play(scenario, trust)
    env = single_env(system, Modes(network=network or system.is_network))
    observations = []
    actions = []
    needs_reset = True
    for step in range(steps):
        if needs_reset:
            world = derive_seed("training", seed, step)
            observation, _ = env.reset(seed=world)
            if hasattr(scheduler, "reset"):
                scheduler.reset(world)
        chosen = scheduler(env.problem) if len(env.problem) else []
        action = env.action_for(chosen)
        observations.append(observation)
        actions.append(action)
        observation, _, _, needs_reset, _ = env.step(action)
    return Demonstrations(np.stack(observations), np.stack(actions))
