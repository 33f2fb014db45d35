"""Native vector environments as one Stable-Baselines3 `VecEnv`.

Gymnasium's vector environments give one info of arrays, and take seeds in `reset`. Stable-Baselines3 wants an info for
each environment, takes seeds beforehand, and looks for an episode's last observation in its info.
"""

import secrets
from collections.abc import Sequence
from itertools import groupby, islice
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnv, VecMonitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from edge_env import InputError, Scenario
from edge_env.envs.vector import EdgeInferenceVectorEnv, EdgeNetworkVectorEnv

WIDE = 100.0
"""The bound of the action space in our own training. It is wide because PPO clips its samples to that space."""


def make_vec_env(id: str, n_envs: int = 1, *, seed: int | None = None, **keys: Any) -> VecEnv:
    """Make a Stable-Baselines3 `VecEnv` that steps all its environments in one compiled call.

    By default it plays training worlds: whatever the seed, its episodes are none of those that evaluation uses.

    Args:
        id: One of our environments' ids, such as "EdgeInference-v0".
        n_envs: How many environments run side by side.
        seed: The first environment's seed at the next reset. The others count up from it.
        **keys: Scenario keys and other arguments, such as `trust`, as for `gym.make`.

    Returns:
        A `VecEnv` inside a `VecMonitor`, which logs the episodes' returns.
    """
    arguments: dict[str, Any] = {"worlds": "training"} | keys | {"autoreset_mode": "same-step"}
    native = gym.make_vec(id, n_envs, "vector_entry_point", **arguments)
    if not isinstance(native, EdgeInferenceVectorEnv):
        raise InputError(f"{id} is no id of edge_env. Use Stable-Baselines3's own make_vec_env for it.")
    envs = NativeEnvs([native])
    if seed is not None:
        envs.seed(seed)
    return VecMonitor(envs)


class NativeEnvs(VecEnv):
    """One or more native vector environments, side by side as one `VecEnv`.

    Args:
        parts: Vector environments with the same spaces, and with `autoreset_mode="same-step"`.
    """

    _has_infos = True
    """Whether infos hold each step's counts of tasks. If not, an info is empty unless its episode has ended."""

    def __init__(self, parts: Sequence[EdgeInferenceVectorEnv]) -> None:
        self.parts = parts
        ends = np.cumsum([part.num_envs for part in parts])
        self._starts = ends[:-1]
        """The index at which each part's environments start, from the second part on."""
        super().__init__(int(ends[-1]), parts[0].single_observation_space, parts[0].single_action_space)

    def reset(self) -> np.ndarray:
        """Start an episode in every environment, with any seeds and options that were set since the last reset.

        Returns:
            Each environment's first observation.
        """
        seeds = iter(self._seeds)
        options = self._options[0]
        if any(other != options for other in self._options):
            raise InputError("the environments share a scenario, so give all of them the same options.")
        self._reset_seeds()
        self._reset_options()

        observations = []
        self.reset_infos = []
        for part in self.parts:
            part_observations, info = part.reset(seed=list(islice(seeds, part.num_envs)), options=options)
            observations.append(self._shaped(part_observations))
            self.reset_infos += _info_by_env(info)
        return np.concatenate(observations)

    def step_async(self, actions: np.ndarray) -> None:
        """Take the actions that `step_wait` will play.

        Args:
            actions: One for each environment.
        """
        self._actions = np.split(actions, self._starts)

    def step_wait(self) -> VecEnvStepReturn:
        """Play one epoch in every environment.

        Returns:
            For each environment: the observation, the reward, whether its episode ended, and the info. After an
            episode's end, the observation is the next episode's first.
        """
        observations = []
        rewards = []
        ended = []
        infos = []
        for part, actions in zip(self.parts, self._actions, strict=True):
            part_actions = actions.reshape(part.action_space.shape or ())
            part_observations, part_rewards, _, truncated, info = part.step(part_actions)
            observations.append(self._shaped(part_observations))
            rewards.append(part_rewards.astype(np.float32))
            ended.append(truncated)
            infos += self._step_infos(info, truncated)
        return np.concatenate(observations), np.concatenate(rewards), np.concatenate(ended), infos

    def close(self) -> None:
        """Close every part."""
        for part in self.parts:
            part.close()

    def get_images(self) -> list[Any]:
        """Render the environments.

        Returns:
            A frame for each, or none without a `render_mode`.
        """
        return [frame for part in self.parts for frame in part.render() or ()]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Read an attribute.

        Args:
            attr_name: The attribute's name.
            indices: The environments to ask; by default all.

        Returns:
            For each of them, the attribute of the part that it belongs to.
        """
        parts = self._starts.searchsorted(list(self._get_indices(indices)), side="right")
        return [getattr(self.parts[part], attr_name) for part in parts]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set an attribute of every part.

        Args:
            attr_name: The attribute's name.
            value: Its new value.
            indices: None, or all environments. A subset is refused, since they share a simulator.
        """
        if len(set(self._get_indices(indices))) < self.num_envs:
            raise NotImplementedError("The environments share a simulator, so set an attribute for all of them.")
        for part in self.parts:
            setattr(part, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        """Refuse to call a method of single environments, since there are none.

        Args:
            method_name: The method that `VecEnv` would call.
            *args: Its arguments.
            indices: The environments to call it on.
            **kwargs: Its keyword arguments.

        Raises:
            NotImplementedError: Always.
        """
        raise NotImplementedError("The environments share a simulator, and have no methods of their own.")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """Say whether environments have a wrapper, which native ones never do.

        Args:
            wrapper_class: The wrapper to look for.
            indices: The environments to ask; by default all.

        Returns:
            False for each of them.
        """
        return [False for _ in self._get_indices(indices)]

    def _shaped(self, observations: np.ndarray) -> np.ndarray:
        """Reshape a part's observations, or a single one, to (environments, *observation_space.shape)."""
        return observations.reshape(-1, *self.observation_space.shape or ())

    def _step_infos(self, info: dict[str, Any], truncated: np.ndarray) -> list[dict[str, Any]]:
        """An info for each environment of a part. Where an episode ended, it is of that episode's last step."""
        infos = _info_by_env(info) if self._has_infos else [{} for _ in range(len(truncated))]
        if "final_info" in info:
            final_infos = _info_by_env(info["final_info"])
            for env in np.flatnonzero(truncated):
                [final_observation] = self._shaped(info["final_obs"][env])
                infos[env] = final_infos[env] | {"TimeLimit.truncated": True, "terminal_observation": final_observation}
        return infos


def _info_by_env(info: dict[str, Any]) -> list[dict[str, Any]]:
    """Turn Gymnasium's one info of arrays into an info for each environment, without its masks and final values."""
    names = [name for name in info if not name.startswith(("_", "final_"))]
    columns = [info[name].tolist() for name in names]
    return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]


class TrainingEnvs(NativeEnvs):
    """The environments of our own PPO, whose action is the log of each task's value.

    They come in groups of *twins*, which have the same seed and so meet the same tasks and channels.

    The reward is `-loss_penalty` for each lost task, which has the same optimum as counting completions and less noise.
    An observation lists the rows of all routes one below the other, so that scenarios with different routes can share
    a space.

    Args:
        scenarios: One for each group. Their observations must all have the same number of rows.
        twins: How many environments a group has.
        loss_penalty: What each lost task takes off the reward.
        context: Whether rows have the `NETWORK_FEATURES` even if no scenario is a network.
    """

    _has_infos = False

    def __init__(self, scenarios: Sequence[Scenario], twins: int, loss_penalty: float, context: bool = False) -> None:
        has_network_features = context or any(scenario.is_network for scenario in scenarios)
        vector_env = EdgeNetworkVectorEnv if has_network_features else EdgeInferenceVectorEnv
        parts = []
        for scenario, equal_groups in groupby(scenarios):  # Neighbours with one scenario step in one compiled call.
            part = vector_env(
                num_envs=twins * len(list(equal_groups)),
                scenario=scenario,
                action="values",
                reward="missed",
                worlds="training",
                autoreset_mode="same-step",
                threads=1,
            )
            parts.append(part)
        super().__init__(parts)
        self._twins = twins
        self._loss_penalty = loss_penalty

        native_space: Any = parts[0].single_observation_space
        features = native_space.shape[-1]
        low = native_space.low.reshape(-1, features)
        high = native_space.high.reshape(-1, features)
        self.observation_space = spaces.Box(low, high)
        self.action_space = spaces.Box(-WIDE, WIDE, (len(low),), np.float32)

    def reset(self) -> np.ndarray:
        """Start an episode in every environment, with one seed for each group of twins.

        Returns:
            Each environment's first observation.
        """
        first_seed = self._seeds[0]
        if first_seed is None:
            first_seed = secrets.randbits(32)
        self._seeds = [first_seed + env // self._twins for env in range(self.num_envs)]
        return super().reset()

    def step_wait(self) -> VecEnvStepReturn:
        """Play one epoch in every environment.

        Returns:
            What `NativeEnvs.step_wait` does, with the rewards scaled by `loss_penalty`.
        """
        observations, rewards, ended, infos = super().step_wait()
        return observations, self._loss_penalty * rewards, ended, infos
