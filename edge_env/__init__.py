"""Scheduling AI inference at the wireless edge, as a Gymnasium environment. Importing it registers the ids."""

import sys

import gymnasium

from edge_env import moved
from edge_env.checks.errors import InputError
from edge_env.epoch.observation import FEATURES, observe
from edge_env.epoch.problem import Problem
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs.profiles import load_profile
from edge_env.inputs.request_log import load_trace
from edge_env.scenarios.presets import PRESETS, load_scenario
from edge_env.scenarios.scenario import Scenario
from edge_env.simulation.rollout import run

__all__ = [
    "FEATURES",
    "InputError",
    "LatencyProfile",
    "Problem",
    "Scenario",
    "load_profile",
    "load_scenario",
    "load_trace",
    "observe",
    "run",
]


def _register() -> None:
    ids = {f"EdgeInference-{name.title().replace('-', '')}-v0": name for name in PRESETS}
    for env_id, name in ({"EdgeInference-v0": "paper"} | ids).items():
        gymnasium.register(
            env_id,
            entry_point="edge_env.envs.single:EdgeInferenceEnv",
            vector_entry_point="edge_env.envs.vector:EdgeInferenceVectorEnv",
            kwargs={"scenario": name},
        )


_register()
_moved = moved.MovedModules(__name__, moved.HOMES)
sys.meta_path.append(_moved)
__getattr__ = _moved.attribute
