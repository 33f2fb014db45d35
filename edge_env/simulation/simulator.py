"""The simulator's Python side. Both Gymnasium environments and every evaluation drive this one class."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_ROWS
from edge_env.epoch.observation import FEATURES
from edge_env.epoch.problem import Problem
from edge_env.epoch.scores import has_nan
from edge_env.machine.compiling import unchecked
from edge_env.machine.threads import share, useful_threads
from edge_env.scenarios.scenario import Scenario
from edge_env.simulation import dynamics
from edge_env.simulation.seeds import seed_key
from edge_env.simulation.system import build_system

_step, _step_together, _serve = map(unchecked, (dynamics.step, dynamics.step_together, dynamics.serve))


class Simulator:
    """`envs` independent worlds of one scenario. No task arrives after the decision `last_epoch`."""

    def __init__(
        self, scenario: Scenario, envs: int = 1, last_epoch: float = np.inf, threads: int | None = None
    ) -> None:
        self.scenario, self.capacity = scenario, scenario.queue_capacity
        if envs * self.capacity > MAX_ROWS:
            raise InputError(
                f"{envs:,} queues of {self.capacity:,} tasks exceed {MAX_ROWS:,} rows. Lower num_envs or capacity."
            )
        self.system = build_system(scenario, last_epoch)
        self.state = dynamics.empty_state(envs, self.capacity)
        self._all, self._last_epoch = np.arange(envs), last_epoch
        self._threads = min(threads or useful_threads(envs * self.capacity), envs)
        self._shape = (envs, self.capacity, len(FEATURES))
        self._constants = (scenario.latency, scenario.slot, scenario.compute_seconds)
        self._waiting = self.state.status["waiting"]

    def start(self, env: int, seed: int) -> None:
        dynamics.start(self.system, self.state, env, seed_key(seed))

    def observations(self) -> np.ndarray:
        observations = np.empty(self._shape, np.float32)
        dynamics.show(self.system, self.state, observations)
        return observations

    def scores(self, action: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
        """An action, checked before anything changes, as the array that `step` takes."""
        try:
            scores = np.array(action, np.float64, order="C")
        except (TypeError, ValueError):
            raise InputError(f"an action must be an array of scores, of shape {shape}.") from None
        if scores.shape != shape:
            raise InputError(
                f"an action must have shape {shape}, a score for each row, not {scores.shape}. "
                "To serve tasks by index, use env.unwrapped.action_for(chosen)."
            )
        scores = scores.reshape(-1, self.capacity)
        if has_nan(scores):
            raise InputError("the action holds NaN. Give each row a score in [-1, 1].")
        return scores

    def step(self, scores: np.ndarray, envs: np.ndarray | None = None) -> np.ndarray:
        """Advance `envs` (by default all) by one epoch, and return every environment's observation."""
        observations = np.empty(self._shape, np.float32) if envs is None else self.observations()
        arguments = (self.system, self.state, self._all if envs is None else envs, scores, observations)
        if self._threads == 1:
            _step(*arguments)
        else:
            share(partial(_step_together, arguments, np.zeros(self._threads + 1, np.int64)), self._threads)
        return observations

    def serve(self, chosen: np.ndarray, log: dynamics.Log) -> int:
        """Serve `Problem.checked` indices in the first environment. Returns the length of the next queue."""
        return _serve(self.system, self.state, chosen, log)

    def problem(self, env: int) -> Problem:
        return Problem.from_rows(self.state.rows[env, : self._waiting[env]].tobytes(), *self._constants)

    def __getstate__(self) -> tuple[Any, ...]:
        return self.scenario, self._last_epoch, self._threads, self.state

    def __setstate__(self, saved: tuple[Any, ...]) -> None:
        scenario, last_epoch, threads, state = saved
        Simulator.__init__(self, scenario, len(state.status), last_epoch, threads)
        for own, copied in zip(self.state, state, strict=True):
            _restore(own, copied)


def _restore(own: np.ndarray, saved: np.ndarray) -> None:
    """By the fields' names, since NumPy would go by their places, and misread another release's."""
    if own.shape != saved.shape or set(own.dtype.names or ()) != set(saved.dtype.names or ()):
        raise InputError(
            "this environment was pickled by a release that keeps its state in another form, so it cannot go on. "
            "Make a new one, and reset it with the same seed."
        )
    for name in own.dtype.names or ():
        _restore(own[name], saved[name])
    if not own.dtype.names:
        own[...] = saved
