"""Scheduling AI inference at the wireless edge, as a Gymnasium environment.

Importing this package registers the ids, such as `EdgeInference-v0`, for `gym.make` and `gym.make_vec`.

- `Scenario` and `load_scenario` say which system is simulated. A function that returns a `World` adds a mechanism.
- A scheduler is a function from a `Problem` to the tasks to serve, and `run` plays one through a world.
- `Agent` lets a policy that was trained on an environment be played in the same way.

To read the code, start at `simulation/dynamics.py`. Each folder's `__init__.py` says what is in it.
"""

import sys
from importlib.util import find_spec
from typing import Any

import gymnasium

from edge_env import moved
from edge_env.checks.errors import InputError, missing_extra
from edge_env.envs.agent import Agent
from edge_env.epoch.problem import Problem
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs.profiles import load_profile
from edge_env.inputs.request_log import load_trace
from edge_env.own_worlds.world import World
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
    "World",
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
    """Make a PettingZoo environment in which each server is an agent, which sees and scores its own offers.

    Args:
        scenario: A preset's name, a TOML file's path, a `Scenario`, or a dict of scenario keys.
        **keys: Arguments of `EdgeNetworkEnv`, and scenario keys. With `reward="own"`, each agent gets the tasks that
            its server completed, instead of the whole network's reward. `trust=True` lets a world function run
            that the scenario's file names.

    Returns:
        A `ParallelEnv` whose agents are named `server_0`, `server_1` and so on.

    Raises:
        InputError: If PettingZoo is not installed, or an argument is bad.
    """
    if find_spec("pettingzoo") is None:
        raise missing_extra("parallel_env needs PettingZoo", "pettingzoo")
    from edge_env.envs.parallel import ServersEnv

    return ServersEnv(scenario, **keys)


def _register(family: str, variant: str, **arguments: str) -> None:
    """Register one id, for both the single and the vector environment of this family."""
    gymnasium.register(
        f"{family}{variant}-v0",
        entry_point=f"edge_env.envs.single:{family}Env",
        vector_entry_point=f"edge_env.envs.vector:{family}VectorEnv",
        kwargs=arguments,
    )


def _register_all() -> None:
    """Register each family's default, an id for each preset, and the compact environment for stock learners."""
    _register("EdgeInference", "", scenario="paper")
    _register("EdgeNetwork", "", scenario="three-cells")
    for name in PRESETS:
        family = "EdgeNetwork" if name in NETWORK_PRESETS else "EdgeInference"
        camel_case = name.title().replace("-", "")
        _register(family, f"-{camel_case}", scenario=name)
    _register(
        "EdgeInference",
        "Compact",
        scenario="paper",
        action="weights",
        observation="summary",
        worlds="training",
        reward="scaled",
    )


_register_all()
sys.meta_path.append(moved.OLD_PATHS)
__getattr__ = moved.OLD_PATHS.attributes_of(__name__)
