"""Scheduling AI inference at the wireless edge, as a Gymnasium environment. Importing it registers the ids."""

import sys

import gymnasium

from edge_env import moved
from edge_env.checks.errors import InputError
from edge_env.envs.agent import Agent
from edge_env.epoch.observation import FEATURES, observe
from edge_env.epoch.packing import pack
from edge_env.epoch.problem import Problem
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs.profiles import load_profile
from edge_env.inputs.request_log import load_trace
from edge_env.scenarios.presets import PRESETS, load_scenario
from edge_env.scenarios.scenario import Scenario
from edge_env.simulation.rollout import run

__all__ = [
    "FEATURES",
    "Agent",
    "InputError",
    "LatencyProfile",
    "Problem",
    "Scenario",
    "load_profile",
    "load_scenario",
    "load_trace",
    "observe",
    "pack",
    "run",
]


def _register() -> None:
    ids = {f"EdgeInference-{name.title().replace('-', '')}-v0": name for name in PRESETS}
    arguments = {env_id: {"scenario": name} for env_id, name in ({"EdgeInference-v0": "paper"} | ids).items()}
    compact = {"action": "weights", "observation": "summary", "worlds": "training", "reward": "scaled"}
    for env_id, kwargs in (arguments | {"EdgeInferenceCompact-v0": {"scenario": "paper"} | compact}).items():
        gymnasium.register(
            env_id,
            entry_point="edge_env.envs.single:EdgeInferenceEnv",
            vector_entry_point="edge_env.envs.vector:EdgeInferenceVectorEnv",
            kwargs=kwargs,
        )


_register()
_moved = moved.MovedModules(__name__, moved.HOMES)
sys.meta_path.append(_moved)
__getattr__ = _moved.attribute
