"""The Gymnasium environment."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from edge_env.checks.errors import InputError
from edge_env.envs import interface
from edge_env.envs.details import details, known_tasks
from edge_env.envs.evaluated_world import EvaluatedWorld, OnFrame
from edge_env.epoch.problem import Indices, Problem
from edge_env.scenarios.presets import ScenarioLike
from edge_env.spaces.modes import Modes
from edge_env.spaces.scores import DECLINE
from edge_env.spaces.worths import WIDEST
from edge_env.worlds.seeds import episode_seed


class EdgeInferenceEnv(interface.Shell, gym.Env[np.ndarray, np.ndarray]):
    """One step is one epoch: score the waiting tasks, and the best that fit are served. See `docs/environment.md`."""

    metadata = interface.METADATA
    _evaluated: EvaluatedWorld | None = None
    """The world being played, in the evaluation mode."""

    def __init__(
        self,
        scenario: ScenarioLike = "paper",
        *,
        render_mode: str | None = None,
        reward: str = "completed",
        action: str = "scores",
        observation: str = "rows",
        worlds: str = "evaluation",
        details: bool = False,
        **keys: Any,
    ) -> None:
        self._configure(scenario, keys, reward, worlds, details)
        self.render_mode, self._viewers = render_mode, interface.viewers(render_mode, 1)
        self._simulate(action, observation)
        self.observation_space, self.action_space = interface.spaces_of(self.simulator)
        self._steps_left: int | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """`options` are scenario keys, which stay changed."""
        if self._evaluated is None:
            self._take_up_changes(options)
            super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
            self.simulator.start(0, episode_seed(seed, self.np_random, self._worlds))
        else:
            self._evaluated.on_reset(options, assigned=self.scenario)
            self.scenario = self.simulator.scenario
            super().reset(seed=int(self._evaluated.seed))
        self._steps_left = self._episode_length()
        for viewer in self._viewers:
            viewer.watch(self.simulator)
        return self.simulator.observations()[0], self._info()

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if self._steps_left is None:
            raise gym.error.ResetNeeded("Call reset() before step().")
        simulator = self.simulator
        before = known_tasks(simulator, 0) if self._details else None
        observation = simulator.step_one(action)
        for viewer in self._viewers:
            viewer.watch(simulator)
        if self._evaluated is None:
            self._steps_left -= 1
        elif self._evaluated.on_frame:
            self._evaluated.on_frame(self.render())
        info = self._info(before)
        return observation, self._reward_of(info), False, self._steps_left <= 0, info

    @contextmanager
    def evaluating(
        self, scenario: ScenarioLike, seed: int, *, fits_any_queue: bool = False, on_frame: OnFrame | None = None
    ) -> Iterator[EvaluatedWorld]:
        """The evaluation mode: within it, the environment plays one world of an evaluation, and counts its tasks.

        `reset` starts that world, whatever seed and options it gets, and `step` never truncates. Afterwards the
        environment goes on with its own episode, as if nothing had happened.

        Args:
            scenario: The system to play. Tasks that the spaces have no room for count as overflowed.
            seed: The world's number. It also seeds `np_random`.
            fits_any_queue: Lets the queue outgrow the spaces, for a wrapper that hides them from the agent.
            on_frame: Gets a picture of each epoch.

        Yields:
            The world. Step until its `is_over`, and then ask for its `outcome()`.
        """
        world = EvaluatedWorld(self.simulator, scenario, seed, fits_any_queue, on_frame)
        with self._replacing(
            _evaluated=world,
            simulator=world.simulator,
            scenario=world.simulator.scenario,
            _steps_left=None,
            _viewers=interface.viewers("rgb_array" if on_frame else None, 1),
            _np_random=interface.generator_before_reset(seed),
            _np_random_seed=seed,
        ):
            yield world

    def render(self) -> Any:
        if self._steps_left is None:
            raise gym.error.ResetNeeded("Call reset() before render().")
        return self._viewers[0].render() if self._viewers else None

    def close(self) -> None:
        for viewer in self._viewers:
            viewer.close()

    @property
    def problem(self) -> Problem:
        """This epoch, in float64. Its rows are the observation's that are present, in order."""
        if self._steps_left is None:
            raise gym.error.ResetNeeded("Call reset() before asking for the problem.")
        return self.simulator.problem(0)

    def action_for(self, chosen: Indices) -> np.ndarray:
        """The action that serves exactly these rows. Raises `ValueError` if they are not feasible together."""
        if self.modes.action == "weights":
            raise InputError('weights cannot name a set of tasks. Use action="scores" or "values" for that.')
        action = np.full(self.simulator.action_shape, -WIDEST if self.modes.action == "values" else DECLINE, np.float32)
        action.flat[self.simulator.rows_of(0, self.problem.checked(chosen))] = 1
        return action

    def _info(self, before: tuple[np.ndarray, int] | None = None) -> dict[str, Any]:
        [(completed, expired, overflowed)] = self.simulator.counts.tolist()
        info = {"completed": completed, "expired": expired, "overflowed": overflowed}
        return info | details(self.simulator, 0, before) if self._details else info

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name.replace("_simulator", "simulator"): value for name, value in state.items()})  # 0.1.0


class EdgeNetworkEnv(EdgeInferenceEnv):
    """For any scenario: observations and actions have an axis of routes. See `docs/networks.md`."""

    _is_network = True


def single_env(scenario: ScenarioLike, modes: Modes, **arguments: Any) -> EdgeInferenceEnv:
    kind = EdgeNetworkEnv if modes.network else EdgeInferenceEnv
    return kind(scenario, action=modes.action, observation=modes.observation, **arguments)
