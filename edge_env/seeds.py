"""Which seeds belong to whom. Those below 2**32 are for evaluation alone, so nothing can be fitted to them."""

import hashlib
from typing import Literal

import numpy as np

from edge_env.checks.errors import InputError

EVALUATION_SEEDS = 2**32
WORLDS = ("evaluation", "training")
"""The values of an environment's argument `worlds`."""
_END = 2**63


def derive_seed(purpose: Literal["training", "validation", "tuning"], seed: int, index: int) -> int:
    """Make a world's seed that no evaluation uses.

    Args:
        purpose: What the world is for. Each purpose has seeds of its own.
        seed: The run's own seed.
        index: Which of that run's worlds it is.

    Returns:
        A seed of at least 2**32.
    """
    digest = hashlib.sha256(f"{purpose} {seed} {index}".encode()).digest()
    return EVALUATION_SEEDS + int.from_bytes(digest[:8], "big") % (_END - EVALUATION_SEEDS)


def tuning_seeds(count: int, round_: int = 0) -> list[int]:
    """Make the seeds of the worlds that a scheduler's settings are tuned on. No evaluation uses them.

    Args:
        count: How many worlds.
        round_: Which round of tuning. Each has worlds of its own.

    Returns:
        A seed for each world.
    """
    return [derive_seed("tuning", round_, world) for world in range(count)]


def episode_seed(seed: int | None, generator: np.random.Generator, worlds: str) -> int:
    """Choose the world that an environment's `reset` starts.

    Args:
        seed: The seed that `reset` was given, or None.
        generator: Draws the world if there is no seed.
        worlds: The environment's argument of that name.

    Returns:
        `seed` itself if there is one and `worlds` is "evaluation". Otherwise, a seed that no evaluation uses.
    """
    if seed is None:
        return int(generator.integers(EVALUATION_SEEDS, _END))
    if worlds == "training":
        return derive_seed("training", int(seed_key(seed)), 0)
    return seed


def seed_key(seed: int) -> np.uint64:
    """Turn a seed into the random key of its world's draws. Anything but a whole number from 0 is refused."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"a seed must be a whole number, 0 or more, not {seed!r}.")
    return np.uint64(int(seed) % 2**64)
