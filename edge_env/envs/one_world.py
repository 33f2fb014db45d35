"""One environment in the shape of a vector environment, for the vector wrappers that an agent plays through.

A *batch* here is Gymnasium's: an observation or action for each of the vector's environments, which are its *places*.
"""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import concatenate, create_empty_array, iterate


def in_every_place(space: gym.Space, value: Any, count: int) -> Any:
    """Make a batch that holds `count` copies of one observation or action from this space."""
    batch: Any = create_empty_array(space, count)
    return concatenate(space, [value] * count, batch)


def first_of(batched_space: gym.Space, batch: Any) -> Any:
    """Take the observation or action in a batch's first place."""
    return next(iter(iterate(batched_space, batch)))


class OneWorld:
    """Stands in for a vector environment: every place shows the same single one, and the first place's action counts.

    Args:
        envs: The vector environment, whose spaces and other attributes it shows as its own.
        single: The environment that is really reset and stepped.
    """

    def __init__(self, envs: VectorEnv, single: gym.Env) -> None:
        self._envs = envs
        self._single = single

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """Reset the one environment.

        Args:
            seed: Its seed. Of a list of seeds, the first counts.
            options: Its options.

        Returns:
            Its observation and its info, repeated in every place.
        """
        if np.ndim(seed):
            seed = seed[0]
        observation, info = self._single.reset(seed=seed, options=options)
        return self._observations(observation), self._infos(info)

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """Step the one environment. It is never reset automatically.

        Args:
            actions: An action for each place, of which the first counts.

        Returns:
            Its observation, reward, terminated, truncated and info, each repeated in every place.
        """
        observation, reward, terminated, truncated, info = self._single.step(first_of(self._envs.action_space, actions))
        count = self._envs.num_envs
        return (
            self._observations(observation),
            np.full(count, reward),
            np.full(count, terminated),
            np.full(count, truncated),
            self._infos(info),
        )

    def __getattr__(self, name: str) -> Any:
        return getattr(self._envs, name)

    def _observations(self, observation: Any) -> Any:
        return in_every_place(self._single.observation_space, observation, self._envs.num_envs)

    def _infos(self, info: dict[str, Any]) -> dict[str, Any]:
        infos: dict[str, Any] = {}
        for place in range(self._envs.num_envs):
            infos = self._envs._add_info(infos, info, place)
        return infos
