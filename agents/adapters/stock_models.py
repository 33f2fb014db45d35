"""Turns a Stable-Baselines3 model, in memory or in a file, into an `edge_env.Agent`.

An agent is a way to act and an environment to act in. The environment is the model's own, or else the one of ours that
has its spaces. The way to act is the model's policy, behind whatever its `VecEnv` wrappers did to an observation.
"""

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
from edge_env.envs.single import EdgeInferenceEnv, single_env
from edge_env.envs.worker_copy import copy_from_worker
from edge_env.spaces.modes import ACTIONS, OBSERVATIONS, Modes
from edge_env.spaces.worths import WIDEST

_WATCHERS = (vec_env.VecMonitor, vec_env.VecCheckNan, vec_env.VecVideoRecorder)
"""Wrappers that change neither observations nor actions."""
_CHANGERS = (vec_env.VecNormalize, vec_env.VecFrameStack)
"""Wrappers that change observations. `_Acting` makes the same change when the model plays."""
_STEPPING = ("reset", "step", "step_async", "step_wait")
"""The methods that a subclass must leave alone to count as the class that we know."""
_BY_HAND = "Build the wrappers again around gym.make, and use edge_env.Agent(act, env)"
"""The advice for a model that cannot be played as it is."""
_SHARED_POLICY = (
    "With env as it was before pettingzoo_env_to_vec_env_v1, evaluate this agent:\n"
    "act = lambda seen: {server: model.predict(rows, deterministic=True)[0] for server, rows in seen.items()}\n"
    "agent = edge_env.Agent(act, env)"
)
"""The advice for a model that servers share."""


def model_as_agent(model: Any, scenario: Scenario) -> Agent:
    """Make an agent that plays a Stable-Baselines3 model through the environment that it was trained on.

    Args:
        model: The model. If it has no environment, it gets one with its spaces.
        scenario: The scenario to be played. An environment that is made for the model gets its number of routes.

    Returns:
        The agent. A model whose environment cannot be played faithfully is refused.
    """
    envs, wrappers = _unwrap(model.get_env())
    if type(envs).__module__.partition(".")[0] == "supersuit":
        raise InputError(_supersuit_refusal(wrappers))
    if envs is None:
        env = _env_with_spaces(model.observation_space, model.action_space, scenario)
    else:
        env = _first_env(envs)
    acting = _Acting(model.policy, env, wrappers)

    notes = []
    normalisers = [wrapper for wrapper in wrappers if isinstance(wrapper, vec_env.VecNormalize)]
    if normalisers:
        check_normalised(vars(model), normalisers[0])
    else:
        way_out = "Load it with VecNormalize.load(FILE, envs) as its env."
        notes = check_raw(vars(model), way_out, has_its_wrappers=envs is not None)
    return Agent(acting, env, notes=notes)


def file_as_agent(path: Path, scenario: Scenario, normalize: Path | None = None, action: str | None = None) -> Agent:
    """Make an agent that plays a saved Stable-Baselines3 model. Loading unpickles the files, and so may run code.

    Args:
        path: What the model's `save` wrote.
        scenario: The one to be played.
        normalize: What its `VecNormalize.save` wrote, if it had one.
        action: Its kind of action, needed only if its spaces fit several: an environment's `action`, or "index" for
            `IndexWeights`, or "pick" for `PickOne`.

    Returns:
        The agent, in a bare environment with the model's spaces.
    """
    policy, data = _load_policy(path)
    env = _env_with_spaces(policy.observation_space, policy.action_space, scenario, action)
    if normalize is None:
        notes = check_raw(data, "Add ,normalize=FILE with what VecNormalize.save wrote.", has_its_wrappers=False)
        return Agent(_Acting(policy, env, []), env, notes=notes)
    statistics = _load_statistics(normalize, env)
    check_normalised(data, statistics)
    return Agent(_Acting(policy, env, [statistics]), env)


def _unwrap(envs: Any) -> tuple[Any, list[Any]]:
    """The `VecEnv` under all its wrappers, and those wrappers from the innermost out."""
    wrappers: list[Any] = []
    while isinstance(envs, vec_env.VecEnvWrapper):
        wrappers.insert(0, envs)
        envs = envs.venv
    return envs, wrappers


def _supersuit_refusal(wrappers: list[Any]) -> str:
    """Word the refusal of a model that was trained through SuperSuit, inside these `VecEnv` wrappers."""
    refusal = "this model was trained through SuperSuit, whose vector environment cannot be played."
    if changers := [type(wrapper).__name__ for wrapper in wrappers if isinstance(wrapper, _CHANGERS)]:
        refusal += f" In the lines below, first do to the rows what its {' and '.join(changers)} did."
    return f"{refusal} {_SHARED_POLICY}"


def _first_env(envs: Any) -> gym.Env:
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
        "its action, and use edge_env.Agent(act, env)."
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
            policy_class = data["policy_class"]
            policy = policy_class(data["observation_space"], data["action_space"], _no_learning, **options)
        policy.load_state_dict(parameters["policy"])
    except Exception as error:
        raise InputError(f"{path} is no Stable-Baselines3 model that loads here: {error!r:.200}.") from None
    return policy, data


def _no_learning(_remaining: float) -> float:
    """The schedule of the learning rate for a policy that only plays."""
    return 0.0


def _load_statistics(path: Path, env: gym.Env) -> vec_env.VecNormalize:
    """Read a saved `VecNormalize`, and refuse one that is not for this environment's observations."""
    try:
        statistics = pickle.loads(path.read_bytes())
    except Exception as error:
        raise InputError(f"cannot load the statistics in {path}: {error!r:.200}.") from None
    is_vec_normalize = isinstance(statistics, vec_env.VecNormalize)
    if not is_vec_normalize or statistics.observation_space.shape != env.observation_space.shape:
        raise InputError(f"{path} is not this model's VecNormalize. Give the file that its `save` wrote.")
    return statistics


def _env_with_spaces(observations: Any, actions: Any, scenario: Scenario, action: str | None = None) -> gym.Env:
    """Find the one environment that has these spaces, and this kind of `action` if one is named."""
    is_from_our_training = hasattr(actions, "high") and actions.high.max() == WIDE
    if is_from_our_training:  # It used action="values", but `TrainingEnvs` gave that space other bounds.
        actions = gym.spaces.Box(-WIDEST, WIDEST, actions.shape)

    matches: dict[str, gym.Env] = {}
    for candidate in _candidates(observations.shape or (), actions.shape or (), scenario):
        for kind, env in _ways_to_act(candidate).items():
            has_the_spaces = env.observation_space == observations and env.action_space == actions
            if has_the_spaces and action in (None, kind):
                matches[kind] = env

    if len(matches) > 1:
        kinds = " and ".join(matches)
        raise InputError(f"its spaces fit the actions {kinds}. Say which, as in ,action={min(matches)}.")
    if not matches:
        seen = f"observations of shape {observations.shape}, and actions {actions}"
        advice = f"{_BY_HAND}."
        if scenario.server_count > 1:
            advice += " For a policy that the servers share, env is edge_env.parallel_env, as the manual shows."
        raise InputError(
            f"no environment of edge_env has this model's spaces on {scenario.routes} routes: {seen:.200}. {advice}"
        )
    [env] = matches.values()
    return env


def _candidates(
    observation_shape: tuple[int, ...], action_shape: tuple[int, ...], scenario: Scenario
) -> Iterator[EdgeInferenceEnv]:
    """Yield an environment of each kind of action and observation, for each queue length that the shapes might mean."""
    # A first axis counts tasks, or in a flattened observation the numbers of all tasks.
    first_axes = observation_shape[:1] + action_shape[:1]
    numbers_per_task = (1, len(FEATURES), len(NETWORK_FEATURES) * scenario.routes)
    capacities = {max(length // numbers, 1) for length, numbers in product(first_axes, numbers_per_task)}

    for capacity, action, observation, network in product(sorted(capacities), ACTIONS, OBSERVATIONS, (False, True)):
        # Only a network's spaces depend on its scenario, through the routes.
        played = scenario if network else "paper"
        with suppress(InputError):  # The capacity is past a limit.
            yield single_env(played, Modes(action, observation, network), capacity=capacity)


def _ways_to_act(env: EdgeInferenceEnv) -> dict[str, gym.Env]:
    """Map the name of the environment's kind of action to it. For the default modes, add our two wrappers around it."""
    ways: dict[str, gym.Env] = {env.modes.action: env}
    if env.modes == Modes():
        ways["index"] = IndexWeights(env)
        ways["pick"] = PickOne(env)
    return ways


class _Acting:
    """Takes a policy's deterministic action, after doing to the observation what its `VecEnv` wrappers did."""

    def __init__(self, policy: Any, env: gym.Env, wrappers: list[Any]) -> None:
        self._policy = policy
        self._env = env
        self._wrappers = [wrapper for wrapper in wrappers if isinstance(wrapper, _CHANGERS)]
        self._is_masked = "action_masks" in inspect.signature(policy.predict).parameters
        for wrapper in wrappers:
            if not any(acts_as(wrapper, kind, _STEPPING) for kind in (*_WATCHERS, *_CHANGERS)):
                raise InputError(f"what {type(wrapper).__name__} does to an observation is not known. {_BY_HAND}.")

    def reset(self, seed: int) -> None:
        """Forget the last world: a recurrent policy's state, and any stacked frames."""
        self._state = None
        self._stacks: dict[int, vec_env.StackedObservations] = {}

    def __call__(self, observation: Any) -> Any:
        for place, wrapper in enumerate(self._wrappers):
            if isinstance(wrapper, vec_env.VecFrameStack):
                observation = self._stacked(place, observation)
            else:
                observation = wrapper.normalize_obs(observation)
        options = {}
        if self._is_masked:
            options["action_masks"] = self._env.get_wrapper_attr("action_masks")()
        with one_thread():
            action, self._state = self._policy.predict(observation, self._state, deterministic=True, **options)
        return action

    def _stacked(self, place: int, observation: np.ndarray) -> Any:
        """Push an observation onto our own frame stack for the wrapper at index `place`, and return the stack."""
        batch_of_one = observation[None]
        if place in self._stacks:
            stacked, _ = self._stacks[place].update(batch_of_one, dones=np.zeros(1, bool), infos=[{}])
            return stacked[0]
        original = self._wrappers[place].stacked_obs
        order = "first" if original.channels_first else "last"
        self._stacks[place] = vec_env.StackedObservations(1, original.n_stack, original.observation_space, order)
        return self._stacks[place].reset(batch_of_one)[0]
