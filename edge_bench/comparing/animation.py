"""A policy at work, as a GIF."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from edge_bench import name_clashes
from edge_bench.comparing.evaluation import labelled
from edge_bench.comparing.policies import resolve
from edge_env import Agent, InputError
from edge_env.envs.single import EdgeInferenceEnv, EdgeNetworkEnv
from edge_env.epoch.problem import Scheduler
from edge_env.reading.files import replacing
from edge_env.scenarios.presets import ScenarioLike, load_scenario

_EPOCHS, _FRAME_MS = 24, 700


def animate(scenario: ScenarioLike, policy: Any, out: str | os.PathLike[str]) -> int:
    """Draw the first epochs of world 0: the scenario's `epochs`, or 24. Takes any policy that `evaluate` does.

    Returns the number of frames.
    """
    system = load_scenario(scenario)
    [(name, spec)] = labelled([policy])
    epochs = system.epochs or _EPOCHS
    frames = []

    def keep(frame: np.ndarray) -> None:
        frames.append(Image.fromarray(frame).quantize(64))

    homes = name_clashes.as_they_are()
    with name_clashes.ours():
        resolved = resolve(spec, system, homes=homes)
        player: Any = resolved.scheduler
        if player is None:
            raise InputError(f"policy {name} makes no decision in each epoch. Animate another, such as edf.")
        with resolved.evaluation():
            if not isinstance(player, Agent):
                player = _as_agent(player, EdgeNetworkEnv(system))
            player.play(system.replace(epochs=epochs + 1), 0, keep)
    with replacing(Path(out)) as file:
        frames[0].save(file, "GIF", save_all=True, append_images=frames[1:epochs], duration=_FRAME_MS, loop=0)
    return len(frames[:epochs])


def _as_agent(scheduler: Scheduler, env: EdgeInferenceEnv) -> Agent:
    if hasattr(scheduler, "reset"):
        scheduler.reset(0)
    return Agent(lambda _: env.action_for(scheduler(env.problem) if len(env.problem) else []), env)
