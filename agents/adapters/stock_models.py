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

from agents.adapters.normalising import check_normalised, check_raw
from agents.adapters.vec_env import WIDE, NativeEnvs, TrainingEnvs
from agents.adapters.wrappers import IndexWeights, PickOne
from agents.torch_device import one_thread
from edge_env import FEATURES, NETWORK_FEATURES, Agent, InputError, Scenario
from edge_env.envs.borrowing import acts_as
from edge_env.envs.single import single_env
from edge_env.envs.worker_copy import copy_from_worker
from edge_env.spaces.modes import ACTIONS, OBSERVATIONS, Modes
from edge_env.spaces.worths import WIDEST

_WATCHERS = (vec_env.VecMonitor, vec_env.VecCheckNan, vec_env.VecVideoRecorder)
"""Wrappers that change neither observations nor actions."""
_CHANGERS = (vec_env.VecNormalize, vec_env.VecFrameStack)
"""Wrappers whose change to an observation `_Acting` repeats."""
_STEPPING = ("reset", "step", "step_async", "step_wait")
_BY_HAND = "Build the wrappers again around gym.make, and use edge_env.Agent(act, env)"


def model_as_agent(model: Any, scenario: Scenario) -> Agent:
    """An agent that plays a Stable-Baselines3 model through the environment that it was trained on.

    Args:
        model: If it has no environment, it gets one with its spaces.
        scenario: The one to be played, whose routes such an environment must have.

    Returns:
        The agent. A model whose environment cannot be played faithfully is refused.
    """
    envs = model.get_env()
    wrappers: list[Any] = []
    while isinstance(envs, vec_env.VecEnvWrapper):
        wrappers.insert(0, envs)
        envs = envs.venv
    if envs is None:
        env = _with_spaces(model.observation_space, model.action_space, scenario)
    else:
        env = _one_of(envs)
    acting = _Acting(model.policy, env, wrappers)

    notes = []
    if statistics := next((each for each in wrappers if isinstance(each, vec_env.VecNormalize)), None):
        check_normalised(vars(model), statistics)
    else:
        way_out = "Load it with VecNormalize.load(FILE, envs) as its env."
        notes = check_raw(vars(model), way_out, has_its_wrappers=envs is not None)
    return Agent(acting, env, notes=notes)


def file_as_agent(path: Path, scenario: Scenario, normalize: Path | None = None, action: str | None = None) -> Agent:
    """An agent that plays a Stable-Baselines3 file. Both files are pickles, and so may run code.

    Args:
        path: What the model's `save` wrote.
        scenario: The one to be played.
        normalize: What its `VecNormalize.save` wrote, if it had one.
        action: Its kind of action, where its spaces fit several.

    Returns:
        The agent, in a bare environment with the model's spaces.
    """
    policy, data = _load_policy(path)
    env = _with_spaces(policy.observation_space, policy.action_space, scenario, action)
    if normalize is None:
        notes = check_raw(data, "Add ,normalize=FILE with what VecNormalize.save wrote.", has_its_wrappers=False)
        return Agent(_Acting(policy, env, []), env, notes=notes)
    statistics = _statistics(normalize, env)
    check_normalised(data, statistics)
    return Agent(_Acting(policy, env, [statistics]), env)


def _one_of(envs: Any) -> gym.Env:
    """The first environment of a `VecEnv`, with its wrappers. Only the kinds whose workings we know are accepted."""
    if acts_as(envs, vec_env.DummyVecEnv, _STEPPING):
        return envs.envs[0]
    if acts_as(envs, vec_env.SubprocVecEnv, _STEPPING):
        try:
            return copy_from_worker(envs)
        except InputError as error:
            raise InputError(f"{error}. {_BY_HAND}.") from None
    if isinstance(envs, TrainingEnvs):
        env = envs.parts[0].single()
        if env.action_space.shape != envs.action_space.shape:
            raise InputError("this model comes from `agents.train`. Evaluate its run's folder instead.")
        return env
    if acts_as(envs, NativeEnvs, _STEPPING):
        return envs.parts[0].single()
    raise InputError(
        f"this model's environment is a {type(envs).__name__}, whose workings are not known. Models play through "
        "DummyVecEnv, SubprocVecEnv and agents.make_vec_env. Write a function from one observation of gym.make to "
        "its action, and use edge_env.Agent(act, env). The manual's page on agents has one for a policy that servers "
        "share."
    )


def _load_policy(path: Path) -> tuple[Any, dict[str, Any]]:
    """A file's policy, and the other data of its model."""
    try:
        with torch.random.fork_rng([]):  # Building a network draws from the user's generator.
            data, parameters, _ = load_from_zip_file(path, device="cpu")
            assert data is not None
            options = dict(data["policy_kwargs"])
            if data.get("use_sde"):
                options["use_sde"] = True
            policy = data["policy_class"](data["observation_space"], data["action_space"], lambda _: 0.0, **options)
        policy.load_state_dict(parameters["policy"])
    except Exception as error:
        raise InputError(f"{path} is no Stable-Baselines3 model that loads here: {error!r:.200}.") from None
    return policy, data


def _statistics(path: Path, env: gym.Env) -> vec_env.VecNormalize:
    try:
        found = pickle.loads(path.read_bytes())
    except Exception as error:
        raise InputError(f"cannot load the statistics in {path}: {error!r:.200}.") from None
    if not isinstance(found, vec_env.VecNormalize) or found.observation_space.shape != env.observation_space.shape:
        raise InputError(f"{path} is not this model's VecNormalize. Give the file that its `save` wrote.")
    return found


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
        self._policy = policy
        self._env = env
        self._wrappers = [wrapper for wrapper in wrappers if isinstance(wrapper, _CHANGERS)]
        self._is_masked = "action_masks" in inspect.signature(policy.predict).parameters
        for wrapper in wrappers:
            if not any(acts_as(wrapper, kind, _STEPPING) for kind in (*_WATCHERS, *_CHANGERS)):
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
