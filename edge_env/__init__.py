"""Scheduling AI inference at the wireless edge, as a Gymnasium environment. Importing it registers the ids."""

import sys
from importlib.util import find_spec
from typing import Any

import gymnasium

from edge_env import moved
from edge_env.checks.errors import InputError
from edge_env.envs.agent import Agent
from edge_env.epoch.problem import Problem
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs.profiles import load_profile
from edge_env.inputs.request_log import load_trace
from edge_env.scenarios.presets import NETWORK_PRESETS, PRESETS, ScenarioLike, load_scenario
from edge_env.scenarios.scenario import Scenario
from edge_env.search.packing import pack
from edge_env.simulation.rollout import run
from edge_env.spaces.features import FEATURES, observe
from edge_env.spaces.network_features import NETWORK_FEATURES, observe_network

__all__ = [
    "FEATURES",
    "NETWORK_FEATURES",
    "Agent",
    "InputError",
    "LatencyProfile",
    "Problem",
    "Scenario",
    "load_profile",
    "load_scenario",
    "load_trace",
    "observe",
    "observe_network",
    "pack",
    "parallel_env",
    "run",
]


def parallel_env(scenario: ScenarioLike = "three-cells", **keys: Any) -> Any:
    """A PettingZoo `ParallelEnv` with an agent for each server. It takes `gym.make`'s keys, and `reward="own"`."""
    if find_spec("pettingzoo") is None:
        raise InputError('parallel_env needs PettingZoo: run pip install ".[pettingzoo]" in the project\'s folder.')
    from edge_env.envs.parallel import ServersEnv

    return ServersEnv(scenario, **keys)


def _register() -> None:
    def register(family: str, variant: str, scenario: str, **arguments: str) -> None:
        gymnasium.register(
            f"{family}{variant}-v0",
            entry_point=f"edge_env.envs.single:{family}Env",
            vector_entry_point=f"edge_env.envs.vector:{family}VectorEnv",
            kwargs={"scenario": scenario, **arguments},
        )

    register("EdgeInference", "", "paper")
    register("EdgeNetwork", "", "three-cells")
    for name in PRESETS:
        register(
            "EdgeNetwork" if name in NETWORK_PRESETS else "EdgeInference", f"-{name.title().replace('-', '')}", name
        )
    register(
        "EdgeInference", "Compact", "paper", action="weights", observation="summary", worlds="training", reward="scaled"
    )


_register()
sys.meta_path.append(moved.OLD_PATHS)
__getattr__ = moved.OLD_PATHS.attributes_of(__name__)
