"""Two other ways to act, for algorithms that cannot give a score to each task. Neither needs torch."""

from typing import Any, SupportsFloat, cast

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.utils import RecordConstructorArgs

from baselines.index import FIRST_WEIGHTS, Index
from edge_env import FEATURES, InputError, Problem, observe
from edge_env.envs.single import EdgeInferenceEnv
from edge_env.epoch.feasibility import admit, batch_for, end_of, has_room_for
from edge_env.machine.compiling import compiled
from edge_env.simulation.records import COUNTS
from edge_env.spaces import summary
from edge_env.spaces.features import HIGH, LOW
from edge_env.spaces.summary import summarise

Step = tuple[np.ndarray, SupportsFloat, bool, bool, dict[str, Any]]
"""Gymnasium's observation, reward, terminated, truncated and info."""
SUMMARY = spaces.Box(0, summary.HIGHEST, (summary.SIZE,), np.float32)
"""The observation space of `IndexWeights`."""
WEIGHTS = spaces.Box(-1, 1, FIRST_WEIGHTS.shape, np.float32)
"""The action space of `IndexWeights`."""
_PICKED, _FITS, _BAND_USED, _COMPUTE_USED = range(len(FEATURES), len(FEATURES) + 4)
"""The indices of `Batch.COLUMNS` in a row."""


def _innermost(env: gym.Env) -> EdgeInferenceEnv:
    """Our own environment, under all wrappers."""
    return cast(EdgeInferenceEnv, env.unwrapped)


class IndexWeights(gym.Wrapper, RecordConstructorArgs):
    """Makes the action the index rule's eight weights, and the observation a summary of the queue of fixed size.

    The index rule (`baselines.Index`) ranks the tasks by a weighted sum of their features.

    Args:
        env: One of our single environments, with scores as its actions.
    """

    fits_any_queue = True
    """Tells an `Agent` that these spaces suit a queue of any length, and not only the one that it was trained with."""

    def __init__(self, env: gym.Env) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        # Copies, since a space has a random generator of its own.
        self.observation_space = spaces.Box(SUMMARY.low, SUMMARY.high)
        self.action_space = spaces.Box(WEIGHTS.low, WEIGHTS.high)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[np.ndarray, dict]:
        """Start an episode.

        Args:
            seed: The world's seed, as for the wrapped environment.
            options: Scenario keys to change, as for the wrapped environment.

        Returns:
            The summary of the first queue, and the info.
        """
        _, info = self.env.reset(seed=seed, options=options)
        return summarise(_innermost(self).problem), info

    def step(self, action: np.ndarray) -> Step:
        """Play one epoch by the index rule.

        Args:
            action: The rule's weights, each from -1 to 1.

        Returns:
            The summary of the next queue, and the wrapped environment's reward, terminated, truncated and info.
        """
        env = _innermost(self)
        chosen = Index(action)(env.problem)
        _, reward, terminated, truncated, info = self.env.step(env.action_for(chosen))
        return summarise(env.problem), reward, terminated, truncated, info


class Batch:
    """The tasks to serve together in one epoch, while they are picked one at a time. It starts empty.

    Args:
        problem: The epoch to schedule, which must have one route.

    Attributes:
        picked: The tasks in the batch so far.
        rows: The problem's observation, without padding and with `COLUMNS` added.
    """

    COLUMNS = ("picked", "fits", "band_used", "compute_used")
    """For each task, whether it is in the batch and whether it could still join. Then, the same in every row, the
    share of the radio band and the share of the GPU's slot that the batch uses."""

    def __init__(self, problem: Problem) -> None:
        if problem.constants.is_routed:
            raise InputError("maskable-ppo picks tasks, and not routes, so it cannot play a network. Use ppo.")
        self.problem = problem
        self.picked = np.empty(0, np.int64)
        added_columns = np.zeros((len(problem), len(self.COLUMNS)), np.float32)
        self.rows = np.hstack([observe(problem), added_columns])
        self._write_columns()

    @property
    def fits(self) -> np.ndarray:
        """For each task, whether it can still join the batch."""
        return self.rows[:, _FITS] == 1

    def pick(self, task: int) -> None:
        """Add a task to the batch.

        Args:
            task: The task's row. `fits` must be True there.
        """
        self.picked = np.append(self.picked, task)
        self._write_columns()

    def _write_columns(self) -> None:
        """Bring the added columns up to date with the tasks that are picked."""
        problem = self.problem
        fits, band_used, seconds = _still_fit(problem.records, self.picked.copy(), problem.constants.tables)
        fits[self.picked] = False
        self.rows[self.picked, _PICKED] = 1
        self.rows[:, _FITS] = fits
        self.rows[:, _BAND_USED] = min(band_used, 1)
        self.rows[:, _COMPUTE_USED] = min(seconds / cast(float, problem.compute_slot), 1)


@compiled
def _still_fit(rows: np.ndarray, picked: np.ndarray, tables: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Return whether each row could join the picked ones, the share of the band that they use, and their GPU time."""
    batch = batch_for(rows, tables)
    admit(batch, rows, picked)
    fits = np.empty(len(rows), np.bool_)
    for task, row in enumerate(rows):
        fits[task] = has_room_for(batch, row)
    return fits, batch.band_used.sum(), end_of(batch, 0, tables.shape[1])


class PickOne(gym.Wrapper, RecordConstructorArgs):
    """Makes each action the choice of one task: action i adds row i to the batch, and the last action closes it.

    Closing the batch ends the epoch. The observation gains the columns `picked`, `fits`, `band_used` and
    `compute_used`, and `action_masks()` says which tasks still fit.

    Args:
        env: One of our single environments, with scores as its actions, on a scenario with one route and model.
    """

    def __init__(self, env: gym.Env) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        if _innermost(env).scenario.is_network:
            raise InputError('PickOne picks tasks, and not routes. On a network, use action="values" or "weights".')
        self._capacity = _innermost(env).simulator.capacity
        self._batch: Batch | None = None

        added = len(Batch.COLUMNS)
        row_low = np.pad(LOW, (0, added), constant_values=0)
        row_high = np.pad(HIGH, (0, added), constant_values=1)
        each_row = (self._capacity, 1)
        self.observation_space = spaces.Box(np.tile(row_low, each_row), np.tile(row_high, each_row))
        self.action_space = spaces.Discrete(self._capacity + 1)

    def action_masks(self) -> np.ndarray:
        """Say which actions are allowed now.

        Returns:
            A boolean for each action: True for the tasks that still fit, and for closing the batch.
        """
        fits = self._open_batch().fits
        mask = np.zeros(self._capacity + 1, bool)
        mask[: len(fits)] = fits
        mask[-1] = True
        return mask

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[np.ndarray, dict]:
        """Start an episode, with an empty batch.

        Args:
            seed: The world's seed, as for the wrapped environment.
            options: Scenario keys to change, as for the wrapped environment.

        Returns:
            The first observation, and the info.
        """
        _, info = self.env.reset(seed=seed, options=options)
        self._batch = Batch(_innermost(self).problem)
        return self._observation(), info

    def step(self, action: int) -> Step:
        """Add a task to the batch, or close the batch and serve it.

        Args:
            action: A task's row, or the last action to close the batch. A masked action closes it too.

        Returns:
            The observation, reward, terminated, truncated and info. Until the batch closes, the reward and the
            info's counts are 0.
        """
        if action not in self.action_space:
            raise InputError(f"an action must be a whole number from 0 to {self._capacity}, not {action!r}.")
        batch = self._open_batch()
        if action < len(batch.rows) and batch.fits[action]:
            batch.pick(action)
            return self._observation(), 0.0, False, False, dict.fromkeys(COUNTS, 0)

        env = _innermost(self)
        _, reward, terminated, truncated, info = self.env.step(env.action_for(batch.picked))
        self._batch = Batch(env.problem)
        return self._observation(), reward, terminated, truncated, info

    def _open_batch(self) -> Batch:
        """The batch of the present epoch."""
        if self._batch is None:
            raise gym.error.ResetNeeded("Call reset() first.")
        return self._batch

    def _observation(self) -> np.ndarray:
        """Return the batch's rows, padded with zeros to the most tasks that the queue holds."""
        rows = self._open_batch().rows
        observation = np.zeros((self._capacity, rows.shape[1]), np.float32)
        observation[: len(rows)] = rows
        return observation
