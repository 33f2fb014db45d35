"""Which seeds belong to whom. Those below 2**32 are for evaluation alone."""

import hashlib
from typing import Literal

import numpy as np

from edge_env.checks.errors import InputError

EVALUATION_SEEDS = 2**32
WORLDS = ("evaluation", "training")
_END = 2**63


def derive_seed(purpose: Literal["training", "validation", "tuning"], seed: int, index: int) -> int:
    """A world seed that no evaluation uses."""
    digest = hashlib.sha256(f"{purpose} {seed} {index}".encode()).digest()
    return EVALUATION_SEEDS + int.from_bytes(digest[:8], "big") % (_END - EVALUATION_SEEDS)


def tuning_seeds(count: int, round_: int = 0) -> list[int]:
    return [derive_seed("tuning", round_, world) for world in range(count)]


def episode_seed(seed: int | None, generator: np.random.Generator, worlds: str) -> int:
    """The world of a `reset`. Only a seed that is given, among the "evaluation" worlds, can be an evaluation's."""
    if seed is None:
        return int(generator.integers(EVALUATION_SEEDS, _END))
    return derive_seed("training", int(seed_key(seed)), 0) if worlds == "training" else seed


def seed_key(seed: int) -> np.uint64:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"a seed must be a whole number, 0 or more, not {seed!r}.")
    return np.uint64(int(seed) % 2**64)
