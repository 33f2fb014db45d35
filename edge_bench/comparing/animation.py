"""A policy at work, as a GIF."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from edge_bench.comparing.labels import is_group, labelled
from edge_bench.comparing.policies import resolve
from edge_bench.comparing.rollouts import Policy
from edge_env import Agent, InputError, Scenario
from edge_env.envs.single import EdgeInferenceEnv, EdgeNetworkEnv
from edge_env.epoch.problem import Scheduler
from edge_env.own_code import name_clashes
from edge_env.reading.files import replacing
from edge_env.scenarios.presets import ScenarioLike, load_to_play
from edge_env.simulation.rollout import Player

_EPOCHS = 24
"""How many epochs are drawn if the scenario does not set `epochs`."""
_FRAME_MS = 700
"""For how long each epoch is shown."""
_COLOURS = 64
"""How many colours a frame's palette has. More would make the file larger."""
_WORLD = 0
"""The seed of the world that is drawn."""


def animate(scenario: ScenarioLike, policy: Any, out: str | os.PathLike[str], *, trust: bool = False) -> int:
    """Draw a policy at work in the world of seed 0, with a frame for each epoch.

    Args:
        scenario: A preset's name, a TOML file's path, a `Scenario` or a dict of its keys. Its `epochs` say how many
            epochs to draw; 24 if they are not set.
        policy: Any one that `evaluate` takes, if it decides in each epoch. `fifo`, `static-batch` and
            `hindsight-bound` do not. Nor can a `Player` that is not an `Agent` be drawn.
        out: The GIF file to write.
        trust: Whether a world function that the scenario's file names may run.

    Returns:
        The number of frames.
    """
    system = load_to_play(scenario, trust)
    if is_group(policy):
        raise InputError("only one policy can be animated. Choose one of the list.")
    [(name, spec)] = labelled([policy])
    homes = name_clashes.as_they_are()
    with name_clashes.ours():
        resolved = resolve(spec, system, homes=homes)
        if resolved.scheduler is None:
            raise InputError(f"policy {name} makes no decision in each epoch. Animate another, such as edf.")
        if isinstance(resolved.scheduler, Player) and not isinstance(resolved.scheduler, Agent):
            raise InputError(
                f"policy {name} plays its worlds by itself, so its epochs cannot be drawn. "
                "Animate a function of a Problem, or an edge_env.Agent."
            )
        frames = _draw_frames(resolved, system, epochs=system.epochs or _EPOCHS)
    with replacing(Path(out)) as file:
        frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=_FRAME_MS, loop=0)
    return len(frames)


def _draw_frames(policy: Policy, scenario: Scenario, epochs: int) -> list[Image.Image]:
    """Play the world, and return the pictures of its first epochs."""
    frames = []

    def keep(frame: np.ndarray) -> None:
        frames.append(Image.fromarray(frame).quantize(_COLOURS))

    player: Any = policy.scheduler
    with policy.evaluation():
        if not isinstance(player, Agent):
            player = _as_agent(player, EdgeNetworkEnv(scenario))
        player.play(scenario.replace(epochs=epochs + 1), _WORLD, keep)
    return frames[:epochs]


def _as_agent(scheduler: Scheduler, env: EdgeInferenceEnv) -> Agent:
    """Let a scheduler play through an environment, since only an environment draws frames."""

    def act(observation: np.ndarray) -> np.ndarray:
        if not len(env.problem):
            return env.action_for([])
        return env.action_for(scheduler(env.problem))

    if hasattr(scheduler, "reset"):
        scheduler.reset(_WORLD)
    return Agent(act, env)
