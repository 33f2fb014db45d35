"""Anyone's agent, as something that can be evaluated."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv, VectorWrapper
from gymnasium.vector.utils import concatenate, create_empty_array, iterate

from edge_env.checks.errors import InputError
from edge_env.envs import interface
from edge_env.envs.single import EdgeInferenceEnv
from edge_env.envs.vector import EdgeInferenceVectorEnv
from edge_env.scenarios.scenario import Scenario
from edge_env.simulation.rollout import Outcome, Player, Rollout
from edge_env.simulation.stepping import record

_BYPASSED = {
    *("TimeLimit", "Autoreset", "PassiveEnvChecker", "Monitor", "RecordEpisodeStatistics"),
    *("RecordVideo", "HumanRendering", "RenderCollection", "DataCollector"),
}
"""Wrappers that would end an evaluation's world early, or write it into the user's records."""


class Agent(Player):
    """`act` is a function from one observation to one action, and `env` the environment that it was trained on.

    It plays any scenario through that environment's wrappers, with their statistics frozen, and leaves them as they
    were. `env` may be a vector environment. If `act` has a method `reset(seed)`, that is called before each world.
    """

    def __init__(self, act: Callable[[Any], Any], env: gym.Env | VectorEnv) -> None:
        if not callable(act):
            raise InputError(f"act must be a function from an observation to an action, not {act!r:.60}.")
        self.act, self.env = act, env
        self.__name__ = getattr(act, "__name__", "agent").strip("<>")
        self._single()

    def play(self, scenario: Scenario, seed: int, on_frame: Callable[[np.ndarray], object] | None = None) -> Outcome:
        """What `edge_env.run` calls. Tasks that its spaces have no room for count as overflowed."""
        single = self._single()
        base: Any = single.unwrapped
        fits_any = base.modes.fit_any_queue or single.has_wrapper_attr("fits_any_queue")
        if not fits_any:
            base.modes.check_fit(scenario, base.simulator.routes)
        capacity = 0 if fits_any else base.simulator.capacity
        if 0 < capacity < scenario.queue_capacity:
            scenario = scenario.replace(capacity=capacity)
        rollout = Rollout(scenario, seed, base.modes, capacity)
        with _borrowed([*_layers(single), *_layers(self.env)]):
            _hand_over(base, rollout, on_frame)
            is_vector = isinstance(self.env, VectorEnv)
            reset, step = _through_vector(self.env, single) if is_vector else (single.reset, single.step)
            if hasattr(self.act, "reset"):
                self.act.reset(seed)
            observation = reset(seed=seed)[0]
            while not rollout.is_over:
                began = perf_counter()
                action = self.act(observation)
                rollout.decision_seconds.append(perf_counter() - began)
                observation = step(action)[0]
        return rollout.outcome()

    def _single(self) -> gym.Env:
        """The environment itself, or one like those of a vector environment."""
        base: Any = getattr(self.env, "unwrapped", None)
        if isinstance(base, EdgeInferenceVectorEnv):
            return base.single()
        single: Any = base.envs[0] if isinstance(base, SyncVectorEnv) else self.env
        if not isinstance(getattr(single, "unwrapped", None), EdgeInferenceEnv):
            raise InputError(
                f"env must come from gym.make, or from gym.make_vec in its native or sync mode, with an id of "
                f"edge_env, not {self.env!r:.60}. A Stable-Baselines3 model needs no Agent: evaluate it as it is."
            )
        return single


def _layers(env: Any) -> list[Any]:
    return [env, *_layers(env.env)] if isinstance(env, gym.Wrapper | VectorWrapper) else [env]


@contextmanager
def _borrowed(layers: list[Any]) -> Iterator[None]:
    """The same objects, which `act` or a wrapper may refer to, but with copies of their attributes."""
    memo = {id(layer): layer for layer in layers}
    saved = [(layer, dict(vars(layer))) for layer in memo.values()]
    try:
        for layer, attributes in saved:
            if not isinstance(layer, gym.Wrapper | VectorWrapper):
                continue
            if _BYPASSED & {kind.__name__ for kind in type(layer).__mro__}:
                vars(layer).update(reset=_calling(layer.env, "reset"), step=_calling(layer.env, "step"))
                continue
            for name, value in attributes.items():
                with suppress(Exception):  # such as an open file, which is then shared
                    vars(layer)[name] = copy.deepcopy(value, memo)
            if hasattr(type(layer), "update_running_mean"):
                layer.update_running_mean = False  # type: ignore[union-attr]
        yield
    finally:
        for layer, attributes in saved:
            vars(layer).clear()
            vars(layer).update(attributes)


def _calling(env: Any, method: str) -> Callable[..., Any]:
    return lambda *arguments, **options: getattr(env, method)(*arguments, **options)


def _hand_over(base: Any, rollout: Rollout, on_frame: Callable[[np.ndarray], object] | None) -> None:
    """Make a borrowed environment play the rollout's world, whatever its wrappers ask a reset for."""

    def reset(**_: Any) -> Any:
        if rollout.decision_seconds:
            raise InputError("a wrapper reset the environment in the middle of an evaluation. Leave that one out.")
        return type(base).reset(base, seed=rollout.seed)

    def step(action: Any) -> Any:
        observation, reward, _, _, info = type(base).step(base, action)
        record(rollout.simulator.state, rollout.log)
        if on_frame:
            on_frame(base.render())
        return observation, reward, False, False, info

    viewers = interface.viewers("rgb_array" if on_frame else None, 1)
    vars(base).update(simulator=rollout.simulator, scenario=rollout.simulator.scenario, reset=reset, step=step)
    vars(base).update(_worlds="evaluation", _viewers=viewers)


def _through_vector(envs: Any, single: gym.Env) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """`reset` and `step` for one world, which a borrowed vector environment's wrappers see in every place."""
    base, count = envs.unwrapped, envs.num_envs

    def spread(space: gym.Space, value: Any) -> Any:
        out: Any = create_empty_array(space, count)
        return concatenate(space, [value] * count, out)

    def spread_out(observation: Any, *results: Any) -> tuple[Any, ...]:
        *numbers, own = results
        info: dict[str, Any] = {}
        for env in range(count):
            info = base._add_info(info, own, env)
        return spread(single.observation_space, observation), *(np.full(count, each) for each in numbers), info

    def first(results: tuple[Any, ...]) -> tuple[Any]:
        return (next(iter(iterate(envs.observation_space, results[0]))),)

    base.reset = lambda **_: spread_out(*single.reset())
    base.step = lambda actions: spread_out(*single.step(next(iter(iterate(base.action_space, actions)))))
    return (
        lambda seed: first(envs.reset(seed=seed)),
        lambda action: first(envs.step(spread(envs.single_action_space, action))),
    )
