"""The simulator's Python side. It owns the arrays, and every environment and every evaluation drives it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_HELD_NUMBERS, MAX_ROWS
from edge_env.epoch.problem import Problem, WorldColumns
from edge_env.epoch.rows import ROW
from edge_env.machine.threads import share, useful_threads
from edge_env.scenarios.keys import GYMNASIUM_EPOCHS
from edge_env.scenarios.scenario import Scenario
from edge_env.seeds import seed_key
from edge_env.simulation.dynamics import advance, open_world
from edge_env.simulation.records import COUNTS, Log, Workspace, empty_log, empty_state, new_workspace, rules_of
from edge_env.simulation.restoring import ReleasedState, migrate, restore
from edge_env.spaces.acting import Decide, decider, has_nan
from edge_env.spaces.modes import Modes
from edge_env.spaces.observing import Observe, observer
from edge_env.spaces.queues import Orders
from edge_env.worlds.devices import senders_of
from edge_env.worlds.places import places_of
from edge_env.worlds.preparing import PreparedWorld, prepare_world
from edge_env.worlds.recipe import constants_of, recipe_of

_PACKED_STEP = 4
"""A step with the action "values" or "weights", which packs, takes about as long as this many with "scores"."""
_PARTS_PER_THREAD = 3
"""With several parts for each, a thread that starts late can leave some of its work to the others."""
_ROW_AS_BYTES = np.dtype((np.void, ROW.itemsize))
"""A `ROW` as plain bytes, which NumPy copies in one go. It would copy a record field by field."""


class _Phases(NamedTuple):
    """The three phases of a step, with arrays of their own for one thread to work in."""

    decide: Decide
    advance: Callable[[Log, np.ndarray], None]
    observe: Observe


class Simulator:
    """Several independent worlds of one scenario, which advance epoch by epoch.

    Args:
        scenario: The system.
        envs: How many worlds run side by side.
        last_epoch: The decision after which no task arrives.
        threads: How many threads may share a step. By default, as many as make it faster.
        modes: The kinds of action and observation. By default, "scores" and "rows".
        capacity: For how many tasks actions and observations have room, if that is more than the scenario needs.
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
        self.scenario = scenario
        self.envs = int(envs)
        self.modes = modes or Modes()
        self.capacity = max(int(capacity), scenario.queue_capacity)
        self.routes = scenario.routes
        self.mean_arrivals = scenario.mean_rate * scenario.period
        self.action_shape = self.modes.action_shape(self.capacity, self.routes)
        self.observation_shape = self.modes.observation_shape(self.capacity, self.routes)
        rows = self.capacity * self.routes
        if rows * self.envs > MAX_ROWS:
            raise InputError(f"{envs:,} queues of {rows:,} rows exceed {MAX_ROWS:,}. Lower num_envs or capacity.")

        self.recipe = recipe_of(scenario, last_epoch)
        self.worlds = [PreparedWorld(self.recipe, {}, None, scenario.longest_deadline)] * self.envs
        """Each environment's present world. They differ only where the scenario has a world function or devices."""
        self.state = empty_state(scenario, self.envs, self.capacity)
        self.log = empty_log(0)
        """Each task's latency and route. It stays empty, unless an evaluation puts one here with room for its tasks."""
        self.counts = self.state.status["counts"].view((np.int64, len(COUNTS)))
        """By environment, the `COUNTS` of the latest step or reset."""
        self._last_epoch = last_epoch
        self._rules = rules_of(scenario, last_epoch)
        self._constants = constants_of(scenario)
        self._given = np.empty((self.envs, *self.action_shape))
        self._orders = Orders(np.empty((self.envs, rows), np.int64), np.zeros(self.envs, np.int64))
        self._set_up_threads(threads)
        self._make_shortcuts()

    def _set_up_threads(self, threads: int | None) -> None:
        """Choose the number of threads, and give each thread its phases."""
        rows = self.capacity * self.routes
        packs = self.modes.action != "scores"
        work = rows * _PACKED_STEP if packs else rows
        if self.scenario.has_own_world and not packs:
            work = 0  # Each world is advanced by a call of its own, and threads would wait for each other's Python.
        self.threads = min(int(threads or useful_threads(self.envs * work)), self.envs)
        self._everyone = np.arange(self.envs)
        self._parts = self._in_parts(self._everyone)

        queues = self.state.queues
        actions = self._given.reshape(self.envs, -1)
        worths = np.empty((self.envs, rows if packs else 0))
        self._phases = []
        for _ in range(self.threads):
            workspace = new_workspace(self.scenario, self.capacity)
            phases = _Phases(
                decide=decider(self.modes, queues, self._constants, actions, worths, self._orders),
                advance=self._advancer(workspace),
                observe=observer(self.modes, queues, self._constants),
            )
            self._phases.append(phases)

    def _advancer(self, work: Workspace) -> Callable[[Log, np.ndarray], None]:
        """The phase `advance`, for the thread with this workspace."""
        rules = self._rules
        state = self.state
        orders = self._orders
        if not self.scenario.has_own_world:
            return partial(advance, self.recipe, rules, state, orders, work)
        worlds = self.worlds
        each_alone = list(self._everyone[:, None])

        def advance_each_in_its_own_world(log: Log, envs: np.ndarray) -> None:
            for env in envs.tolist():
                advance(worlds[env].recipe, rules, state, orders, work, log, each_alone[env])

        return advance_each_in_its_own_world

    def _make_shortcuts(self) -> None:
        """Keep what every step looks up, since NumPy makes a new view at each look."""
        self._flat_actions = self._given.reshape(-1)
        self._lengths = self.state.queues.headers["length"]
        self._recent_arrivals = self.state.queues.headers["recent_arrivals"]
        self._served = self.state.status["served"]
        self._per_period = 1 / self.scenario.period
        self._has_own_world = self.scenario.has_own_world
        self._has_splits = bool(self.scenario.splits)
        self._written_shape: tuple[int, ...] = (self.envs, self.capacity * self.routes, self.modes.columns)
        if self.modes.observation == "summary":
            self._written_shape = (self.envs, *self.observation_shape)
        self._written_observation = np.empty((1, *self._written_shape[1:]), np.float32)
        self._shaped_observation = self._written_observation.reshape(self.observation_shape)

    def for_another(self, scenario: Scenario) -> "Simulator":
        """Make a simulator like this one for another scenario.

        Args:
            scenario: The other system. The caller has made sure that it fits this one's actions and observations.

        Returns:
            A new simulator with the same shapes, in which no world is started yet.
        """
        capacity = 0 if self.modes.fit_any_queue else self.capacity
        return Simulator(scenario, self.envs, self._last_epoch, self.threads, self.modes, capacity)

    def start(self, env: int, seed: int, epochs: int | None = None) -> None:
        """Begin a world in one environment, and form its first queue.

        Args:
            env: The environment's number, from 0.
            seed: The world's number.
            epochs: For how many epochs a world function is to draw it; by default, an episode's.
        """
        key = seed_key(seed)
        env = int(self._everyone[env])
        if self._has_own_world:
            self.worlds[env] = self._prepare(seed, epochs or self.scenario.epochs or GYMNASIUM_EPOCHS)
        self.state.status[env] = 0
        self.state.servers[env] = 0
        self._recent_arrivals[env] = self.mean_arrivals
        open_world(self.worlds[env].recipe, self.state.status, env, key)
        self._orders.lengths[env] = 0
        self._phases[0].advance(self.log, self._everyone[env : env + 1])

    def _prepare(self, seed: int, epochs: int) -> PreparedWorld:
        """Draw a world of the scenario's functions, unless one of its size for each environment would be too much."""
        world = prepare_world(self.scenario, self.recipe, seed, epochs)
        if world.numbers * self.envs > MAX_HELD_NUMBERS:
            too_much = f"{self.envs:,} worlds of {world.numbers:,} numbers exceed {MAX_HELD_NUMBERS:,}"
            raise InputError(f"{too_much}. Lower num_envs or epochs.")
        return world

    def observations(self) -> np.ndarray:
        """Observe the present queues, without advancing them.

        Returns:
            A new float32 array with an observation for each environment.
        """
        observations = np.empty(self._written_shape, np.float32)
        self._phases[0].observe(self._everyone, observations)
        return observations.reshape(self.envs, *self.observation_shape)

    def checked(self, action: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
        """Copy an action into the simulator's own array, or refuse it before any world changes.

        Args:
            action: One environment's action, or those of all.
            shape: The shape that it must have.

        Returns:
            That array, which `step` takes without checking it again. The next call overwrites it.

        Raises:
            InputError: If the action has another shape, or holds NaN or anything but numbers.
        """
        try:
            given = action if type(action) is np.ndarray else np.array(action, np.float64)
            if given.shape == shape:
                self._given[...] = given
        except (TypeError, ValueError):
            raise InputError(f"an action must be an array of {self.modes.action}, of shape {shape}.") from None
        if given.shape != shape:
            message = f"an action of {self.modes.action} must have shape {shape}, not {given.shape}."
            if self.modes.action != "weights":
                message += " To serve tasks by index, use env.unwrapped.action_for(chosen)."
            raise InputError(message)
        if has_nan(self._flat_actions):
            raise InputError(f"the action holds NaN. Give {self.modes.action} within the action space.")
        return self._given

    def step(self, actions: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
        """Serve what the actions choose, and advance by one epoch.

        Args:
            actions: An action for each environment.
            mask: For each environment, whether it takes the step. By default, all do.

        Returns:
            A new array with every environment's observation, whether it took the step or not.
        """
        if actions is not self._given:
            self.checked(actions, self._given.shape)
        if mask is None:
            parts = self._parts
            observations = np.empty(self._written_shape, np.float32)
        else:
            parts = self._in_parts(self._everyone[mask].ravel())
            observations = self.observations().reshape(self._written_shape)

        def step_part(envs: np.ndarray, thread: int) -> None:
            decide, advance, observe = self._phases[thread]
            decide(envs)
            advance(self.log, envs)
            observe(envs, observations)

        share(step_part, parts, self.threads)
        return observations.reshape(self.envs, *self.observation_shape)

    def step_one(self, action: ArrayLike) -> np.ndarray:
        """Do `step` more quickly, in a simulator that has one environment.

        Args:
            action: Its action, without an axis of environments.

        Returns:
            Its next observation, likewise.
        """
        self.checked(action, self.action_shape)
        decide, advance, observe = self._phases[0]
        decide(self._everyone)
        advance(self.log, self._everyone)
        observe(self._everyone, self._written_observation)
        return self._shaped_observation.copy()

    def serve(self, chosen: np.ndarray) -> int:
        """Serve a scheduler's answer and advance by one epoch, in a simulator that has one environment.

        Args:
            chosen: Indices of the rows of `problem(0)`. Any that would make the set infeasible are skipped.

        Returns:
            How many were served.
        """
        self._orders.rows[0, : len(chosen)] = self.rows_of(0, chosen)
        self._orders.lengths[0] = len(chosen)
        self._phases[0].advance(self.log, self._everyone)
        return self._served.item(0)

    def has_tasks(self, env: int) -> bool:
        """Look into one environment's queue.

        Args:
            env: The environment's number.

        Returns:
            Whether any task waits there.
        """
        return self._lengths.item(env) > 0

    def problem(self, env: int) -> Problem:
        """Describe one environment's present epoch as a scheduler gets it.

        Args:
            env: The environment's number.

        Returns:
            A problem with a copy of the offered rows, which later steps do not change.
        """
        rows = self.state.queues.rows[env, : self._lengths.item(env)]
        if self._has_splits:
            rows = np.compress(rows["offered"], rows.view(_ROW_AS_BYTES))
        arrival_rate = self._recent_arrivals.item(env) * self._per_period
        columns = self._world_columns(env) if self._has_own_world else None
        return Problem.from_rows(rows.tobytes(), self._constants, arrival_rate, True, columns)

    def _world_columns(self, env: int) -> WorldColumns:
        """What a world function adds to this environment's problem."""
        world = self.worlds[env]
        rows = self.state.queues.rows[env, : self._lengths.item(env)]
        offered = rows["offered"]
        device = None
        if world.devices:
            device = self.state.tasks["device"][env, : len(rows)][offered].astype(np.int64)
        extra = {name: column[rows["id"][offered]] for name, column in world.extra.items()}
        return WorldColumns(device, extra, self.state.servers["gpu_share"][env].copy())

    def rows_of(self, env: int, chosen: np.ndarray) -> np.ndarray:
        """Translate a problem's rows into the queue's. They differ, since the queue also has splits not yet offered.

        Args:
            env: The environment's number.
            chosen: Indices of the rows of `problem(env)`.

        Returns:
            The indices of the same rows in the queue, and so in a flattened action.
        """
        if self._has_splits:
            return np.flatnonzero(self.state.queues.rows["offered"][env])[chosen]
        return chosen

    def places(self, env: int, ids: np.ndarray) -> np.ndarray:
        """Find where tasks are on the map.

        Args:
            env: The environment's number.
            ids: The tasks' numbers in its world, as in `Problem.id`.

        Returns:
            A row of x and y for each, in metres: in a world with devices, its device's at the next decision. They are
            NaN if the devices have no positions.
        """
        world = self.worlds[env]
        devices = self.devices(env, ids)
        if devices is None:
            return places_of(world.recipe, *self._task_keys_and_numbers(env, ids))
        if world.position is None:
            return np.full((len(devices), 2), np.nan)
        epoch = min(self.state.status["epoch"][env], len(world.position) - 1)
        return world.position[epoch, devices]

    def devices(self, env: int, ids: ArrayLike) -> np.ndarray | None:
        """Find who sent tasks, whether or not they still wait.

        Args:
            env: The environment's number.
            ids: The numbers of tasks that have arrived in its world, as in `Problem.id`.

        Returns:
            Each one's device, from 0; or None in a world without devices.
        """
        if not self.worlds[env].devices:
            return None
        return senders_of(self.worlds[env].recipe, *self._task_keys_and_numbers(env, ids))

    def _task_keys_and_numbers(self, env: int, ids: ArrayLike) -> tuple[np.uint64, np.ndarray]:
        """What the draws of these tasks follow from."""
        source = self.state.status["source"][env]
        return source["task_keys"], np.asarray(ids, np.int64) + source["first_task"]

    def results(self, env: int) -> np.ndarray:
        """Say what was served in the latest epoch.

        Args:
            env: The environment's number.

        Returns:
            A record for each served task: its `row` in the queue that it left, its `id`, and its `latency` in seconds
            from request to result, which is NaN if it ended late.
        """
        return self.state.results[env, : self._served[env]].copy()

    def _in_parts(self, envs: np.ndarray) -> list[np.ndarray]:
        """Divide these environments into parts that threads can step independently."""
        if self.threads == 1:
            return [envs]
        return np.array_split(envs, self.threads * _PARTS_PER_THREAD)

    def __getstate__(self) -> tuple[Any, ...]:
        return (
            self.scenario,
            self._last_epoch,
            self.threads,
            self.state,
            self.modes,
            self.capacity,
            self.log,
            self.worlds,
        )

    def __setstate__(self, saved: tuple[Any, ...]) -> None:
        """Rebuild a pickled simulator. Release e11a6a3 saved only the first four parts, and efdf74f the first six."""
        scenario, last_epoch, threads, state = saved[:4]
        Simulator.__init__(self, scenario, len(state.status), last_epoch, threads, *saved[4:6])
        if isinstance(state, ReleasedState):
            self._recent_arrivals[:] = self.mean_arrivals
            migrate(self.state, state, self.recipe, self._rules, new_workspace(scenario, self.capacity))
        else:
            restore(self.state, state)
            self.log = saved[6]
            self.worlds[:] = saved[7]
