"""A policy at work, as a GIF."""

import os
from pathlib import Path
from typing import Any

from PIL import Image

from edge_bench import names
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
    system, [(name, spec)], frames = load_scenario(scenario), labelled([policy]), []
    epochs = system.epochs or _EPOCHS
    with names.ours():
        player = resolve(spec, system).scheduler
        if player is None:
            raise InputError(f"policy {name} makes no decision in each epoch. Animate another, such as edf.")
        agent = player if isinstance(player, Agent) else _as_agent(player, EdgeNetworkEnv(system))  # type: ignore[arg-type]
        agent.play(
            system.replace(epochs=epochs + 1), 0, lambda frame: frames.append(Image.fromarray(frame).quantize(64))
        )
    with replacing(Path(out)) as file:
        frames[0].save(file, "GIF", save_all=True, append_images=frames[1:epochs], duration=_FRAME_MS, loop=0)
    return len(frames[:epochs])


def _as_agent(scheduler: Scheduler, env: EdgeInferenceEnv) -> Agent:
    if hasattr(scheduler, "reset"):
        scheduler.reset(0)
    return Agent(lambda _: env.action_for(scheduler(env.problem) if len(env.problem) else []), env)
