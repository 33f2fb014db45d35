"""The Gymnasium environment."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from edge_env.checks.errors import InputError
from edge_env.envs import interface, released
from edge_env.envs.columns import device_served, names_in
from edge_env.envs.details import KnownTasks, details, known_tasks
from edge_env.envs.evaluated_world import EvaluatedWorld, OnFrame
from edge_env.epoch.problem import Indices, Problem
from edge_env.scenarios.presets import ScenarioLike
from edge_env.seeds import episode_seed
from edge_env.spaces.modes import Modes
from edge_env.spaces.scores import DECLINE
from edge_env.spaces.worths import WIDEST


class EdgeInferenceEnv(interface.Shell, gym.Env[np.ndarray, np.ndarray]):
    """An edge server that decides, epoch by epoch, which of the waiting tasks to serve.

    One step is one epoch: the agent scores the tasks, and the best that fit are served. `docs/environment.md` explains
    the observation's columns and each kind of action.
    """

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
        columns: Sequence[str] = (),
        worlds: str = "evaluation",
        details: bool = False,
        **keys: Any,
    ) -> None:
        """Make the environment. `gym.make` passes its keywords on to here.

        Args:
            scenario: A preset's name, a TOML file's path, a `Scenario`, or a dict of scenario keys.
            render_mode: "rgb_array" for pictures, "ansi" for text, "human" for a window, or None.
            reward: "completed" counts the tasks completed in the step, and "missed" is minus those lost. "scaled" is
                "missed" in a unit that suits any load: each lost task costs 3 divided by the mean arrivals of an
                epoch, or 1 if that is less.
            action: With "scores", tasks are admitted from the highest score down. With "values", the action is the log
                of each task's worth, and a feasible set of high total worth is served. With "weights", that log is a
                weighted sum of the task's features, and the action is the few weights.
            observation: "rows" has a row of features for each task, "flat" is those rows as one vector, and
                "summary" is 15 numbers whatever the scenario.
            columns: Further features of each row: "log_device_served", "gpu_share", or names in the world's `extra`.
                A summary gains each one's least, mean and greatest value, and "weights" gain a weight for each.
            worlds: With "evaluation", `reset(seed=3)` is world 3 of an evaluation. With "training", no seed gives a
                world that an evaluation uses.
            details: Whether `info` also says which tasks were served and lost, and how busy band and GPU were.
            **keys: Scenario keys to change, such as `arrival_rate=150`. `help(edge_env.Scenario)` lists them.
                `trust=True` lets a world function run that the scenario's file names.
        """
        self._configure(scenario, keys, reward=reward, worlds=worlds, details=details)
        self.render_mode = render_mode
        self._viewers = interface.viewers(render_mode, 1)
        self._make_simulator(action, observation, columns)
        self.observation_space, self.action_space = interface.spaces_of(self.simulator)
        self._steps_left: int | None = None  # None until the first reset.

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start a new world, and form its first queue.

        Args:
            seed: Fixes the world's tasks and channels, whatever the agent does, and those of the unseeded resets
                that follow. Without it, the world is one that no evaluation uses.
            options: Scenario keys to change, or a whole `scenario`. They stay changed in later episodes.

        Returns:
            The first observation, and an `info` as from `step`. Tasks can be lost before the first decision.
        """
        if self._evaluated is None:
            self._take_up_changes(options)
            self._start_world(seed)
        else:
            self._start_evaluated_world(self._evaluated, options)
        self._steps_left = self._episode_length()
        for viewer in self._viewers:
            viewer.watch(self.simulator)
        return self.simulator.observations()[0], self._info()

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Serve a batch, and advance by one epoch.

        Args:
            action: An array of the action space's shape. Any values but NaN are legal.

        Returns:
            observation: The queue that the next decision sees.
            reward: By default, the number of tasks completed in this epoch.
            terminated: Always False.
            truncated: Whether this was the episode's last step.
            info: How many tasks were `completed`, `expired` and `overflowed` in this step, and any `details`.

        Raises:
            InputError: If the action has another shape or holds NaN. Nothing has changed then.
        """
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
        render_mode = "rgb_array" if on_frame else None
        with self._replacing(
            _evaluated=world,
            simulator=world.simulator,
            scenario=world.simulator.scenario,
            _steps_left=None,
            _viewers=interface.viewers(render_mode, 1),
            _np_random=interface.generator_before_reset(seed),
            _np_random_seed=seed,
        ):
            yield world

    def render(self) -> Any:
        """Show the latest decision, or after a reset the first queue.

        Returns:
            An RGB array with `render_mode="rgb_array"`, a string with "ansi", and otherwise None.
        """
        if self._steps_left is None:
            raise gym.error.ResetNeeded("Call reset() before render().")
        if not self._viewers:
            return None
        return self._viewers[0].render()

    def close(self) -> None:
        """Close the window, if there is one."""
        for viewer in self._viewers:
            viewer.close()

    @property
    def problem(self) -> Problem:
        """The present epoch as a scheduler gets it, in float64. Its rows are the observation's, without the padding."""
        if self._steps_left is None:
            raise gym.error.ResetNeeded("Call reset() before asking for the problem.")
        return self.simulator.problem(0)

    @property
    def device_served(self) -> np.ndarray:
        """Each device's running mean of the tasks completed in an epoch. It needs the column "log_device_served"."""
        return device_served(self.simulator, 0)

    def action_for(self, chosen: Indices) -> np.ndarray:
        """Turn a scheduler's answer into an action.

        Args:
            chosen: Indices of the rows of `problem` to serve.

        Returns:
            The action that serves exactly these rows, and declines all others.

        Raises:
            InputError: If the rows are not feasible together, or if the environment has `action="weights"`.
        """
        if self.modes.action == "weights":
            raise InputError('weights cannot name a set of tasks. Use action="scores" or "values" for that.')
        rows = self.simulator.rows_of(0, self.problem.checked(chosen))
        declined = -WIDEST if self.modes.action == "values" else DECLINE
        action = np.full(self.simulator.action_shape, declined, np.float32)
        action.flat[rows] = 1
        return action

    def _start_world(self, seed: int | None) -> None:
        """Seed `np_random` as Gymnasium asks, and start the world that this seed stands for."""
        if isinstance(seed, np.integer):  # Gymnasium takes only Python's own.
            seed = int(seed)
        super().reset(seed=seed)
        self.simulator.start(0, episode_seed(seed, self.np_random, self._worlds), self._episode_length())

    def _start_evaluated_world(self, world: EvaluatedWorld, options: dict[str, Any] | None) -> None:
        """Reset in the evaluation mode. The world has begun already, and nothing that a wrapper asks for changes it."""
        world.on_reset(options, assigned=self.scenario)
        self.scenario = self.simulator.scenario
        super().reset(seed=int(world.seed))

    def _info(self, before: KnownTasks | None = None) -> dict[str, Any]:
        """The `info` of the latest step or reset. A step's details need the tasks from `before` it."""
        [(completed, expired, overflowed)] = self.simulator.counts.tolist()
        info = {"completed": completed, "expired": expired, "overflowed": overflowed}
        if self._details:
            info |= details(self.simulator, 0, before)
        return info

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(released.with_todays_names(state))


class EdgeNetworkEnv(EdgeInferenceEnv):
    """The environment for any scenario, including those with several servers, models, splits or layers.

    It takes the arguments of `EdgeInferenceEnv`. Its observations and actions have an axis of routes after that of
    tasks, and its rows have further features. `docs/networks.md` explains them.
    """

    _is_network = True


def single_env(scenario: ScenarioLike, modes: Modes, **arguments: Any) -> EdgeInferenceEnv:
    """Make an environment without wrappers, from the modes that another environment or a stored model has.

    Args:
        scenario: The system, in any form that `load_scenario` takes.
        modes: The kinds of action and observation, and whether the spaces are a network's.
        **arguments: Further arguments of `EdgeInferenceEnv`, and scenario keys.

    Returns:
        An `EdgeNetworkEnv` if the modes are a network's, and otherwise an `EdgeInferenceEnv`.
    """
    kind = EdgeNetworkEnv if modes.network else EdgeInferenceEnv
    return kind(scenario, action=modes.action, observation=modes.observation, columns=names_in(modes), **arguments)
