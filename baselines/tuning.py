"""The cross-entropy method, on worlds that no evaluation uses."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edge_env.simulation.simulator import Simulator
from edge_env.worlds.seeds import derive_seed, tuning_seeds

_Act = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From the observations and each environment's candidate to the actions."""
_ELITE = 5
"""One candidate in this many is kept."""


class Effort(NamedTuple):
    rounds: int
    worlds: int
    epochs: int
    spread: float
    """Of the first candidates."""
    widest: float = np.inf


def cross_entropy(simulator: Simulator, act: _Act, mean: np.ndarray, effort: Effort) -> np.ndarray:
    """The weights that lose the fewest tasks. Each of the simulator's environments tries a candidate."""
    generator, count = np.random.default_rng(derive_seed("tuning", 0, 0)), simulator.envs
    spread = np.full(len(mean), effort.spread)
    for round_ in range(effort.rounds):
        candidates = generator.normal(mean, spread, (count, len(mean))).clip(-effort.widest, effort.widest)
        seeds = tuning_seeds(effort.worlds, round_)
        lost = sum(_losses(simulator, act, candidates, seed, effort.epochs) for seed in seeds)
        elite = candidates[np.argsort(lost, kind="stable")[: count // _ELITE]]
        # Measured from the old mean, the spread stays wide in directions that are still improving.
        mean, spread = elite.mean(axis=0), np.sqrt(((elite - mean) ** 2).mean(axis=0))
    return mean


def _losses(simulator: Simulator, act: _Act, candidates: np.ndarray, seed: int, epochs: int) -> np.ndarray:
    """Of each candidate, all in one world."""
    for env in range(len(candidates)):
        simulator.start(env, seed)
    observations, counts = simulator.observations(), np.zeros_like(simulator.counts)
    for _ in range(epochs):
        observations = simulator.step(act(observations, candidates))
        counts += simulator.counts
    return counts[:, 1:].sum(axis=1)
