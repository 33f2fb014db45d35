"""The native vector environment: many worlds in one compiled call."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from edge_env.checks.errors import InputError, check_count, unknown
from edge_env.checks.limits import MAX_ENVS
from edge_env.envs import interface
from edge_env.epoch.problem import Problem
from edge_env.scenarios.keys import GYMNASIUM_EPOCHS
from edge_env.scenarios.presets import ScenarioLike, load_scenario
from edge_env.simulation.dynamics import COUNTS
from edge_env.simulation.seeds import episode_seed
from edge_env.simulation.simulator import Simulator


class EdgeInferenceVectorEnv(VectorEnv):
    """After `reset(seed=s)`, environment i is the single environment seeded s + i, in this episode and later ones."""

    metadata = interface.METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    _viewers: Sequence[Any] = ()  # Gymnasium may close an environment whose constructor raised.

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "paper",
        *,
        render_mode: str | None = None,
        reward: str = "completed",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        max_episode_steps: int | None = None,
        disable_env_checker: bool | None = None,  # make_vec hands it on; vector environments have no checker
        **keys: Any,
    ) -> None:
        check_count("num_envs", num_envs, MAX_ENVS)
        if threads is not None:
            check_count("threads", threads, 1024)
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            raise unknown("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode]) from None
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.scenario = load_scenario(scenario, **keys)
        self.num_envs, self.render_mode, self._reward = num_envs, render_mode, interface.checked_reward(reward)
        self._epochs = self.scenario.epochs or GYMNASIUM_EPOCHS
        if max_episode_steps is not None and max_episode_steps != -1:
            check_count("max_episode_steps", max_episode_steps)
            self._epochs = min(self._epochs, max_episode_steps)

        self.simulator = Simulator(self.scenario, num_envs, threads=threads)
        self._viewers = interface.viewers(render_mode, num_envs)
        self.single_observation_space = interface.observation_space(self.simulator.capacity)
        self.single_action_space = interface.action_space(self.simulator.capacity)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._everyone = np.ones(num_envs, bool)
        self._generators: dict[int, np.random.Generator] = {}

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """`options={"reset_mask": mask}` resets only some environments."""
        seeds: Sequence[int | None]
        if seed is None:
            seeds = [None] * self.num_envs
        elif isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seeds = range(seed, seed + self.num_envs)
        else:
            seeds = seed
        mask = np.array((options or {}).get("reset_mask", self._everyone))
        if len(seeds) != self.num_envs or mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"give one seed or {self.num_envs}, and a reset_mask of as many booleans.")
        if not mask.all():
            self._require_reset()
        for env in np.flatnonzero(mask).tolist():
            self._start(env, seeds[env])
        return self.simulator.observations(), self._info(mask)

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        self._require_reset()
        simulator = self.simulator
        scores = simulator.scores(actions, (self.num_envs, simulator.capacity))
        ended = self._truncated()
        for viewer in self._viewers:
            viewer.watch(simulator, scores)
        restarts = bool(ended.any())
        if restarts:
            if self.autoreset_mode == AutoresetMode.DISABLED:
                raise gym.error.ResetNeeded("An episode has ended: call reset(options={'reset_mask': truncated}).")
            self._restart(ended)
            observations = simulator.step(scores, np.flatnonzero(~ended))
        else:
            observations = simulator.step(scores)
        info, truncated = self._info(), self._truncated()
        rewards = interface.reward_of(self._reward, info)
        if restarts:
            rewards[ended] = 0

        if self.autoreset_mode == AutoresetMode.SAME_STEP and truncated.any():
            final: dict[str, Any] = {"final_obs": np.full(self.num_envs, None), "final_info": self._info(truncated)}
            for env in np.flatnonzero(truncated):
                final["final_obs"][env] = observations[env]
            self._restart(truncated)
            masks = {f"_{name}": truncated.copy() for name in final}
            observations, info = simulator.observations(), self._info() | final | masks
        return observations, rewards, np.zeros(self.num_envs, bool), truncated, info

    def render(self) -> tuple[Any, ...] | None:
        self._require_reset()
        return tuple(viewer.render() for viewer in self._viewers) or None

    def close_extras(self, **kwargs: Any) -> None:
        for viewer in self._viewers:
            viewer.close()

    @property
    def problems(self) -> list[Problem]:
        """Each environment's epoch, in float64."""
        self._require_reset()
        return [self.simulator.problem(env) for env in range(self.num_envs)]

    def _start(self, env: int, seed: int | None) -> None:
        if seed is not None or env not in self._generators:
            self._generators[env], _ = seeding.np_random(None if seed is None else int(seed))
        self.simulator.start(env, episode_seed(seed, self._generators[env]))
        for viewer in self._viewers[env : env + 1]:
            viewer.watch(self.simulator)

    def _restart(self, mask: np.ndarray) -> None:
        for env in np.flatnonzero(mask).tolist():
            self._start(env, None)

    def _require_reset(self) -> None:
        if len(self._generators) < self.num_envs:
            raise gym.error.ResetNeeded("Call reset() on all environments first.")

    def _truncated(self) -> np.ndarray:
        return self.simulator.state.status["epoch"] > self._epochs

    def _info(self, mask: np.ndarray | None = None) -> dict[str, Any]:
        info, columns = {}, self.simulator.state.counts.T.copy()
        if mask is not None:
            columns[:, ~mask] = 0
        for name, counts in zip(COUNTS, columns, strict=True):
            info[name], info[f"_{name}"] = counts, (self._everyone if mask is None else mask).copy()
        return info
