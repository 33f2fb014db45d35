"""Native vector environments as one Stable-Baselines3 `VecEnv`, whose action is the log of each task's value."""

import secrets
from collections.abc import Sequence
from itertools import groupby, islice
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from edge_env import Scenario
from edge_env.envs.vector import EdgeInferenceVectorEnv
from edge_env.simulation.packing import pack_all
from edge_env.simulation.seeds import derive_seed

_WIDE = 100.0
"""PPO clips its samples to the action space, so it sees a wide one."""


class TrainingEnvs(VecEnv):
    """A group of `twins` environments for each scenario, which all play the same worlds.

    The reward is `-loss_penalty` for each lost task: the same optimum as counting completions, with less noise.
    """

    def __init__(self, scenarios: Sequence[Scenario], twins: int, loss_penalty: float) -> None:
        self._parts = [
            EdgeInferenceVectorEnv(
                twins * len(list(equal)), scenario, reward="missed", autoreset_mode=AutoresetMode.SAME_STEP, threads=1
            )
            for scenario, equal in groupby(scenarios)
        ]
        self._starts = np.cumsum([part.num_envs for part in self._parts])[:-1]
        self._twins, self._loss_penalty = twins, loss_penalty
        values = spaces.Box(-_WIDE, _WIDE, self._parts[0].single_action_space.shape, np.float32)
        super().__init__(twins * len(scenarios), self._parts[0].single_observation_space, values)

    def reset(self) -> np.ndarray:
        # Stable-Baselines3 hands out the seeds 0, 1, 2..., whose worlds belong to evaluation.
        first = secrets.randbits(32) if self._seeds[0] is None else self._seeds[0]
        self._reset_seeds()
        seeds = (derive_seed("training", first, env // self._twins) for env in range(self.num_envs))
        return np.concatenate([part.reset(seed=list(islice(seeds, part.num_envs)))[0] for part in self._parts])

    def step_async(self, actions: np.ndarray) -> None:
        self._log_values = np.split(actions, self._starts)

    def step_wait(self) -> VecEnvStepReturn:
        steps, infos = [], []
        for part, log_values in zip(self._parts, self._log_values, strict=True):
            observations, rewards, _, truncated, info = part.step(pack_all(part.simulator, log_values))
            steps.append((observations, self._loss_penalty * rewards.astype(np.float32), truncated))
            infos += [
                {"TimeLimit.truncated": True, "terminal_observation": info["final_obs"][env]} if ended else {}
                for env, ended in enumerate(truncated.tolist())
            ]
        observations, rewards, truncated = map(np.concatenate, zip(*steps, strict=True))
        return observations, rewards, truncated, infos

    def close(self) -> None:
        for part in self._parts:
            part.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        parts = self._starts.searchsorted(list(self._get_indices(indices)), side="right")
        return [getattr(self._parts[part], attr_name) for part in parts]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise NotImplementedError("The environments share a simulator, and have no attributes of their own.")

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        raise NotImplementedError("The environments share a simulator, and have no methods of their own.")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
