"""What the single and the vector environment share: arguments, spaces, rewards and changes of scenario."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec

from edge_env.checks.errors import InputError, UnknownKeywordError, unknown
from edge_env.envs import specs
from edge_env.envs.columns import plain_modes, showing, with_names
from edge_env.envs.released import DefaultsForOldPickles
from edge_env.rendering import RENDER_FPS, RENDER_MODES
from edge_env.scenarios.keys import GYMNASIUM_EPOCHS
from edge_env.scenarios.presets import ScenarioLike, load_scenario
from edge_env.scenarios.scenario import Scenario
from edge_env.seeds import WORLDS
from edge_env.simulation.simulator import Simulator
from edge_env.spaces.modes import Modes

if TYPE_CHECKING:
    from edge_env.rendering.viewer import Viewer

REWARDS = ("completed", "missed", "scaled")
METADATA: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}
_FULL_PENALTY = 3.0
"""The "scaled" reward is minus this when as many tasks are lost as arrive in a mean epoch."""


def spaces_of(simulator: Simulator) -> tuple[spaces.Box, spaces.Box]:
    """Make the observation space and the action space of one of this simulator's environments."""
    observation_space = simulator.modes.observation_space(simulator.capacity, simulator.routes)
    action_space = simulator.modes.action_space(simulator.capacity, simulator.routes)
    return observation_space, action_space


def viewers(render_mode: str | None, envs: int) -> list["Viewer"]:
    """Make a viewer for each of `envs` environments. The mode "human" gets one, of the first, and no mode gets none."""
    if render_mode is None:
        return []
    if render_mode not in RENDER_MODES:
        raise unknown("render_mode", render_mode, RENDER_MODES)
    from edge_env.rendering.viewer import Viewer  # Pillow is slow to import.

    if render_mode == "human":
        return [Viewer(render_mode, 0)]
    return [Viewer(render_mode, env) for env in range(envs)]


def generator_before_reset(seed: int) -> np.random.Generator:
    """Make an evaluated environment's `np_random`, for wrappers that draw before they reset it.

    Its draws differ from those of the generator that the reset then makes from the same seed.
    """
    return np.random.default_rng([seed, 1])


class Shell(DefaultsForOldPickles):
    """The base of the single and the vector environment.

    Attributes:
        scenario: The system. Another may be assigned, and takes effect at the next reset.
        simulator: What advances the worlds. Its `scenario` is the one in effect.
    """

    scenario: Scenario
    simulator: Simulator
    _is_network = False
    """Whether the spaces have an axis of routes."""
    _viewers: Sequence["Viewer"] = ()
    """Empty at first, so that an environment whose constructor raised can still be closed."""
    _step_limit: int | None = None
    """The user's `max_episode_steps`."""

    @property
    def modes(self) -> Modes:
        """How an agent acts and observes: the arguments `action`, `observation` and `columns`."""
        return self.simulator.modes

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's record of how the environment was made, in a form that `to_json` can write."""
        return vars(self).get("spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        vars(self)["spec"] = spec and specs.for_json(spec)
        self._step_limit = specs.step_limit_of_calling_make() or self._step_limit

    def _configure(self, scenario: ScenarioLike, keys: dict[str, Any], reward: str, worlds: str, details: bool) -> None:
        """Check and keep the constructor's arguments."""
        for key in keys:
            if not _is_scenario_key(key) and key != "trust":
                cause = unknown(Scenario.kind, key, Scenario.model_fields)
                raise UnknownKeywordError(f"got an unexpected keyword argument {key!r}: {cause}")
        if reward not in REWARDS:
            raise unknown("reward", reward, REWARDS)
        if callable(worlds) or ":" in str(worlds):
            raise InputError('worlds is "evaluation" or "training". Give the function that draws the world as world.')
        if worlds not in WORLDS:
            raise unknown("worlds", worlds, WORLDS)
        if details not in (True, False):
            raise InputError(f"details must be True or False, not {details!r}.")
        self.scenario = load_scenario(scenario, **keys)
        self._reward = reward
        self._worlds = worlds
        self._details = details

    def _make_simulator(
        self, action: str, observation: str, columns: Sequence[str], envs: int = 1, threads: int | None = None
    ) -> None:
        """Make `self.simulator` for the constructor's arguments, if the scenario fits this class's spaces."""
        modes = with_names(Modes(action, observation, self._is_network), columns)
        modes.check_fit(self.scenario, self.scenario.routes)
        self.simulator = showing(Simulator(self.scenario, envs, threads=threads, modes=plain_modes(modes)), modes)

    def _episode_length(self) -> int:
        """The shorter of `epochs` and `max_episode_steps`, or the default if neither is given."""
        epochs = self.simulator.scenario.epochs
        if epochs and self._step_limit:
            return min(epochs, self._step_limit)
        return epochs or self._step_limit or GYMNASIUM_EPOCHS

    def _reward_of(self, info: dict[str, Any]) -> Any:
        """The reward for a step's counts: a float from numbers, and an array of floats from arrays."""
        if self._reward == "completed":
            return 1.0 * info["completed"]
        missed = 0.0 - info["expired"] - info["overflowed"]
        if self._reward == "missed":
            return missed
        # However light the load, one lost task costs at most 1.
        return missed * _FULL_PENALTY / max(self.simulator.mean_arrivals, _FULL_PENALTY)

    def _take_up_changes(self, options: Mapping[str, Any] | None, resets_all: bool = True) -> None:
        """Switch to the scenario that a reset's options, or an assignment to `scenario`, ask for.

        A vector's environments share their scenario, so a change is refused unless the reset `resets_all` of them.
        """
        changes = _known_options(options or {})
        current = self.simulator.scenario
        if self.scenario is current and not changes:
            return
        base = changes.pop("scenario", self.scenario)
        self.scenario = current  # So that an assignment which is refused below is undone.
        wanted = load_scenario(base, **changes)
        if wanted == current:
            return
        if not resets_all:
            raise InputError("the environments share a scenario, so reset all of them together to change it.")
        self._check_spaces_hold(wanted)
        self.simulator = self.simulator.for_another(wanted)
        self.scenario = wanted

    def _check_spaces_hold(self, scenario: Scenario) -> None:
        """The spaces never change, so refuse a scenario that needs other routes or a longer queue."""
        self.modes.check_fit(scenario, self.simulator.routes)
        room = self.simulator.capacity
        needed = scenario.queue_capacity
        if needed > room and not self.modes.fit_any_queue:
            raise InputError(
                f"this change needs room for {needed:,} tasks, and the spaces have {room:,}. "
                f"Make the environment with capacity={needed}, or add capacity={room} to the "
                "change, which counts the tasks that overflow."
            )

    @contextmanager
    def _replacing(self, **attributes: Any) -> Iterator[None]:
        """Give these attributes other values for the length of a `with` block."""
        before = {name: getattr(self, name) for name in attributes}
        vars(self).update(attributes)
        try:
            yield
        finally:
            vars(self).update(before)


def _is_scenario_key(name: object) -> bool:
    """Whether this is a scenario key, or a dotted name that reaches into one."""
    return str(name).partition(".")[0] in Scenario.model_fields


def _known_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a reset that change the scenario. Any other only warns, since libraries pass their own."""
    known = {}
    for name, value in dict(options).items():
        if _is_scenario_key(name) or str(name).partition(".")[0] in ("scenario", "trust"):
            known[name] = value
        else:
            warnings.warn(f"reset ignores an {unknown('option', name, Scenario.model_fields)}", stacklevel=4)
    return known
