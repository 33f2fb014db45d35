"""Using a user's wrappers for an evaluation, and handing them back as they were.

An agent may refer to its environment, so it must play through the very same wrapper objects. They play on copies of
their attributes, and the originals come back afterwards.

A *layer* is a wrapper, or the environment inside all of them. Time limits and recorders are *passed by*: resets and
steps go straight to the layer below them.
"""

import copy
import inspect
import pickle
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorWrapper

_LIBRARIES = ("gymnasium", "stable_baselines3", "minari")
_PASSED_BY = (
    # These would end the world early.
    "TimeLimit",
    "Autoreset",
    # These would write the evaluation into the user's records, or check it as if it were training.
    "DataCollector",
    "HumanRendering",
    "Monitor",
    "PassiveEnvChecker",
    "RecordEpisodeStatistics",
    "RecordVideo",
    "RenderCollection",
)
_NEVER_COPIED = ("simulator", "scenario", "spec", "_viewers")
"""Large attributes of our own environments, which the evaluation mode replaces or leaves alone."""
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


def layers_of(env: Any) -> list[Any]:
    """List the wrappers from the outermost inwards, and last the environment itself."""
    layers = [env]
    while isinstance(layers[-1], gym.Wrapper | VectorWrapper):
        layers.append(layers[-1].env)
    return layers


def acts_as(thing: object, kind: type, methods: Sequence[str] = ("reset", "step")) -> bool:
    """Whether `thing` is of this kind, and has not overridden or replaced any of these methods."""
    if not isinstance(thing, kind):
        return False
    return all(inspect.getattr_static(thing, name) is inspect.getattr_static(kind, name) for name in methods)


def is_passed_by(layer: object) -> bool:
    """Whether this is a library's time limit or recorder. A subclass with a `step` of its own is not."""
    for kind in type(layer).__mro__:
        if kind.__name__ in _PASSED_BY and kind.__module__.partition(".")[0] in _LIBRARIES:
            return acts_as(layer, kind)
    return False


class Loan:
    """Watches the borrowed wrappers' own random generators, to tell whether any has been drawn from.

    Args:
        copies: The objects that were copied for the wrappers to work on. The generators are picked out of them.
    """

    def __init__(self, copies: Sequence[object]) -> None:
        self._generators = [each for each in copies if isinstance(each, _GENERATORS)]
        self._at_first = pickle.dumps(self._generators)

    @property
    def has_drawn(self) -> bool:
        """Whether any of the generators has moved on since the loan began."""
        return pickle.dumps(self._generators) != self._at_first


@contextmanager
def borrowed(layers: Sequence[Any], act: object) -> Iterator[Loan]:
    """For the length of a `with` block, let the layers work on copies of their attributes, with statistics frozen.

    Args:
        layers: Wrappers and the environments inside them.
        act: The agent. An object that both it and a layer refer to is not copied, so that they go on sharing it.

    Yields:
        The loan, which tells whether a layer has drawn random numbers of its own.
    """
    # This is deepcopy's memo. An object that stands in it as its own copy is never copied.
    copies: dict[int, Any] = {id(shared): shared for shared in chain(layers, _held_by(act))}
    uncopied = set(copies)
    originals = [(layer, dict(vars(layer))) for layer in layers]
    try:
        for layer in layers:
            if not is_passed_by(layer):
                _copy_attributes(layer, copies)
            if hasattr(type(layer), "update_running_mean"):
                layer.update_running_mean = False
        yield Loan([value for key, value in copies.items() if key not in uncopied])
    finally:
        for layer, attributes in originals:
            vars(layer).clear()
            vars(layer).update(attributes)


def chain_over(wrappers: Sequence[Any], innermost: Any) -> Any:
    """Link borrowed wrappers to each other anew, so that resets and steps skip those that are passed by.

    Args:
        wrappers: The wrappers, outermost first. Each one's `env` is assigned.
        innermost: The environment to put inside them.

    Returns:
        What to reset and step: the outermost wrapper or its stand-in, or `innermost` if there are no wrappers.
    """
    below = innermost
    for wrapper in reversed(wrappers):
        wrapper.env = below
        if is_passed_by(wrapper):
            below = _Bypass(wrapper)
        else:
            below = wrapper
    return below


class _Bypass:
    """Stands in for a wrapper that is passed by. It has its attributes, but resets and steps what lies below it."""

    def __init__(self, wrapper: Any) -> None:
        self._wrapper = wrapper
        self.reset = wrapper.env.reset
        self.step = wrapper.env.step

    def __getattr__(self, name: str) -> Any:
        return getattr(self._wrapper, name)


def _copy_attributes(layer: Any, copies: dict[int, Any]) -> None:
    """Replace each attribute by a deep copy. `copies` is `deepcopy`'s memo, which keeps shared objects shared."""
    is_wrapper = isinstance(layer, gym.Wrapper | VectorWrapper)
    for name, value in list(vars(layer).items()):
        if name in _NEVER_COPIED and not is_wrapper:
            continue
        attempt = dict(copies)  # A copy that fails would leave half-built objects in the memo.
        try:
            vars(layer)[name] = copy.deepcopy(value, attempt)
        except Exception:  # such as an open file, which is then shared
            continue
        copies.update(attempt)


def _held_by(act: object) -> list[object]:
    """The objects that a function names, or that a callable object or a method's owner has as attributes."""
    owner = getattr(act, "__self__", act)
    held = [owner, *getattr(owner, "__dict__", {}).values()]
    if inspect.isfunction(act):
        named = inspect.getclosurevars(act)
        held += [*named.nonlocals.values(), *named.globals.values()]
    return held
