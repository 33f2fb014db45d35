"""The native vector environment: many worlds in one compiled call."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from edge_env.checks.errors import InputError, check_count, unknown
from edge_env.checks.limits import MAX_ENVS
from edge_env.envs import interface
from edge_env.envs.details import details, known_tasks
from edge_env.envs.evaluated_world import EvaluatedWorld, OnFrame
from edge_env.envs.one_world import OneWorld
from edge_env.envs.single import EdgeInferenceEnv, single_env
from edge_env.epoch.problem import Problem
from edge_env.scenarios.presets import ScenarioLike
from edge_env.simulation.records import COUNTS
from edge_env.worlds.seeds import episode_seed

_AUTORESET = {mode.name.lower().replace("_", "-"): mode for mode in AutoresetMode}


def _autoreset(name: AutoresetMode | str) -> AutoresetMode:
    """As "same-step", "same_step" or Gymnasium's "SameStep"."""
    for mode in AutoresetMode:
        if name is mode or str(name).lower().replace("-", "").replace("_", "") == mode.value.lower():
            return mode
    raise unknown("autoreset_mode", name, _AUTORESET)


class EdgeInferenceVectorEnv(interface.Shell, VectorEnv):
    """After `reset(seed=s)`, environment i is the single environment seeded s + i, in this episode and later ones."""

    metadata = interface.METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}
    _evaluated: EdgeInferenceEnv | None = None
    """In the evaluation mode, the environment that every place shows."""

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "paper",
        *,
        render_mode: str | None = None,
        reward: str = "completed",
        action: str = "scores",
        observation: str = "rows",
        worlds: str = "evaluation",
        details: bool = False,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        max_episode_steps: int | None = None,
        disable_env_checker: bool | None = None,  # make_vec hands it on; vector environments have no checker
        **keys: Any,
    ) -> None:
        check_count("num_envs", num_envs, MAX_ENVS)
        if threads is not None:
            check_count("threads", threads, 1024)
        if max_episode_steps is not None and max_episode_steps != -1:
            check_count("max_episode_steps", max_episode_steps)
            self._step_limit = int(max_episode_steps)
        self._configure(scenario, keys, reward, worlds, details)
        self.num_envs, self.render_mode, self.autoreset_mode = int(num_envs), render_mode, _autoreset(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}

        self._simulate(action, observation, num_envs, threads)
        self._epochs, self._viewers = self._episode_length(), interface.viewers(render_mode, self.num_envs)
        self.single_observation_space, self.single_action_space = interface.spaces_of(self.simulator)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._everyone = np.ones(self.num_envs, bool)
        self._generators: dict[int, np.random.Generator] = {}

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """`options` are scenario keys, which stay changed, or a `reset_mask` that resets only some environments."""
        if self._evaluated is not None:
            self._evaluated.scenario = self.scenario  # So that it sees one that a wrapper has assigned.
            self.scenario = self.simulator.scenario
            super().reset(seed=self._np_random_seed)
            return OneWorld(self, self._evaluated).reset(options=options)
        seeds: Sequence[int | None]
        if seed is None:
            seeds = [None] * self.num_envs
        elif isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seeds = range(int(seed), int(seed) + self.num_envs)
        else:
            seeds = seed
        changes = dict(options or {})
        mask = np.array(changes.pop("reset_mask", self._everyone))
        if len(seeds) != self.num_envs or mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"give one seed or {self.num_envs}, and a reset_mask of as many booleans.")
        if not mask.all():
            self._require_reset()
        self._take_up_changes(changes, bool(mask.all()))
        self._epochs = self._episode_length()
        for env in np.flatnonzero(mask).tolist():
            self._start(env, seeds[env])
        return self.simulator.observations(), self._info(mask, {})

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        if self._evaluated is not None:
            return OneWorld(self, self._evaluated).step(actions)
        self._require_reset()
        actions = self.simulator.checked(actions, (self.num_envs, *self.simulator.action_shape))
        ended = self._truncated()
        restarts = bool(ended.any())
        if restarts:
            if self.autoreset_mode == AutoresetMode.DISABLED:
                raise gym.error.ResetNeeded("An episode has ended: call reset(options={'reset_mask': truncated}).")
            self._restart(ended)
        simulator = self.simulator
        before = {env: known_tasks(simulator, env) for env in np.flatnonzero(~ended).tolist()} if self._details else {}
        observations = simulator.step(actions, ~ended if restarts else None)
        for viewer, has_restarted in zip(self._viewers, ended, strict=False):
            if not has_restarted:
                viewer.watch(simulator)
        info, truncated = self._info(None, before), self._truncated()
        rewards = self._reward_of(info)
        if restarts:
            rewards[ended] = 0

        if self.autoreset_mode == AutoresetMode.SAME_STEP and truncated.any():
            final: dict[str, Any] = {
                "final_obs": np.full(self.num_envs, None),
                "final_info": self._info(truncated, before),
            }
            for env in np.flatnonzero(truncated).tolist():
                final["final_obs"][env] = observations[env]
                before.pop(env, None)
            self._restart(truncated)
            masks = {f"_{name}": truncated.copy() for name in final}
            observations, info = self.simulator.observations(), self._info(None, before) | final | masks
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
        if self._evaluated is not None:
            return [self._evaluated.problem] * self.num_envs
        self._require_reset()
        return [self.simulator.problem(env) for env in range(self.num_envs)]

    @contextmanager
    def evaluating(
        self, scenario: ScenarioLike, seed: int, *, fits_any_queue: bool = False, on_frame: OnFrame | None = None
    ) -> Iterator[EvaluatedWorld]:
        """The evaluation mode, as the single environment's. Every place shows the world, and the first one acts."""
        single = self.single()
        with (
            single.evaluating(scenario, seed, fits_any_queue=fits_any_queue, on_frame=on_frame) as world,
            self._replacing(
                _evaluated=single,
                simulator=world.simulator,
                scenario=world.simulator.scenario,
                _np_random=interface.generator_before_reset(seed),
                _np_random_seed=int(seed),
            ),
        ):
            yield world

    def single(self) -> EdgeInferenceEnv:
        """A new single environment, with the spaces and the arguments of these."""
        arguments = {"reward": self._reward, "worlds": self._worlds, "details": self._details}
        return single_env(self.simulator.scenario, self.modes, capacity=self.simulator.capacity, **arguments)

    def _start(self, env: int, seed: int | None) -> None:
        if seed is not None or env not in self._generators:
            self._generators[env], _ = seeding.np_random(None if seed is None else int(seed))
        self.simulator.start(env, episode_seed(seed, self._generators[env], self._worlds))
        for viewer in self._viewers[env : env + 1]:
            viewer.watch(self.simulator)

    def _restart(self, mask: np.ndarray) -> None:
        if self.scenario is not self.simulator.scenario and not mask.all():
            warnings.warn("the new scenario waits until all environments are reset together.", stacklevel=3)
        elif self.scenario is not self.simulator.scenario:
            self._take_up_changes(None)
            self._epochs = self._episode_length()
        for env in np.flatnonzero(mask).tolist():
            self._start(env, None)

    def _require_reset(self) -> None:
        if len(self._generators) < self.num_envs:
            raise gym.error.ResetNeeded("Call reset() on all environments first.")

    def _truncated(self) -> np.ndarray:
        return self.simulator.state.status["epoch"] > self._epochs

    def _info(self, mask: np.ndarray | None, before: dict[Any, Any]) -> dict[str, Any]:
        info: dict[str, Any] = {}
        columns = self.simulator.counts.T.copy()
        if mask is not None:
            columns[:, ~mask] = 0
        for name, counts in zip(COUNTS, columns, strict=True):
            info[name], info[f"_{name}"] = counts, (self._everyone if mask is None else mask).copy()
        for env in np.flatnonzero(self._everyone if mask is None else mask).tolist() if self._details else ():
            info = self._add_info(info, details(self.simulator, env, before.get(env)), env)
        return info


class EdgeNetworkVectorEnv(EdgeInferenceVectorEnv):
    """For any scenario, as `EdgeNetworkEnv`."""

    _is_network = True
