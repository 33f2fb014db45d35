"""The Gymnasium environment."""

from typing import Any

import gymnasium as gym
import numpy as np

from edge_env.envs import interface
from edge_env.epoch.problem import Indices, Problem
from edge_env.epoch.scores import DECLINE
from edge_env.scenarios.keys import GYMNASIUM_EPOCHS
from edge_env.scenarios.presets import ScenarioLike, load_scenario
from edge_env.simulation.seeds import episode_seed
from edge_env.simulation.simulator import Simulator


class EdgeInferenceEnv(gym.Env[np.ndarray, np.ndarray]):
    """One step is one epoch: score the waiting tasks, and the best that fit are served. See `docs/environment.md`."""

    metadata = interface.METADATA

    def __init__(
        self,
        scenario: ScenarioLike = "paper",
        *,
        render_mode: str | None = None,
        reward: str = "completed",
        **keys: Any,
    ) -> None:
        self.scenario = load_scenario(scenario, **keys)
        self.render_mode, self._reward = render_mode, interface.checked_reward(reward)
        self._viewers = interface.viewers(render_mode, 1)
        self._simulator = Simulator(self.scenario)
        self.observation_space = interface.observation_space(self._simulator.capacity)
        self.action_space = interface.action_space(self._simulator.capacity)
        self._steps_left: int | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self._simulator.start(0, episode_seed(seed, self.np_random))
        self._steps_left = self.scenario.epochs or GYMNASIUM_EPOCHS
        for viewer in self._viewers:
            viewer.watch(self._simulator)
        return self._simulator.observations()[0], self._info()

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if self._steps_left is None:
            raise gym.error.ResetNeeded("Call reset() before step().")
        simulator = self._simulator
        scores = simulator.scores(action, (simulator.capacity,))
        for viewer in self._viewers:
            viewer.watch(simulator, scores)
        observation = simulator.step(scores)[0]
        self._steps_left -= 1
        info = self._info()
        return observation, interface.reward_of(self._reward, info), False, self._steps_left <= 0, info

    def render(self) -> Any:
        if self._steps_left is None:
            raise gym.error.ResetNeeded("Call reset() before render().")
        return self._viewers[0].render() if self._viewers else None

    def close(self) -> None:
        for viewer in self._viewers:
            viewer.close()

    @property
    def problem(self) -> Problem:
        """This epoch, in float64. Task i is row i of the observation."""
        if self._steps_left is None:
            raise gym.error.ResetNeeded("Call reset() before asking for the problem.")
        return self._simulator.problem(0)

    def action_for(self, chosen: Indices) -> np.ndarray:
        """The action that serves exactly these tasks. Raises `ValueError` if they are not feasible together."""
        action = np.full(self._simulator.capacity, DECLINE, np.float32)
        action[self.problem.checked(chosen)] = 1
        return action

    def _info(self) -> dict[str, Any]:
        [(completed, expired, overflowed)] = self._simulator.state.counts.tolist()
        return {"completed": completed, "expired": expired, "overflowed": overflowed}
