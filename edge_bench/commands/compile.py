"""`edge-bench compile`: fill the cache of machine code ahead of time, for an image or a cluster's machines.

A function is compiled when it is first called. So this plays tiny scenarios in every way that a user can.
"""

import time
import warnings
from argparse import Namespace
from itertools import product
from pathlib import Path
from typing import Any

import gymnasium as gym

import agents
import baselines
import edge_env
from edge_bench.comparing.built_in import BUILT_IN
from edge_bench.comparing.evaluation import evaluate
from edge_bench.output import terminal
from edge_env import InputError, Scenario
from edge_env.machine.cache import cache_folder
from edge_env.spaces.modes import ACTIONS, OBSERVATIONS

_EPOCHS = 3
"""The length of each tiny world: enough for tasks to arrive, wait and be served."""
_PRESET_OF_ID = {"EdgeInference-v0": "paper", "EdgeNetwork-v0": "three-cells"}
"""A scenario for each family of environments. Other scenarios differ in their numbers, and run the same code."""
_SLOW_TO_TUNE = ("index", "packed-index")
"""These are not played by name, which would tune them. Their code is run with arbitrary weights instead."""


def main(arguments: Namespace) -> None:
    """Compile whatever the cache lacks, and say where the cache is and how long that took.

    Args:
        arguments: The parsed command line.
    """
    folders = _cache_folders()
    started = time.perf_counter()
    with terminal.status() as announce, warnings.catch_warnings(action="ignore", category=UserWarning):
        announce("compiling the environments")
        for env_id, preset in _PRESET_OF_ID.items():
            _play_every_mode(env_id, _tiny(preset))
            _draw_a_frame(env_id, _tiny(preset))
        announce("compiling the wrappers")
        _play_the_wrappers()
        announce("compiling the schedulers")
        for env_id, preset in _PRESET_OF_ID.items():
            _play_every_scheduler(env_id, _tiny(preset))
        _call_the_functions_of_one_problem()
        announce("compiling the devices")
        _play_with_devices()
    print(f"Everything is compiled, after {time.perf_counter() - started:.1f} s. The machine code is in:")
    for folder in folders:
        print(f"  {folder}")


def _cache_folders() -> list[Path]:
    """The folders that keep the machine code of the three packages that have any."""
    folders = []
    for function_of_a_package in (edge_env.run, baselines.tree_search, agents.load):
        folder = cache_folder(function_of_a_package)
        if folder is None:
            raise InputError("no cache folder is writable, so nothing would be kept. Set NUMBA_CACHE_DIR to one.")
        if folder not in folders:
            folders.append(folder)
    return folders


def _tiny(preset: str) -> Scenario:
    return edge_env.load_scenario(preset, epochs=_EPOCHS)


def _play_every_mode(env_id: str, scenario: Scenario) -> None:
    """Step a single and a vector environment with each kind of action and of observation."""
    for action, observation in product(ACTIONS, OBSERVATIONS):
        keys: dict[str, Any] = {"scenario": scenario, "action": action, "observation": observation}
        _play_at_random(gym.make(env_id, **keys))
        _play_at_random(gym.make_vec(env_id, num_envs=2, **keys))


def _draw_a_frame(env_id: str, scenario: Scenario) -> None:
    with gym.make(env_id, scenario=scenario, render_mode="rgb_array") as env:
        env.reset(seed=0)
        env.render()


def _play_the_wrappers() -> None:
    for wrapper in (agents.IndexWeights, agents.PickOne):
        _play_at_random(wrapper(gym.make("EdgeInference-v0")))


def _play_at_random(env: Any) -> None:
    """Take a few steps in a single or a vector environment, and close it."""
    env.action_space.seed(0)
    env.reset(seed=0)
    for _ in range(_EPOCHS):
        env.step(env.action_space.sample())
    env.close()


def _play_every_scheduler(env_id: str, scenario: Scenario) -> None:
    policies: list[Any] = [name for name in BUILT_IN if name not in _SLOW_TO_TUNE]
    with gym.make(env_id, scenario=scenario, action="weights") as env:
        env.action_space.seed(0)
        policies.append(baselines.PackedIndex(env.action_space.sample()))
    evaluate(scenario, policies, seeds=1)


def _play_with_devices() -> None:
    """Play a world function whose devices have no places, so that those are drawn too, and a log that names devices."""

    def two_devices(*_: object) -> edge_env.World:
        return edge_env.World(arrival=[0, 0], device=[0, 1])

    evaluate(_tiny("three-cells").replace(world=two_devices), ["tree-search"], seeds=1)
    logged = _tiny("paper").replace(trace={"time_s": [0, 0.1], "ue": [1, 2]}, trace_columns={"device": "ue"})
    edge_env.run(baselines.tree_search, logged, seed=0)


def _call_the_functions_of_one_problem() -> None:
    """Call what users and training call on a `Problem`, but no built-in scheduler does."""
    env: Any = gym.make("EdgeInference-v0").unwrapped
    env.reset(seed=0)
    baselines.greedy_exits(env.problem)
    network: Any = agents.load("paper")
    network.log_values(env.problem)
