"""Tunes a scheduler's weights by the cross-entropy method, on worlds that no evaluation uses.

Each round draws candidates from a normal distribution, plays all of them in the same worlds, and moves the
distribution to the *elite*: those that lost the fewest tasks. A candidate is a set of weights. A task is lost if it
expires or finds the queue full.
"""

import pickle
from collections.abc import Callable
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from edge_env import InputError, Scenario
from edge_env.own_worlds.drawing import draw_own_world
from edge_env.seeds import derive_seed, tuning_seeds
from edge_env.simulation.records import COUNTS
from edge_env.simulation.simulator import Simulator

_Act = Callable[[np.ndarray, np.ndarray], np.ndarray]
_CANDIDATES_PER_ELITE = 5
"""One candidate in this many joins the elite."""
_LOST = [COUNTS.index("expired"), COUNTS.index("overflowed")]


class Effort(NamedTuple):
    """How long and how widely the cross-entropy method searches."""

    rounds: int
    worlds: int
    """How many new worlds each round plays."""
    epochs: int
    """The length of each world, in epochs."""
    spread: float
    """The standard deviation of the first round's candidates."""
    widest: float = np.inf
    """Every weight is clipped to plus or minus this."""


def for_tuning(scenario: Scenario, epochs: int) -> Scenario:
    """Shorten or lengthen a scenario's worlds to tune on them.

    Args:
        scenario: The system to tune for.
        epochs: How long a tuning world should last. A world function is never asked for more than the scenario's own
            epochs, since it may replay arrays that end there.

    Returns:
        The scenario with worlds of that length. Each starts at a random place in a trace.
    """
    if scenario.world is None:
        return scenario.replace(epochs=epochs, trace_start="random")
    scenario.world.check_trust()
    epochs = min(epochs, scenario.evaluation_epochs)
    shortened = scenario.replace(epochs=epochs, trace_start="random")
    try:
        _ = shortened.queue_capacity  # This calls the function, at a length that its author may not expect.
    except InputError as error:
        raise InputError(f"{error} Tuning asked it for {epochs:,} epochs. Allow that, or give the weights.") from error
    return shortened


def world_digest(scenario: Scenario) -> str:
    """Tell world functions apart by what they draw, for the key of a cache of tuned settings.

    A scenario alone is no such key: the same function draws other worlds once a variable that it reads has changed.

    Args:
        scenario: The system to tune for.

    Returns:
        A digest of the function's first tuning world, or "" if there is no function.
    """
    if scenario.world is None:
        return ""
    (seed,) = tuning_seeds(1)
    world = draw_own_world(scenario, seed, scenario.evaluation_epochs)
    without_extra = world._replace(extra={})  # No baseline reads those columns, and they may hold any object.
    return sha256(pickle.dumps(without_extra)).hexdigest()


def cross_entropy(simulator: Simulator, act: _Act, mean: np.ndarray, effort: Effort) -> np.ndarray:
    """Search for the weights that lose the fewest tasks.

    Args:
        simulator: Plays the worlds. Each of its environments tries one candidate.
        act: Gets the observations and the candidates, each with a row for each environment, and returns the actions.
        mean: The weights to start from.
        effort: How long and how widely to search.

    Returns:
        The mean of the last round's best candidates.
    """
    generator = np.random.default_rng(derive_seed("tuning", 0, 0))
    spread = np.full(len(mean), effort.spread)
    elite_size = simulator.envs // _CANDIDATES_PER_ELITE
    for round_number in range(effort.rounds):
        candidates = generator.normal(mean, spread, (simulator.envs, len(mean))).clip(-effort.widest, effort.widest)
        seeds = tuning_seeds(effort.worlds, round_number)
        lost = sum(_tasks_lost(simulator, act, candidates, seed, effort.epochs) for seed in seeds)
        elite = candidates[np.argsort(lost, kind="stable")[:elite_size]]
        # Measured from the old mean, the spread stays wide in directions that are still improving.
        spread = np.sqrt(((elite - mean) ** 2).mean(axis=0))
        mean = elite.mean(axis=0)
    return mean


def _tasks_lost(simulator: Simulator, act: _Act, candidates: np.ndarray, seed: int, epochs: int) -> np.ndarray:
    """How many tasks each candidate loses in the world of this seed."""
    for env in range(len(candidates)):
        simulator.start(env, seed, epochs)
    observations = simulator.observations()
    counts = np.zeros_like(simulator.counts)
    for _ in range(epochs):
        observations = simulator.step(act(observations, candidates))
        counts += simulator.counts
    return counts[:, _LOST].sum(axis=1)
