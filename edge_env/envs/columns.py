"""The argument `columns`: further features of each row, which an agent observes and, with weights, also weighs.

An environment without them never comes here. One with them drives a `SimulatorWithColumns`, which works them out in
Python around a plain simulator.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from edge_env.checks.errors import InputError, unknown
from edge_env.epoch.problem import Problem
from edge_env.scenarios.scenario import Scenario
from edge_env.simulation.simulator import Simulator
from edge_env.spaces import summary
from edge_env.spaces.features import observe
from edge_env.spaces.modes import Modes
from edge_env.spaces.network_features import observe_network
from edge_env.spaces.worths import WIDEST, weighed

_BUILT_IN = {"log_device_served": (-7.0, 12.0), "gpu_share": (0.0, 1.0)}
"""The columns that need no `extra`, each with its range."""
_OWN_RANGE = (-1e6, 1e6)
"""A column of `extra` is clipped to this."""
_SERVED_EPOCHS = 40
"""In each epoch, a device's mean of served tasks moves by one over this towards that epoch's count."""
_SERVED_FLOOR = 0.001
"""This is added to that mean before its logarithm is taken."""
_FACTOR = 2.0
"""What a weight of 1 multiplies a column by. It puts the proportional-fair rule at -0.5, well inside the space."""
_STATISTICS = (np.min, np.mean, np.max)
"""What a summary says of each column."""
_LEAST_LOG_WORTH = np.nextafter(-WIDEST, 0)
"""Any lower value would decline its row, which weights never do."""


@dataclass(frozen=True)
class ModesWithColumns(Modes):
    """Modes whose spaces have room for further columns."""

    added: tuple[str, ...] = ()
    """The columns' names."""

    @property
    def plain(self) -> Modes:
        """The modes of the simulator underneath. It cannot weigh the columns, so it gets values instead of weights."""
        action = "values" if self.action == "weights" else self.action
        return Modes(action, self.observation, self.network)

    @property
    def ranges(self) -> np.ndarray:
        """Two rows: each column's lowest value, and its highest."""
        return np.array([_BUILT_IN.get(name, _OWN_RANGE) for name in self.added], np.float32).T

    def action_shape(self, capacity: int, routes: int) -> tuple[int, ...]:
        """Work out the shape of one environment's action.

        Args:
            capacity: The most tasks in its queue.
            routes: The number of routes of each task.

        Returns:
            The usual shape, but with one more weight for each column.
        """
        shape = super().action_shape(capacity, routes)
        if self.action == "weights":
            return (shape[0] + len(self.added),)
        return shape

    def observation_shape(self, capacity: int, routes: int) -> tuple[int, ...]:
        """Work out the shape of one environment's observation.

        Args:
            capacity: The most tasks in its queue.
            routes: The number of routes of each task.

        Returns:
            The usual shape, with longer rows or a longer summary.
        """
        if self.observation == "summary":
            return (summary.SIZE + len(_STATISTICS) * len(self.added),)
        width = self.columns + len(self.added)
        if self.observation == "flat":
            return (capacity * routes * width,)
        return (*self._shape_of_offers(capacity, routes), width)

    def observation_space(self, capacity: int, routes: int) -> Box:
        """Make one environment's observation space.

        Args:
            capacity: The most tasks in its queue.
            routes: The number of routes of each task.

        Returns:
            A float32 box of `observation_shape`, which holds the range that each number is clipped to.
        """
        usual = Modes(self.action, self.observation, self.network).observation_space(capacity, routes)
        low, high = self.ranges
        if self.observation == "summary":
            low = np.append(usual.low, low.repeat(len(_STATISTICS)))
            high = np.append(usual.high, high.repeat(len(_STATISTICS)))
        else:
            low = np.append(usual.low.flat[: self.columns], low)
            high = np.append(usual.high.flat[: self.columns], high)
        shape = self.observation_shape(capacity, routes)
        return Box(np.resize(low, shape), np.resize(high, shape), dtype=np.float32)


def with_names(modes: Modes, columns: Any) -> Modes:
    """Check an environment's argument `columns`, and add it to the modes. Without any, they stay as they are."""
    if not isinstance(columns, list | tuple) or not all(isinstance(name, str) for name in columns):
        raise InputError(f'columns must be a list of names, such as ["log_device_served"], not {columns!r:.60}.')
    if not columns:
        return modes
    return ModesWithColumns(modes.action, modes.observation, modes.network, tuple(columns))


def names_in(modes: Modes) -> tuple[str, ...]:
    """The argument `columns` that gives these modes."""
    return modes.added if isinstance(modes, ModesWithColumns) else ()


def plain_modes(modes: Modes) -> Modes:
    """The modes to make a `Simulator` with, which `showing` then turns into one with these."""
    return modes.plain if isinstance(modes, ModesWithColumns) else modes


def showing(simulator: Simulator, modes: Modes) -> Simulator:
    """Add the columns of these modes, if they have any, to a simulator that has their `plain_modes`."""
    if isinstance(modes, ModesWithColumns):
        return cast(Simulator, SimulatorWithColumns(simulator, modes))
    return simulator


def device_served(simulator: Any, env: int) -> np.ndarray:
    """Each device's running mean of the tasks completed in an epoch, in one of this simulator's environments."""
    if "log_device_served" not in names_in(simulator.modes):
        raise InputError('device_served is kept only in an environment with columns=["log_device_served"].')
    if env not in simulator.served_means:
        raise InputError("device_served needs a world. Call reset() first.")
    return simulator.served_means[env].copy()


class _Queue(NamedTuple):
    """One environment's present queue."""

    problem: Problem
    places: np.ndarray
    """Where each of the problem's rows is among those of an observation or an action."""
    columns: np.ndarray
    """By the problem's row and by column."""


class SimulatorWithColumns:
    """Stands in for a `Simulator`, whose attributes it shows as its own, and adds columns to what goes in and out.

    Args:
        plain: The simulator, with the `plain` modes. A world that it has started must not have been stepped yet.
        modes: The environment's.
    """

    def __init__(self, plain: Simulator, modes: ModesWithColumns) -> None:
        self._plain = plain
        self.modes = modes
        self.action_shape = modes.action_shape(plain.capacity, plain.routes)
        self.observation_shape = modes.observation_shape(plain.capacity, plain.routes)
        self.served_means: dict[int, np.ndarray] = {}
        """By environment, each device's running mean of the tasks completed in an epoch."""
        self._ranges = modes.ranges
        self._queues: dict[int, _Queue] = {}
        for env in np.flatnonzero(plain.state.status["epoch"]).tolist():
            self._enter_world(env)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Unpickling asks for such names before `_plain` is there.
            raise AttributeError(name)
        return getattr(self._plain, name)

    def for_another(self, scenario: Scenario) -> "SimulatorWithColumns":
        """Make a simulator like this one for another scenario.

        Args:
            scenario: The other system, which fits this one's spaces.

        Returns:
            A new simulator with the same columns, in which no world is started yet.
        """
        plain = self._plain
        capacity = 0 if self.modes.fit_any_queue else plain.capacity
        other = Simulator(scenario, plain.envs, threads=plain.threads, modes=plain.modes, capacity=capacity)
        return SimulatorWithColumns(other, self.modes)

    def start(self, env: int, seed: int, epochs: int | None = None) -> None:
        """Begin a world in one environment, and refuse it if it lacks a column.

        Args:
            env: The environment's number, from 0.
            seed: The world's number.
            epochs: For how many epochs a world function is to draw it.
        """
        self._plain.start(env, seed, epochs)
        self._enter_world(env)

    def observations(self) -> np.ndarray:
        """Observe the present queues, without advancing them.

        Returns:
            A new float32 array with an observation for each environment.
        """
        return self._extended(self._plain.observations())

    def checked(self, action: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
        """Refuse a bad action before any world changes.

        Args:
            action: One environment's action, or those of all.
            shape: The shape that it must have.

        Returns:
            The actions of all environments, as `step` takes them.
        """
        if self.modes.action != "weights":
            return self._plain.checked(action, shape)
        wanted = f"an action must be an array of weights of shape {shape}, with one for each of the columns"
        try:
            weights = np.array(action, np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{wanted}.") from None
        if weights.shape != shape:
            raise InputError(f"{wanted}, not {weights.shape}.")
        if np.isnan(weights).any():
            raise InputError("the action holds NaN. Give weights within the action space.")
        return weights.reshape(self._plain.envs, -1)

    def step(self, actions: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
        """Serve what the actions choose, and advance by one epoch.

        Args:
            actions: What `checked` returned.
            mask: For each environment, whether it takes the step. By default, all do.

        Returns:
            A new array with every environment's observation.
        """
        if self.modes.action == "weights":
            actions = self._as_values(actions)
        observations = self._plain.step(actions, mask)
        for env in range(self._plain.envs):
            if mask is None or mask[env]:
                self._count_served(env)
                self._read_queue(env)
        return self._extended(observations)

    def step_one(self, action: ArrayLike) -> np.ndarray:
        """Do `step` in a simulator that has one environment.

        Args:
            action: Its action, without an axis of environments.

        Returns:
            Its next observation, likewise.
        """
        return self.step(self.checked(action, self.action_shape))[0]

    def _enter_world(self, env: int) -> None:
        """Check that a new world has the columns, and start every device's mean at 1."""
        world = self._plain.worlds[env]
        for name in self.modes.added:
            if name in _BUILT_IN and name in world.extra:
                raise InputError(f"the column {name!r} is built in, so give the world's extra[{name!r}] another name.")
            if name not in _BUILT_IN:
                _check_own_column(name, world.extra)
        if "log_device_served" in self.modes.added and not world.devices:
            raise InputError("the column 'log_device_served' needs a scenario with devices, such as cell-edge.")
        self.served_means[env] = np.ones(world.devices)
        self._read_queue(env)

    def _count_served(self, env: int) -> None:
        """Move each device's mean towards its count of the tasks that the latest step completed."""
        means = self.served_means[env]
        if len(means):
            results = self._plain.results(env)
            in_time = results["id"][~np.isnan(results["latency"])]
            counts = np.bincount(self._plain.devices(env, in_time), minlength=len(means))  # type: ignore[arg-type]
            means += (counts - means) / _SERVED_EPOCHS

    def _read_queue(self, env: int) -> None:
        problem = self._plain.problem(env)
        columns = np.empty((len(problem), len(self.modes.added)))
        for index, name in enumerate(self.modes.added):
            if name == "log_device_served":
                columns[:, index] = np.log(self.served_means[env][problem.device] + _SERVED_FLOOR)
            elif name == "gpu_share":
                columns[:, index] = problem.gpu_share[problem.server]
            else:
                columns[:, index] = problem.extra[name]
        places = self._plain.rows_of(env, np.arange(len(problem)))
        self._queues[env] = _Queue(problem, places, columns.clip(*self._ranges))

    def _extended(self, observations: np.ndarray) -> np.ndarray:
        """The plain observations of all environments, with the columns after each row or after the summary."""
        envs = len(observations)
        if self.modes.observation == "summary":
            added = np.zeros((envs, len(self.modes.added), len(_STATISTICS)), np.float32)
            for env, queue in self._queues.items():
                if len(queue.problem):
                    added[env] = np.transpose([statistic(queue.columns, axis=0) for statistic in _STATISTICS])
            return np.hstack([observations, added.reshape(envs, -1)])

        rows = observations.reshape(envs, -1, self.modes.columns)
        added = np.zeros((*rows.shape[:2], len(self.modes.added)), np.float32)
        for env, queue in self._queues.items():
            added[env, queue.places] = queue.columns
        return np.concatenate([rows, added], axis=2).reshape(envs, *self.observation_shape)

    def _as_values(self, weights: np.ndarray) -> np.ndarray:
        """Turn each environment's weights into the log of each row's worth."""
        plain = self._plain
        describe = observe_network if self.modes.network else observe
        usual_weights, column_weights = np.hsplit(weights.clip(-1, 1), [-len(self.modes.added)])
        values = np.full((plain.envs, plain.capacity * plain.routes), -WIDEST)
        for env, queue in self._queues.items():
            if len(queue.problem):
                log_worths = np.log(weighed(usual_weights[env], describe(queue.problem)))
                log_worths += _FACTOR * queue.columns @ column_weights[env]
                # Only the worths' ratios matter. With the highest at the top of the range, the fewest are clipped.
                values[env, queue.places] = np.maximum(log_worths - log_worths.max() + WIDEST, _LEAST_LOG_WORTH)
        return values.reshape(plain.envs, *plain.action_shape)


def _check_own_column(name: str, extra: dict[str, np.ndarray]) -> None:
    """Refuse a name that is not that of a number for each task in the world's `extra`."""
    if name not in extra:
        raise unknown("column", name, [*_BUILT_IN, *map(str, extra)])
    column = extra[name]
    if column.ndim != 1 or column.dtype.kind not in "biuf" or np.isnan(column).any():
        raise InputError(f"to be observed, extra[{name!r}] must hold one number for each task, and no NaN.")
