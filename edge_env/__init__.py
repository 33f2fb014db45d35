"""Scheduling AI inference at the wireless edge, as a Gymnasium environment. Importing it registers the ids."""

import gymnasium

from edge_env.errors import InputError
from edge_env.observation import FEATURES, observe
from edge_env.presets import PRESETS, load_scenario
from edge_env.problem import Problem
from edge_env.profile import LatencyProfile
from edge_env.profile_sources import load_profile
from edge_env.rollout import run
from edge_env.scenario import Scenario
from edge_env.trace import load_trace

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
            entry_point="edge_env.env:EdgeInferenceEnv",
            vector_entry_point="edge_env.vector:EdgeInferenceVectorEnv",
            kwargs={"scenario": name},
        )


_register()
