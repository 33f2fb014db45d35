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
from edge_env.envs.columns import device_served
from edge_env.envs.details import KnownTasks, details, known_tasks
from edge_env.envs.evaluated_world import EvaluatedWorld, OnFrame
from edge_env.envs.one_world import OneWorld
from edge_env.envs.single import EdgeInferenceEnv, single_env
from edge_env.epoch.problem import Problem
from edge_env.scenarios.presets import ScenarioLike
from edge_env.seeds import episode_seed

_MAX_THREADS = 1024
_NO_STEP_LIMIT = -1
"""As `max_episode_steps`, this is Gymnasium's way to ask for no time limit."""
_AUTORESET_NAMES = ("next-step", "same-step", "disabled")


class EdgeInferenceVectorEnv(interface.Shell, VectorEnv):
    """Many copies of `EdgeInferenceEnv` with one scenario, which step together in compiled code.

    After `reset(seed=s)`, environment i equals the single environment seeded s + i, in this episode and in later ones.
    """

    metadata = interface.METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}
    _evaluated: EdgeInferenceEnv | None = None
    """In the evaluation mode, the single environment that stands in for each of the vector's."""

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "paper",
        *,
        render_mode: str | None = None,
        reward: str = "completed",
        action: str = "scores",
        observation: str = "rows",
        columns: Sequence[str] = (),
        worlds: str = "evaluation",
        details: bool = False,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        max_episode_steps: int | None = None,
        disable_env_checker: bool | None = None,
        **keys: Any,
    ) -> None:
        """Make the environments. `gym.make_vec` passes its keywords on to here.

        Args:
            num_envs: How many environments there are.
            scenario: A preset's name, a TOML file's path, a `Scenario`, or a dict of scenario keys.
            render_mode: "rgb_array" for pictures, "ansi" for text, "human" for a window on the first, or None.
            reward: "completed" counts the tasks completed in the step, "missed" is minus those lost, and "scaled" is
                "missed" in a unit that suits any load.
            action: "scores" or "values" for each task, or a few "weights", as in `EdgeInferenceEnv`.
            observation: "rows" of features for each task, those rows made "flat", or a "summary" of 15 numbers.
            columns: Further features of each row to observe and to weigh, as in `EdgeInferenceEnv`.
            worlds: With "evaluation", seed 3 is world 3 of an evaluation. With "training", no seed gives a world
                that an evaluation uses.
            details: Whether `info` also says which tasks were served and lost, and how busy band and GPU were.
            autoreset_mode: When an environment whose episode has ended starts the next: in the "next-step", in the
                "same-step", or only at a `reset` if "disabled". Gymnasium's `AutoresetMode` works too.
            threads: How many threads share a step. By default, as many as pay off. Results do not depend on it.
            max_episode_steps: An episode's length, in place of 200. With `epochs` too, the shorter holds.
            disable_env_checker: Has no effect. `gym.make_vec` hands it on, but vector environments have no checker.
            **keys: Scenario keys to change, such as `arrival_rate=150`. `help(edge_env.Scenario)` lists them.
        """
        check_count("num_envs", num_envs, MAX_ENVS)
        if threads is not None:
            check_count("threads", threads, _MAX_THREADS)
        if max_episode_steps is not None and max_episode_steps != _NO_STEP_LIMIT:
            check_count("max_episode_steps", max_episode_steps)
            self._step_limit = int(max_episode_steps)
        self._configure(scenario, keys, reward=reward, worlds=worlds, details=details)
        self.num_envs = int(num_envs)
        self.render_mode = render_mode
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}

        self._make_simulator(action, observation, columns, num_envs, threads)
        self.single_observation_space, self.single_action_space = interface.spaces_of(self.simulator)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._viewers = interface.viewers(render_mode, self.num_envs)
        self._epochs = self._episode_length()
        self._everyone = np.ones(self.num_envs, bool)
        self._generators: dict[int, np.random.Generator] = {}
        """For each environment that has been reset, what draws the seeds of its later worlds."""

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start a new world in every environment, or in some.

        Args:
            seed: A number s, which gives environment i the seed s + i, or a list with a seed or None for each.
            options: Scenario keys to change, or a whole `scenario`, which stay changed. Or a `reset_mask`, with a
                boolean for each environment, to reset only those where it is true.

        Returns:
            Every environment's observation, and an `info` as from `step` for those that were reset.
        """
        if self._evaluated is not None:
            return self._reset_evaluated(self._evaluated, options)
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        seeds = self._seed_for_each(seed)
        changes = dict(options or {})
        mask = np.array(changes.pop("reset_mask", self._everyone))
        if len(seeds) != self.num_envs or mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"give one seed or {self.num_envs}, and a reset_mask of as many booleans.")
        resets_all = bool(mask.all())
        if not resets_all:
            self._require_reset()

        self._take_up_changes(changes, resets_all)
        self._epochs = self._episode_length()
        for env in _where(mask):
            self._start(env, seeds[env])
        return self.simulator.observations(), self._info(mask, before={})

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """Serve a batch in every environment, and advance each by one epoch.

        By default, an environment whose episode ended in the step before is reset instead: its action is ignored, and
        its reward is 0.

        Args:
            actions: An array with an action for each environment. Any values but NaN are legal.

        Returns:
            observations: The queue that each environment's next decision sees.
            rewards: By default, the number of tasks that each completed in this epoch.
            terminated: All False.
            truncated: For each, whether this was its episode's last step.
            info: Arrays of the tasks `completed`, `expired` and `overflowed`, and any `details`, each with Gymnasium's
                mask beside it. A reset in the same step adds `final_obs` and `final_info`.

        Raises:
            InputError: If the actions have another shape or hold NaN. Nothing has changed then.
        """
        if self._evaluated is not None:
            return OneWorld(self, self._evaluated).step(actions)
        self._require_reset()
        actions = self.simulator.checked(actions, (self.num_envs, *self.simulator.action_shape))
        acting = self._restart_ended_episodes()
        before = self._known_tasks(acting) if self._details else {}

        observations = self.simulator.step(actions, acting)

        if self._viewers:
            self._show(acting)
        info = self._info(self._everyone, before)
        rewards = self._reward_of(info)
        if acting is not None:
            rewards[~acting] = 0
        truncated = self._truncated()
        if self.autoreset_mode == AutoresetMode.SAME_STEP and _any(truncated):
            observations, info = self._restart_in_same_step(truncated, observations, before)
        return observations, rewards, np.zeros(self.num_envs, bool), truncated, info

    def render(self) -> tuple[Any, ...] | None:
        """Show each environment's latest decision.

        Returns:
            A tuple of what the single environment's `render` gives, or None without a render mode.
        """
        self._require_reset()
        if not self._viewers:
            return None
        return tuple(viewer.render() for viewer in self._viewers)

    def close_extras(self, **kwargs: Any) -> None:
        """Close the window, if there is one. Gymnasium's `close` calls this.

        Args:
            **kwargs: Whatever `close` was given. It is ignored.
        """
        for viewer in self._viewers:
            viewer.close()

    @property
    def problems(self) -> list[Problem]:
        """Each environment's present epoch as a scheduler gets it, in float64."""
        if self._evaluated is not None:
            return [self._evaluated.problem] * self.num_envs
        self._require_reset()
        return [self.simulator.problem(env) for env in range(self.num_envs)]

    @property
    def device_served(self) -> list[np.ndarray]:
        """For each environment, what the single one's `device_served` gives."""
        if self._evaluated is not None:
            return [self._evaluated.device_served] * self.num_envs
        return [device_served(self.simulator, env) for env in range(self.num_envs)]

    @contextmanager
    def evaluating(
        self, scenario: ScenarioLike, seed: int, *, fits_any_queue: bool = False, on_frame: OnFrame | None = None
    ) -> Iterator[EvaluatedWorld]:
        """The evaluation mode: within it, all environments show the same world, and only the first's action counts.

        Afterwards the environments go on with their own episodes, as if nothing had happened.

        Args:
            scenario: The system to play. Tasks that the spaces have no room for count as overflowed.
            seed: The world's number. It also seeds `np_random`.
            fits_any_queue: Lets the queue outgrow the spaces, for a wrapper that hides them from the agent.
            on_frame: Gets a picture of each epoch.

        Yields:
            The world. Step until its `is_over`, and then ask for its `outcome()`.
        """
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
        """Make one environment like these.

        Returns:
            A new single environment with the same scenario, spaces, `reward`, `worlds` and `details`.
        """
        return single_env(
            self.simulator.scenario,
            self.modes,
            capacity=self.simulator.capacity,
            reward=self._reward,
            worlds=self._worlds,
            details=self._details,
        )

    # Starting episodes.

    def _reset_evaluated(
        self, single: EdgeInferenceEnv, options: dict[str, Any] | None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Reset in the evaluation mode, by resetting the single environment that stands in for all."""
        single.scenario = self.scenario  # So that it sees one that a wrapper has assigned.
        self.scenario = self.simulator.scenario
        super().reset(seed=self._np_random_seed)
        return OneWorld(self, single).reset(options=options)

    def _seed_for_each(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, int | np.integer):
            return range(int(seed), int(seed) + self.num_envs)
        return seed

    def _start(self, env: int, seed: int | None) -> None:
        """Start a world in one environment: that of this seed, or else the next of its generator's."""
        if seed is not None:
            self._generators[env], _ = seeding.np_random(int(seed))
        elif env not in self._generators:
            self._generators[env], _ = seeding.np_random()
        self.simulator.start(env, episode_seed(seed, self._generators[env], self._worlds), self._epochs)
        if env < len(self._viewers):
            self._viewers[env].watch(self.simulator)

    def _restart_ended_episodes(self) -> np.ndarray | None:
        """Reset those that ended in the step before. Returns the mask of the others, which act, or None if all do."""
        ended = self._truncated()
        if not _any(ended):
            return None
        if self.autoreset_mode == AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded("An episode has ended: call reset(options={'reset_mask': truncated}).")
        self._restart(ended)
        return ~ended

    def _restart_in_same_step(
        self, ended: np.ndarray, observations: np.ndarray, before: dict[int, KnownTasks]
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Reset those that have just ended. Returns new observations, and an `info` that keeps their last ones."""
        final_observations = np.full(self.num_envs, None)
        for env in _where(ended):
            final_observations[env] = observations[env]
        final_info = self._info(ended, before)

        self._restart(ended)

        of_those_going_on = {env: tasks for env, tasks in before.items() if not ended[env]}
        info = self._info(self._everyone, of_those_going_on)
        info["final_obs"] = final_observations
        info["final_info"] = final_info
        info["_final_obs"] = ended.copy()
        info["_final_info"] = ended.copy()
        return self.simulator.observations(), info

    def _restart(self, mask: np.ndarray) -> None:
        """Start the next episode in these environments. A newly assigned scenario takes effect if they are all."""
        if self.scenario is not self.simulator.scenario:
            if mask.all():
                self._take_up_changes(None)
                self._epochs = self._episode_length()
            else:
                warnings.warn("the new scenario waits until all environments are reset together.", stacklevel=4)
        for env in _where(mask):
            self._start(env, None)

    def _require_reset(self) -> None:
        if len(self._generators) < self.num_envs:
            raise gym.error.ResetNeeded("Call reset() on all environments first.")

    # Reporting a step.

    def _truncated(self) -> np.ndarray:
        """The mask of the environments that have made their episode's last step."""
        return self.simulator.state.status["epoch"] > self._epochs

    def _known_tasks(self, acting: np.ndarray | None) -> dict[int, KnownTasks]:
        """The tasks of each environment that is about to act, from which its details follow afterwards."""
        if acting is None:
            acting = self._everyone
        return {env: known_tasks(self.simulator, env) for env in _where(acting)}

    def _show(self, acting: np.ndarray | None) -> None:
        """Let the viewers of the `acting` environments, or of all if that is None, see the step.

        The others were reset instead, and their viewers have seen that already.
        """
        for env, viewer in enumerate(self._viewers):
            if acting is None or acting[env]:
                viewer.watch(self.simulator)

    def _info(self, mask: np.ndarray, before: dict[int, KnownTasks]) -> dict[str, Any]:
        """The `info` of the environments in the mask. One that is not in `before` has the details of a reset."""
        counts = self.simulator.counts.T.copy()
        if mask is not self._everyone:
            counts[:, ~mask] = 0
        info = {
            "completed": counts[0],
            "_completed": mask.copy(),
            "expired": counts[1],
            "_expired": mask.copy(),
            "overflowed": counts[2],
            "_overflowed": mask.copy(),
        }
        if self._details:
            for env in _where(mask):
                info = self._add_info(info, details(self.simulator, env, before.get(env)), env)
        return info


class EdgeNetworkVectorEnv(EdgeInferenceVectorEnv):
    """Many copies of `EdgeNetworkEnv`, which takes any scenario. The arguments are `EdgeInferenceVectorEnv`'s."""

    _is_network = True


def _autoreset_mode(name: AutoresetMode | str) -> AutoresetMode:
    """The mode that is meant, however it is spelled: "same-step", "same_step" or Gymnasium's "SameStep"."""
    letters = str(name).lower().replace("-", "").replace("_", "")
    for mode in AutoresetMode:
        if name is mode or letters == mode.value.lower():
            return mode
    raise unknown("autoreset_mode", name, _AUTORESET_NAMES)


def _where(mask: np.ndarray) -> list[int]:
    """The environments that a mask selects."""
    return np.flatnonzero(mask).tolist()


def _any(mask: np.ndarray) -> bool:
    """Whether a mask selects any environment. Every step asks, and `mask.any()` takes several times as long."""
    return bool(np.count_nonzero(mask))
