"""What the single and the vector environment share: arguments, spaces, rewards and changes of scenario."""

import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec

from edge_env.checks.errors import InputError, UnknownKeywordError, unknown
from edge_env.envs import specs
from edge_env.rendering import RENDER_FPS, RENDER_MODES
from edge_env.scenarios.keys import GYMNASIUM_EPOCHS
from edge_env.scenarios.presets import ScenarioLike, load_scenario
from edge_env.scenarios.scenario import Scenario
from edge_env.simulation.simulator import Simulator
from edge_env.spaces.modes import Modes
from edge_env.worlds.seeds import WORLDS

if TYPE_CHECKING:
    from edge_env.rendering.viewer import Viewer

REWARDS = ("completed", "missed", "scaled")
METADATA: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}
_WORST = 3.0
"""The "scaled" reward is minus this when an epoch's mean arrivals are lost."""


def spaces_of(simulator: Simulator) -> tuple[spaces.Box, spaces.Box]:
    """Of one environment's observations and actions."""
    modes = simulator.modes
    size = (simulator.capacity, simulator.routes)
    return modes.observation_space(*size), modes.action_space(*size)


def viewers(render_mode: str | None, envs: int) -> list["Viewer"]:
    """None without a render mode, and one window at most."""
    if render_mode is None:
        return []
    if render_mode not in RENDER_MODES:
        raise unknown("render_mode", render_mode, RENDER_MODES)
    from edge_env.rendering.viewer import Viewer  # Pillow is slow to import.

    return [Viewer(render_mode, env) for env in range(1 if render_mode == "human" else envs)]


def generator_before_reset(seed: int) -> np.random.Generator:
    """An evaluated environment's `np_random`, for wrappers that draw before they reset it. It differs from the next."""
    return np.random.default_rng([seed, 1])


class Shell:
    """An environment's `scenario` may be assigned, and takes effect at the next reset."""

    scenario: Scenario
    simulator: Simulator
    # Defaults, for pickles of release 0.1.0 and for closing an environment whose constructor raised.
    _viewers: Sequence["Viewer"] = ()
    _worlds, _details = "evaluation", False
    _is_network = False
    _step_limit: int | None = None

    @contextmanager
    def _replacing(self, **attributes: Any) -> Iterator[None]:
        """Within it, these attributes have other values."""
        before = {name: getattr(self, name) for name in attributes}
        vars(self).update(attributes)
        try:
            yield
        finally:
            vars(self).update(before)

    def _configure(self, scenario: ScenarioLike, keys: dict[str, Any], reward: str, worlds: str, details: bool) -> None:
        if strays := [key for key in keys if key.partition(".")[0] not in Scenario.model_fields]:
            cause = unknown(Scenario.kind, strays[0], Scenario.model_fields)
            raise UnknownKeywordError(f"got an unexpected keyword argument {strays[0]!r}: {cause}")
        for kind, name, known in (("reward", reward, REWARDS), ("worlds", worlds, WORLDS)):
            if name not in known:
                raise unknown(kind, name, known)
        if details not in (True, False):
            raise InputError(f"details must be True or False, not {details!r}.")
        self.scenario = load_scenario(scenario, **keys)
        self._reward, self._worlds, self._details = reward, worlds, details

    def _simulate(self, action: str, observation: str, envs: int = 1, threads: int | None = None) -> None:
        modes = Modes(action, observation, self._is_network)
        modes.check_fit(self.scenario, self.scenario.routes)
        self.simulator = Simulator(self.scenario, envs, threads=threads, modes=modes)

    @property
    def modes(self) -> Modes:
        """Its `action` and `observation` arguments."""
        return self.simulator.modes

    @property
    def spec(self) -> EnvSpec | None:
        return vars(self).get("spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        vars(self)["spec"] = spec and specs.for_json(spec)
        self._step_limit = specs.step_limit(sys._getframe(1)) or self._step_limit

    def _episode_length(self) -> int:
        limits = (self.simulator.scenario.epochs, self._step_limit)
        return min(filter(None, limits), default=GYMNASIUM_EPOCHS)

    def _reward_of(self, info: dict[str, Any]) -> Any:
        """From counts that are numbers or arrays alike."""
        if self._reward == "completed":
            return 1.0 * info["completed"]
        missed = 0.0 - info["expired"] - info["overflowed"]
        return missed if self._reward == "missed" else missed * _WORST / max(self.simulator.mean_arrivals, _WORST)

    def _take_up_changes(self, options: Mapping[str, Any] | None, resets_all: bool = True) -> None:
        """From `options` and from an assigned scenario. One that is refused is undone."""
        old, keys = self.simulator, dict(options or {})
        for key in [key for key in keys if str(key).partition(".")[0] not in ("scenario", *Scenario.model_fields)]:
            warnings.warn(f"reset ignores an {unknown('option', key, Scenario.model_fields)}", stacklevel=3)
            del keys[key]
        if self.scenario is old.scenario and not keys:
            return
        wanted, self.scenario = keys.pop("scenario", self.scenario), old.scenario
        new = load_scenario(wanted, **keys)
        if new == old.scenario:
            return
        if not resets_all:
            raise InputError("the environments share a scenario, so reset all of them together to change it.")
        old.modes.check_fit(new, old.routes)
        if new.queue_capacity > old.capacity and not old.modes.fit_any_queue:
            raise InputError(
                f"this change needs room for {new.queue_capacity:,} tasks, and the spaces have {old.capacity:,}. "
                f"Make the environment with capacity={new.queue_capacity}, or add capacity={old.capacity} to the "
                "change, which counts the tasks that overflow."
            )
        self.scenario, self.simulator = new, old.for_another(new)
