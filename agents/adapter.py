"""The native vector environment as a Stable-Baselines3 `VecEnv`."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from edge_env import Scenario
from edge_env.dynamics import COUNTS
from edge_env.seeds import derive_seed
from edge_env.vector import EdgeInferenceVectorEnv

_WIDE = 100.0
"""PPO clips its samples to the action space, which would tie scores and decline tasks; so it sees a wide one."""


def squash(scores: np.ndarray) -> np.ndarray:
    """Into (-1, 1), keeping the order even in float32."""
    return scores / (1 + np.abs(scores))


class TrainingEnvs(VecEnv):
    """Rewards `-loss_penalty` for each lost task: the same optimum as counting completions, with less noise."""

    def __init__(self, scenario: Scenario, envs: int, loss_penalty: float = 1.0) -> None:
        self.envs = EdgeInferenceVectorEnv(envs, scenario, reward="missed", autoreset_mode=AutoresetMode.SAME_STEP)
        self.counts = dict.fromkeys(COUNTS, 0)
        self._loss_penalty = loss_penalty
        scores = spaces.Box(-_WIDE, _WIDE, self.envs.single_action_space.shape, np.float32)
        super().__init__(envs, self.envs.single_observation_space, scores)

    def reset(self) -> np.ndarray:
        # Stable-Baselines3 hands out the seeds 0, 1, 2..., whose worlds belong to evaluation.
        first = self._seeds[0]
        seeds = None if first is None else [derive_seed("training", first, env) for env in range(self.num_envs)]
        self._reset_seeds()
        return self.envs.reset(seed=seeds)[0]

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, truncated, info = self.envs.step(squash(self._actions))
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for env in np.flatnonzero(truncated):
            infos[env] = {"TimeLimit.truncated": True, "terminal_observation": info["final_obs"][env]}
        for name in COUNTS:
            self.counts[name] += int(info[name].sum() + (info["final_info"][name].sum() if truncated.any() else 0))
        return observations, (self._loss_penalty * rewards).astype(np.float32), truncated, infos

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise NotImplementedError("The environments share one simulator, and have no attributes of their own.")

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        raise NotImplementedError("The environments share one simulator, and have no methods of their own.")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
