"""Other ways to act, for algorithms that cannot give a score to each task. Neither needs torch."""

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
SUMMARY = spaces.Box(0, summary.HIGHEST, (summary.SIZE,), np.float32)
WEIGHTS = spaces.Box(-1, 1, FIRST_WEIGHTS.shape, np.float32)


class IndexWeights(gym.Wrapper, RecordConstructorArgs):
    """The action is the index rule's eight weights, and the observation a summary of the queue of fixed size."""

    fits_any_queue = True
    """Tells an `Agent` that it need not keep to the capacity that it was trained with."""

    def __init__(self, env: gym.Env) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.observation_space = spaces.Box(SUMMARY.low, SUMMARY.high)
        self.action_space = spaces.Box(WEIGHTS.low, WEIGHTS.high)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[np.ndarray, dict]:
        _, info = self.env.reset(seed=seed, options=options)
        return summarise(cast(EdgeInferenceEnv, self.unwrapped).problem), info

    def step(self, action: np.ndarray) -> Step:
        base = cast(EdgeInferenceEnv, self.unwrapped)
        _, *rest = self.env.step(base.action_for(Index(action)(base.problem)))
        return cast(Step, (summarise(base.problem), *rest))


class Batch:
    """A batch that is being put together, one task at a time."""

    COLUMNS = ("picked", "fits", "band_used", "compute_used")

    def __init__(self, problem: Problem) -> None:
        if problem.constants.is_routed:
            raise InputError("maskable-ppo picks tasks, and not routes, so it cannot play a network. Use ppo.")
        self.problem, self.picked = problem, np.empty(0, np.int64)
        self.rows = np.hstack([observe(problem), np.zeros((len(problem), len(self.COLUMNS)), np.float32)])
        """The observation's real rows, with `COLUMNS` added."""
        self._update()

    @property
    def fits(self) -> np.ndarray:
        return self.rows[:, len(FEATURES) + 1] == 1

    def pick(self, task: int) -> None:
        self.picked = np.append(self.picked, task)
        self._update()

    def _update(self) -> None:
        picked, fits, band_used, compute_used = self.rows[:, len(FEATURES) :].T
        fits[:], band, seconds = _still_fit(self.problem.records, self.picked.copy(), self.problem.constants.tables)
        picked[self.picked], fits[self.picked] = 1, 0
        band_used[:], compute_used[:] = min(band, 1), min(seconds / cast(float, self.problem.compute_slot), 1)


@compiled
def _still_fit(rows: np.ndarray, picked: np.ndarray, tables: np.ndarray) -> tuple[np.ndarray, float, float]:
    batch, fits = batch_for(rows, tables), np.empty(len(rows), np.bool_)
    admit(batch, rows, picked)
    for task, row in enumerate(rows):
        fits[task] = has_room_for(batch, row)
    return fits, batch.band_used.sum(), end_of(batch, 0, tables.shape[1])


class PickOne(gym.Wrapper, RecordConstructorArgs):
    """Action i adds row i to the batch, and the last action closes the batch, which ends the epoch.

    `action_masks()` says which tasks still fit. A masked action taken anyway also closes the batch.
    """

    def __init__(self, env: gym.Env) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        if cast(EdgeInferenceEnv, env.unwrapped).scenario.is_network:
            raise InputError('PickOne picks tasks, and not routes. On a network, use action="values" or "weights".')
        self._capacity, extra = cast(EdgeInferenceEnv, env.unwrapped).simulator.capacity, len(Batch.COLUMNS)
        low, high = np.pad(LOW, (0, extra)), np.pad(HIGH, (0, extra), constant_values=1)
        self.observation_space = spaces.Box(np.tile(low, (self._capacity, 1)), np.tile(high, (self._capacity, 1)))
        self.action_space = spaces.Discrete(self._capacity + 1)
        self._batch: Batch | None = None

    def action_masks(self) -> np.ndarray:
        mask, fits = np.zeros(self._capacity + 1, bool), self._open_batch().fits
        mask[: len(fits)], mask[-1] = fits, True
        return mask

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[np.ndarray, dict]:
        _, info = self.env.reset(seed=seed, options=options)
        self._batch = Batch(cast(EdgeInferenceEnv, self.unwrapped).problem)
        return self._observation(), info

    def step(self, action: int) -> Step:
        if action not in self.action_space:
            raise InputError(f"an action must be a whole number from 0 to {self._capacity}, not {action!r}.")
        base, batch = cast(EdgeInferenceEnv, self.unwrapped), self._open_batch()
        if action < len(batch.rows) and batch.fits[action]:
            batch.pick(action)
            return self._observation(), 0.0, False, False, dict.fromkeys(COUNTS, 0)
        _, *rest = self.env.step(base.action_for(batch.picked))
        self._batch = Batch(base.problem)
        return cast(Step, (self._observation(), *rest))

    def _open_batch(self) -> Batch:
        if self._batch is None:
            raise gym.error.ResetNeeded("Call reset() first.")
        return self._batch

    def _observation(self) -> np.ndarray:
        rows = self._open_batch().rows
        observation = np.zeros((self._capacity, rows.shape[1]), np.float32)
        observation[: len(rows)] = rows
        return observation
