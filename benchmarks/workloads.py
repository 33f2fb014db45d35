"""The work that `against.py` times. It uses only the first release's public interface, so that any commit can run it.

As a program, it reads the name of a workload from each line of its input, runs it, and prints its seconds of CPU.
"""

import sys
import time
from collections.abc import Callable
from functools import cache, partial
from itertools import cycle, islice
from typing import Any

import gymnasium as gym

import baselines
import edge_env

Work = Callable[[], object]
ID = "EdgeInference-v0"


def stepper(env: Any, steps: int) -> Work:
    """The work of so many steps, resets included. The actions are random, and are drawn beforehand."""
    is_vector = hasattr(env, "num_envs")
    different_actions = 50 if is_vector else 2000
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(min(steps, different_actions))]
    env.reset(seed=0)

    def step_single() -> None:
        for action in islice(cycle(actions), steps):
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    def step_vector() -> None:
        for action in islice(cycle(actions), steps):
            env.step(action)

    return step_vector if is_vector else step_single


WORKLOADS: dict[str, Callable[[], Work]] = {
    "one environment": lambda: stepper(gym.make(ID), 16_000),
    "256 environments on one thread": lambda: stepper(gym.make_vec(ID, 256, threads=1), 402),
    "a tree-search run": lambda: partial(edge_env.run, baselines.tree_search, edge_env.Scenario(epochs=16_000), 0),
}
"""Each sets its work up, and returns it."""


@cache
def _set_up(name: str) -> Work:
    return WORKLOADS[name]()


if __name__ == "__main__":
    for line in sys.stdin:
        work = _set_up(line.strip())
        began = time.process_time()
        work()
        print(time.process_time() - began, flush=True)
