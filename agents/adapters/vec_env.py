"""Native vector environments as one Stable-Baselines3 `VecEnv`."""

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
"""PPO clips its samples to the action space, so in our training it sees a wide one."""


def make_vec_env(id: str, n_envs: int = 1, *, seed: int | None = None, **keys: Any) -> VecEnv:
    """The native vector environment, for Stable-Baselines3. It plays training worlds, and takes `gym.make`'s keys."""
    own: dict[str, Any] = {"worlds": "training"} | keys | {"autoreset_mode": "same-step"}
    native = gym.make_vec(id, n_envs, "vector_entry_point", **own)
    if not isinstance(native, EdgeInferenceVectorEnv):
        raise InputError(f"{id} is no id of edge_env. Use Stable-Baselines3's own make_vec_env for it.")
    envs = NativeEnvs([native])
    if seed is not None:
        envs.seed(seed)
    return VecMonitor(envs)


class NativeEnvs(VecEnv):
    """Its `parts` have the same spaces, and reset in the step that ends an episode."""

    _has_infos = True

    def __init__(self, parts: Sequence[EdgeInferenceVectorEnv]) -> None:
        self.parts, ends = parts, np.cumsum([part.num_envs for part in parts])
        self._starts = ends[:-1]
        super().__init__(int(ends[-1]), parts[0].single_observation_space, parts[0].single_action_space)

    def reset(self) -> np.ndarray:
        seeds, options = iter(self._seeds), self._options[0]
        if any(other != options for other in self._options):
            raise InputError("the environments share a scenario, so give all of them the same options.")
        self._reset_seeds()
        self._reset_options()
        starts = [part.reset(seed=list(islice(seeds, part.num_envs)), options=options) for part in self.parts]
        self.reset_infos = [own for _, info in starts for own in _one_by_one(info)]
        return np.concatenate([self._shaped(observations) for observations, _ in starts])

    def _shaped(self, observations: np.ndarray) -> np.ndarray:
        return observations.reshape(-1, *self.observation_space.shape or ())

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = np.split(actions, self._starts)

    def step_wait(self) -> VecEnvStepReturn:
        steps, infos = [], []
        for part, actions in zip(self.parts, self._actions, strict=True):
            observations, rewards, _, truncated, info = part.step(actions.reshape(part.action_space.shape or ()))
            steps.append((self._shaped(observations), rewards.astype(np.float32), truncated))
            own = _one_by_one(info) if self._has_infos else [{} for _ in truncated]
            if "final_info" in info:
                for env, last in enumerate(_one_by_one(info["final_info"])):
                    if truncated[env]:
                        [final] = self._shaped(info["final_obs"][env])
                        own[env] = last | {"TimeLimit.truncated": True, "terminal_observation": final}
            infos += own
        observations, rewards, truncated = map(np.concatenate, zip(*steps, strict=True))
        return observations, rewards, truncated, infos

    def close(self) -> None:
        for part in self.parts:
            part.close()

    def get_images(self) -> list[Any]:
        return [frame for part in self.parts for frame in part.render() or ()]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        parts = self._starts.searchsorted(list(self._get_indices(indices)), side="right")
        return [getattr(self.parts[part], attr_name) for part in parts]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if len(set(self._get_indices(indices))) < self.num_envs:
            raise NotImplementedError("The environments share a simulator, so set an attribute for all of them.")
        for part in self.parts:
            setattr(part, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        raise NotImplementedError("The environments share a simulator, and have no methods of their own.")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _one_by_one(info: dict[str, Any]) -> list[dict[str, Any]]:
    names = [name for name in info if not name.startswith(("_", "final_"))]
    return [dict(zip(names, own, strict=True)) for own in zip(*(info[name].tolist() for name in names), strict=True)]


class TrainingEnvs(NativeEnvs):
    """A group of `twins` environments for each scenario, which all play the same worlds, with values as actions.

    The reward is `-loss_penalty` for each lost task: the same optimum as counting completions, with less noise.
    """

    _has_infos = False

    def __init__(self, scenarios: Sequence[Scenario], twins: int, loss_penalty: float, context: bool = False) -> None:
        """With `context`, or for a network, rows have the network's features; all routes' stand in one list."""
        kind = EdgeNetworkVectorEnv if context or any(own.is_network for own in scenarios) else EdgeInferenceVectorEnv
        arguments: dict[str, Any] = {"action": "values", "worlds": "training", "reward": "missed", "threads": 1}
        super().__init__(
            [
                kind(twins * len(list(equal)), scenario, autoreset_mode="same-step", **arguments)
                for scenario, equal in groupby(scenarios)
            ]
        )
        self._twins, self._loss_penalty = twins, loss_penalty
        own: Any = self.parts[0].single_observation_space
        self.observation_space = spaces.Box(*(end.reshape(-1, own.shape[-1]) for end in (own.low, own.high)))
        self.action_space = spaces.Box(-WIDE, WIDE, (own.low.size // own.shape[-1],), np.float32)

    def reset(self) -> np.ndarray:
        first = secrets.randbits(32) if self._seeds[0] is None else self._seeds[0]
        self._seeds = [first + env // self._twins for env in range(self.num_envs)]
        return super().reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, truncated, infos = super().step_wait()
        return observations, self._loss_penalty * rewards, truncated, infos
