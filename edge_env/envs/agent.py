"""Anyone's agent, as something that can be evaluated."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv

from edge_env.checks.errors import InputError
from edge_env.envs.borrowing import Loan, acts_as, borrowed, chain_over, layers_of
from edge_env.envs.evaluated_world import EvaluatedWorld, OnFrame
from edge_env.envs.one_world import OneWorld, first_of, in_every_place
from edge_env.envs.single import EdgeInferenceEnv
from edge_env.envs.vector import EdgeInferenceVectorEnv
from edge_env.scenarios.scenario import Scenario
from edge_env.simulation.rollout import Outcome, Player

_SAME_DRAWS = (
    "its wrappers drew from a generator of their own, which starts alike in worlds that are played apart: "
    "draw from self.np_random"
)
_EPISODE_ENDED = "a wrapper ended the episode, but the world was played to its end without a reset"


class _Borrowed(NamedTuple):
    """The user's environment during an evaluation."""

    top: Any
    """The outermost wrapper, or what stands in for it: this is what is reset and stepped."""
    base: EdgeInferenceEnv | EdgeInferenceVectorEnv
    """Our environment inside the wrappers, which is put into the evaluation mode."""
    fits_any_queue: bool
    """Whether the queue may outgrow the spaces of `base`."""
    loan: Loan
    servers: int | None = None
    """How many agents there are, where each is a server."""


class Agent(Player):
    """A function from observation to action, with the environment that it was trained on.

    It plays any scenario through that environment's wrappers, with their running statistics frozen, and leaves them
    as they were. Time limits and recorders are skipped, so they neither end nor record the evaluation.

    Args:
        act: From one observation to one action. If it has a method `reset(seed)`, that is called before each world.
            For agents that are servers, it maps a dict of their observations to a dict of their actions.
        env: From `gym.make`, from `gym.make_vec` in its native or sync mode, or from `edge_env.parallel_env`, with any
            wrappers around it.
        notes: What results should say of this agent.
    """

    # These defaults also serve an agent that release efdf74f pickled, which has neither attribute.
    _notes: tuple[str, ...] = ()
    _borrowed: _Borrowed | None = None
    """The environment, while an `evaluation()` holds it."""

    def __init__(self, act: Callable[[Any], Any], env: gym.Env | VectorEnv, *, notes: Sequence[str] = ()) -> None:
        if not callable(act):
            raise InputError(f"act must be a function from an observation to an action, not {act!r:.60}.")
        _check_playable(env)
        self.act = act
        self.env = env
        self.__name__ = getattr(act, "__name__", "agent").strip("<>")
        self._notes = tuple(notes)

    @contextmanager
    def evaluation(self) -> Iterator[None]:
        """Enclose the worlds of one evaluation in a `with` block.

        Within it, the wrappers' state moves on from world to world, as it does between episodes. Afterwards it is put
        back. Outside such a block, it is put back after each world.
        """
        if self._borrowed is not None:
            yield
            return
        with _borrow(self.env, self.act) as self._borrowed:
            try:
                yield
            finally:
                self._borrowed = None

    def play(self, scenario: Scenario, seed: int, on_frame: OnFrame | None = None) -> Outcome:
        """Play one world to its end. This is what `edge_env.run` calls.

        Args:
            scenario: The system to play. Tasks that the agent's spaces have no room for count as overflowed.
            seed: The world's number.
            on_frame: Gets a picture of each epoch.

        Returns:
            What became of the world's tasks.
        """
        if self._borrowed is not None:
            return self._play(self._borrowed, scenario, seed, on_frame)
        with _borrow(self.env, self.act) as env:
            outcome = self._play(env, scenario, seed, on_frame)
            if env.loan.has_drawn:
                return replace(outcome, notes=(*outcome.notes, _SAME_DRAWS))
            return outcome

    def _play(self, env: _Borrowed, scenario: Scenario, seed: int, on_frame: OnFrame | None) -> Outcome:
        with env.base.evaluating(scenario, seed, fits_any_queue=env.fits_any_queue, on_frame=on_frame) as world:
            servers = world.simulator.scenario.server_count
            if env.servers not in (None, servers):
                raise InputError(f"this scenario has {servers} servers, and the agent's environment has {env.servers}.")
            if hasattr(self.act, "reset"):
                self.act.reset(seed)
            for note in self._notes:
                world.note(note)
            self._act_to_the_end(env.top, world)
        return world.outcome()

    def _act_to_the_end(self, env: Any, world: EvaluatedWorld) -> None:
        observation, _ = env.reset(seed=world.seed)
        while not world.is_over:
            began = perf_counter()
            action = self.act(observation)
            world.decision_seconds.append(perf_counter() - began)
            observation, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                world.note(_EPISODE_ENDED)


class _FirstPlace:
    """Makes a vector environment whose members all show the same world look like a single environment."""

    def __init__(self, envs: Any) -> None:
        self._envs = envs

    def reset(self, *, seed: int) -> tuple[Any, dict[str, Any]]:
        observations, infos = self._envs.reset(seed=seed)
        return first_of(self._envs.observation_space, observations), infos

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        actions = in_every_place(self._envs.single_action_space, action, self._envs.num_envs)
        observations, rewards, terminated, truncated, infos = self._envs.step(actions)
        observation = first_of(self._envs.observation_space, observations)
        return observation, np.ravel(rewards)[0], terminated[0], truncated[0], infos


class _AllServers:
    """Makes a PettingZoo environment look like a single one, whose observations and actions are dicts."""

    def __init__(self, env: Any) -> None:
        self._env = env

    def reset(self, *, seed: int) -> tuple[Any, dict[str, Any]]:
        return self._env.reset(seed=seed)

    def step(self, actions: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        if not isinstance(actions, Mapping):
            raise InputError(f"act must return a dict with an action for each server, not a {type(actions).__name__}.")
        observations, rewards, terminated, truncated, infos = self._env.step(actions)
        return observations, rewards, any(terminated.values()), any(truncated.values()), infos


def _pettingzoo_layers(env: Any) -> list[Any]:
    """The layers of a PettingZoo environment, down to ours for servers. Any other kind of environment has none."""
    if not any(kind.__module__.partition(".")[0] == "pettingzoo" for kind in type(env).__mro__):
        return []
    from edge_env.envs.parallel import layers_around_servers  # PettingZoo is optional.

    return layers_around_servers(env)


def _check_playable(env: Any) -> None:
    """Refuse all but the kinds of environment that `_borrow` knows how to play faithfully."""
    if _pettingzoo_layers(env):
        return
    base = layers_of(env)[-1]
    if acts_as(base, SyncVectorEnv):
        base = layers_of(base.envs[0])[-1]
    if isinstance(base, EdgeInferenceEnv | EdgeInferenceVectorEnv):
        return
    raise InputError(
        f"an Agent cannot play through a {type(base).__name__}. Give it an environment from gym.make, or from "
        "gym.make_vec in its native or sync mode, with an id of edge_env and the wrappers that the agent needs. "
        "For servers, give edge_env.parallel_env in its wrappers, as it was before it became a vector environment."
    )


def _borrow(env: Any, act: object) -> AbstractContextManager[_Borrowed]:
    """Borrow the user's environment, in the shape of a single one, for the length of a `with` block."""
    if layers := _pettingzoo_layers(env):
        return _borrow_servers(layers, act)
    *wrappers, base = layers_of(env)
    if isinstance(base, SyncVectorEnv):
        return _borrow_sync_vector(wrappers, base, act)
    return _borrow_ours(wrappers, base, act)


@contextmanager
def _borrow_ours(wrappers: list[Any], base: Any, act: object) -> Iterator[_Borrowed]:
    """Borrow our single or native vector environment, with the wrappers around it."""
    with borrowed([*wrappers, base], act) as loan:
        top = chain_over(wrappers, base)
        if isinstance(base, VectorEnv):
            top = _FirstPlace(top)
        yield _Borrowed(top=top, base=base, fits_any_queue=_fits_any_queue(wrappers), loan=loan)


@contextmanager
def _borrow_sync_vector(wrappers: list[Any], vector: SyncVectorEnv, act: object) -> Iterator[_Borrowed]:
    """Borrow Gymnasium's vector of single environments. The first plays through its own wrappers and the vector's."""
    *inner_wrappers, single = layers_of(vector.envs[0])
    layers = [*wrappers, vector]
    for env in vector.envs:  # Not only the first, since a wrapper may hold on to any of them.
        layers += layers_of(env)
    with borrowed(layers, act) as loan:
        first = chain_over(inner_wrappers, single)
        top = chain_over(wrappers, OneWorld(vector, first))
        vector.envs = [vector.envs[0]] * vector.num_envs
        yield _Borrowed(top=_FirstPlace(top), base=single, fits_any_queue=_fits_any_queue(inner_wrappers), loan=loan)


@contextmanager
def _borrow_servers(layers: list[Any], act: object) -> Iterator[_Borrowed]:
    """Borrow our PettingZoo environment, which is the last of these layers, with the wrappers around it."""
    servers = layers[-1]
    with borrowed([*layers, servers.env], act) as loan:
        top = _AllServers(layers[0])
        yield _Borrowed(top, base=servers.env, fits_any_queue=False, loan=loan, servers=len(servers.possible_agents))


def _fits_any_queue(wrappers: Sequence[Any]) -> bool:
    """Whether a wrapper says that the agent's spaces do not depend on the queue's capacity."""
    return any(getattr(wrapper, "fits_any_queue", False) for wrapper in wrappers)
