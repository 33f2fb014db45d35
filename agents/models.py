"""A Stable-Baselines3 model, in memory or in a file, as an `edge_env.Agent`."""

import inspect
import pickle
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common import vec_env
from stable_baselines3.common.save_util import load_from_zip_file

from agents.adapter import WIDE, NativeEnvs
from agents.devices import one_thread
from agents.wrappers import IndexWeights, PickOne
from edge_env import FEATURES, NETWORK_FEATURES, Agent, InputError, Scenario
from edge_env.envs.single import single_env
from edge_env.epoch.worths import WIDEST
from edge_env.simulation.modes import ACTIONS, OBSERVATIONS, Modes

_WATCHERS = (vec_env.VecMonitor, vec_env.VecCheckNan, vec_env.VecVideoRecorder)
_BY_HAND = "Build the wrappers again, and use edge_env.Agent(act, env)"


def model_as_agent(model: Any, scenario: Scenario) -> Agent:
    """Through the environment that it was trained on; if it has none, through one that has its spaces."""
    envs = model.get_env()
    wrappers: list[Any] = []
    while isinstance(envs, vec_env.VecEnvWrapper):
        wrappers, envs = [envs, *wrappers], envs.venv
    if isinstance(envs, vec_env.DummyVecEnv):
        env = envs.envs[0]
    elif isinstance(envs, NativeEnvs):
        env = envs.parts[0].single()
        if env.action_space.shape != envs.action_space.shape:
            raise InputError("this model comes from `agents.train`. Evaluate its run's folder instead.")
    elif envs is None:
        env = _with_spaces(model.observation_space, model.action_space, scenario)
        _check_not_normalised(model._last_obs, env, "Load it with its VecNormalize as its env")
    else:
        changers = (gym.ObservationWrapper, gym.ActionWrapper, gym.wrappers.FrameStackObservation)
        if any(any(envs.env_is_wrapped(kind)) for kind in changers):
            raise InputError(f"the model's wrappers are in other processes. {_BY_HAND}.")
        env = _with_spaces(envs.observation_space, envs.action_space, scenario, envs.get_attr("modes", [0])[0].action)
    return Agent(_Acting(model.policy, env, wrappers), env)


def file_as_agent(path: Path, scenario: Scenario, normalize: Path | None = None, action: str | None = None) -> Agent:
    """Both files are pickles, and so may run code."""
    try:
        with torch.random.fork_rng([]):  # Building a network draws from the user's generator.
            data, parameters, _ = load_from_zip_file(path, device="cpu")
            assert data is not None
            options = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
            policy = data["policy_class"](data["observation_space"], data["action_space"], lambda _: 0.0, **options)
        policy.load_state_dict(parameters["policy"])
    except Exception as error:
        raise InputError(f"{path} is no Stable-Baselines3 model that loads here: {error!r:.200}.") from None
    env = _with_spaces(policy.observation_space, policy.action_space, scenario, action)
    if normalize is None:
        _check_not_normalised(data.get("_last_obs"), env, "Add ,normalize=FILE with what VecNormalize.save wrote")
    return Agent(_Acting(policy, env, [_statistics(normalize, env)] if normalize else []), env)


def _statistics(path: Path, env: gym.Env) -> vec_env.VecNormalize:
    try:
        found = pickle.loads(path.read_bytes())
    except Exception as error:
        raise InputError(f"cannot load the statistics in {path}: {error!r:.200}.") from None
    if not isinstance(found, vec_env.VecNormalize) or found.observation_space.shape != env.observation_space.shape:
        raise InputError(f"{path} is not this model's VecNormalize. Give the file that its `save` wrote.")
    return found


def _check_not_normalised(last_observations: Any, env: gym.Env, way_out: str) -> None:
    """A model keeps the last observations of its training. Normalised ones fall outside their space."""
    if last_observations is not None and any(np.float32(own) not in env.observation_space for own in last_observations):
        raise InputError(f"this model was trained on normalised observations. {way_out}.")


def _candidates(observations: tuple[int, ...], actions: tuple[int, ...], scenario: Scenario) -> Iterator[Any]:
    """In every mode and with every capacity that these shapes might mean. A network has the scenario's routes."""
    widths = (1, len(FEATURES), len(NETWORK_FEATURES) * scenario.routes)
    sizes = {max(size // width, 1) for size in (*observations[:1], *actions[:1]) for width in widths}
    for capacity, action, observation, network in product(sorted(sizes), ACTIONS, OBSERVATIONS, (False, True)):
        with suppress(InputError):  # past a limit
            yield single_env(scenario if network else "paper", Modes(action, observation, network), capacity=capacity)


def _with_spaces(observations: Any, actions: Any, scenario: Scenario, action: str | None = None) -> gym.Env:
    """The one environment that has these spaces."""
    if getattr(actions, "high", np.zeros(1)).max() == WIDE:
        actions = gym.spaces.Box(-WIDEST, WIDEST, actions.shape)
    found: dict[str, gym.Env] = {}
    for env in _candidates(observations.shape or (), actions.shape or (), scenario):
        wrapped = {"index": IndexWeights(env), "pick": PickOne(env)} if env.modes == Modes() else {}
        for name, each in ({env.modes.action: env} | wrapped).items():
            if (each.observation_space, each.action_space) == (observations, actions) and action in (None, name):
                found[name] = each
    if len(found) > 1:
        raise InputError(f"its spaces fit the actions {' and '.join(found)}. Say which, as in ,action={min(found)}.")
    if not found:
        seen = f"observations of shape {observations.shape}, and actions {actions}"
        raise InputError(
            f"no environment of edge_env has this model's spaces on {scenario.routes} routes: {seen:.200}. {_BY_HAND}."
        )
    return found.popitem()[1]


class _Acting:
    """A policy's deterministic action, after what its `VecEnv` wrappers do to an observation."""

    def __init__(self, policy: Any, env: gym.Env, wrappers: list[Any]) -> None:
        self._policy, self._env = policy, env
        self._wrappers = [wrapper for wrapper in wrappers if not isinstance(wrapper, _WATCHERS)]
        self._is_masked = "action_masks" in inspect.signature(policy.predict).parameters
        for wrapper in self._wrappers:
            if not isinstance(wrapper, vec_env.VecNormalize | vec_env.VecFrameStack):
                raise InputError(f"what {type(wrapper).__name__} does to an observation is not known. {_BY_HAND}.")

    def reset(self, seed: int) -> None:
        self._state = None
        self._stacks: dict[int, vec_env.StackedObservations] = {}

    def __call__(self, observation: Any) -> Any:
        for place, wrapper in enumerate(self._wrappers):
            is_stack = isinstance(wrapper, vec_env.VecFrameStack)
            observation = self._stacked(place, observation) if is_stack else wrapper.normalize_obs(observation)
        masks = {"action_masks": self._env.get_wrapper_attr("action_masks")()} if self._is_masked else {}
        with one_thread():
            action, self._state = self._policy.predict(observation, self._state, deterministic=True, **masks)
        return action

    def _stacked(self, place: int, observation: np.ndarray) -> Any:
        if place in self._stacks:
            return self._stacks[place].update(observation[None], np.zeros(1, bool), [{}])[0][0]
        theirs = self._wrappers[place].stacked_obs
        order = "first" if theirs.channels_first else "last"
        self._stacks[place] = vec_env.StackedObservations(1, theirs.n_stack, theirs.observation_space, order)
        return self._stacks[place].reset(observation[None])[0]
