"""The simulator's Python side. Every environment and every evaluation drives this one class."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_ROWS
from edge_env.epoch.feasibility import ROW
from edge_env.epoch.problem import Problem
from edge_env.machine.compiling import unchecked
from edge_env.machine.threads import share, useful_threads
from edge_env.scenarios.scenario import Scenario
from edge_env.simulation import stepping
from edge_env.simulation.restoring import restore
from edge_env.simulation.state import empty_state
from edge_env.spaces import summary
from edge_env.spaces.features import FEATURES
from edge_env.spaces.modes import Modes
from edge_env.spaces.network_features import NETWORK_FEATURES
from edge_env.spaces.scores import has_nan
from edge_env.spaces.worths import NETWORK_WEIGHED, WEIGHED
from edge_env.worlds.recipe import build_system, setting_of
from edge_env.worlds.seeds import seed_key
from edge_env.worlds.whole import places_of

_PACKING = 4
"""A packed step takes about this many plain ones."""
_BYTES = np.dtype((np.void, ROW.itemsize))
"""NumPy copies records field by field, and these at once."""


@cache
def _calls(by_scores: bool) -> list[Callable[..., Any]]:
    """Simulators make every array that these get, so only the kind of action changes their types."""
    return list(map(unchecked, (stepping.step, stepping.step_together, stepping.serve_and_record, has_nan)))


class Simulator:
    """`envs` independent worlds of one scenario. No task arrives after the decision `last_epoch`.

    Actions and observations have room for `capacity` tasks, which is at least the scenario's.
    """

    def __init__(
        self,
        scenario: Scenario,
        envs: int = 1,
        last_epoch: float = np.inf,
        threads: int | None = None,
        modes: Modes | None = None,
        capacity: int = 0,
    ) -> None:
        self.scenario, self.modes, envs = scenario, modes or Modes(), int(envs)
        self.capacity = max(int(capacity), scenario.queue_capacity)
        self.routes, is_network = scenario.routes, self.modes.network
        if (rows := self.capacity * self.routes) * envs > MAX_ROWS:
            raise InputError(f"{envs:,} queues of {rows:,} rows exceed {MAX_ROWS:,}. Lower num_envs or capacity.")
        self.system = build_system(scenario, last_epoch)
        self.state = empty_state(envs, self.capacity, self.routes, len(scenario.latencies))
        self._weighs = None if self.modes.action == "scores" else self.modes.action == "weights"
        work = envs * rows * (1 if self._weighs is None else _PACKING)
        self.threads = min(int(threads or useful_threads(work)), envs)

        grid = (self.capacity, self.routes) if is_network else (rows,)
        columns, weights = map(len, (NETWORK_FEATURES, NETWORK_WEIGHED) if is_network else (FEATURES, WEIGHED))
        self._shape = (envs, 1, summary.SIZE) if self.modes.observation == "summary" else (envs, rows, columns)
        self.action_shape: tuple[int, ...] = (weights,) if self._weighs else grid
        self.observation_shape = (*grid, columns) if self.modes.observation == "rows" else (math.prod(self._shape[1:]),)
        self._is_reshaped, self._has_gaps = self._shape[1:] != self.observation_shape, bool(scenario.splits)
        self._given = np.empty((envs, *self.action_shape))
        self._actions = self._given.reshape(envs, -1)
        self._all, self._last_epoch, self._setting = np.arange(envs), last_epoch, setting_of(scenario)
        self._waiting, self._arrivals = self.state.status["waiting"], self.state.status["arrivals"]
        self._per_period, self.mean_arrivals = 1 / scenario.period, scenario.mean_rate * scenario.period
        self._step, self._step_together, self._serve, self._has_nan = _calls(self._weighs is None)

    def for_another(self, scenario: Scenario) -> "Simulator":
        """A new one, of the same shapes."""
        capacity = 0 if self.modes.fit_any_queue else self.capacity
        return Simulator(scenario, len(self._all), self._last_epoch, self.threads, self.modes, capacity)

    def start(self, env: int, seed: int) -> None:
        stepping.start(self.system, self.state, int(self._all[env]), seed_key(seed))

    def observations(self) -> np.ndarray:
        observations = np.empty(self._shape, np.float32)
        stepping.show(self.system, self.state, observations)
        return observations.reshape(-1, *self.observation_shape)

    def checked(self, action: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
        """An action of this shape, before anything changes, as the array that `step` takes, until the next call."""
        try:
            given = action if type(action) is np.ndarray else np.array(action, np.float64)
            if given.shape == shape:
                self._given[...] = given
        except (TypeError, ValueError):
            raise InputError(f"an action must be an array of {self.modes.action}, of shape {shape}.") from None
        if given.shape != shape:
            hint = "" if self._weighs else " To serve tasks by index, use env.unwrapped.action_for(chosen)."
            raise InputError(f"an action of {self.modes.action} must have shape {shape}, not {given.shape}.{hint}")
        if self._has_nan(self._actions):
            raise InputError(f"the action holds NaN. Give {self.modes.action} within the action space.")
        return self._actions

    def step(self, actions: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
        """Take actions in all environments, or those of the mask. Returns every one's observation."""
        observations = np.empty(self._shape, np.float32) if mask is None else self.observations().reshape(self._shape)
        envs = self._all if mask is None else self._all[mask].ravel()
        if actions is not self._actions:
            actions = self.checked(actions, self._given.shape)
        arguments = (self.system, self.state, envs, actions, self._weighs, observations)
        if self.threads == 1:
            self._step(*arguments)
        else:
            share(partial(self._step_together, arguments, np.zeros(self.threads + 1, np.int64)), self.threads)
        return observations.reshape(-1, *self.observation_shape) if self._is_reshaped else observations

    def step_one(self, action: ArrayLike) -> np.ndarray:
        """`checked` and `step`, with less overhead, where there is one environment."""
        observation = np.empty(self._shape, np.float32)
        self._step(
            self.system, self.state, self._all, self.checked(action, self.action_shape), self._weighs, observation
        )
        return observation.reshape(self.observation_shape) if self._is_reshaped else observation[0]

    def serve(self, chosen: np.ndarray, log: stepping.Log) -> int:
        """Serve `Problem.checked` indices in the first environment. Returns the length of the next queue."""
        return self._serve(self.system, self.state, self.rows_of(0, chosen), log)

    def problem(self, env: int) -> Problem:
        rows = self.state.rows[env, : self._waiting.item(env) * self.routes]
        offered = np.compress(rows["offered"], rows.view(_BYTES)) if self._has_gaps else rows
        return Problem.from_rows(offered.tobytes(), self._setting, self._arrivals.item(env) * self._per_period)

    def rows_of(self, env: int, chosen: np.ndarray) -> np.ndarray:
        """Where these rows of the `problem` stand among all tasks' routes."""
        if self._has_gaps:
            return np.flatnonzero(self.state.rows["offered"][env])[chosen.ravel()]
        return chosen.astype(np.int64).ravel()

    def places(self, env: int, ids: np.ndarray) -> np.ndarray:
        """Where these tasks are, in metres."""
        source = self.state.status["source"][env]
        return places_of(self.system, source["task_keys"], np.asarray(ids, np.int64) + source["first_task"])

    def results(self, env: int) -> np.ndarray:
        """Of the latest batch's tasks."""
        return self.state.results[env, : self.state.status["served"][env]].copy()

    def __getstate__(self) -> tuple[Any, ...]:
        return self.scenario, self._last_epoch, self.threads, self.state, self.modes, self.capacity

    def __setstate__(self, saved: tuple[Any, ...]) -> None:
        scenario, last_epoch, threads, state, *more = saved
        Simulator.__init__(self, scenario, len(state.status), last_epoch, threads, *more)
        restore(self.system, self.state, state)
