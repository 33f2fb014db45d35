"""Turns saved weights back into a scheduler. The weights of `ppo` need no torch to play."""

from pathlib import Path

import numpy as np

from agents.model.inference import ValueScheduler
from agents.settings import ALGORITHMS
from agents.storage.tensors import damaged, read_tensors
from edge_env import InputError
from edge_env.epoch.problem import Scheduler


def read_scheduler(path: Path) -> Scheduler:
    """Read a weights file, and refuse one that is damaged.

    Args:
        path: A safetensors file that training wrote.

    Returns:
        A scheduler that acts as the file's algorithm did in training, without exploring.
    """
    tensors, note = read_tensors(path)
    algo = note.get("algo", "")
    if algo not in ALGORITHMS:
        raise damaged(path, "it names no known algorithm")
    if not all(np.isfinite(values).all() for values in tensors.values()):
        raise damaged(path, "it holds NaN or infinity")
    try:
        if algo == "ppo":
            return ValueScheduler(tensors)
        return _torch_scheduler(algo, tensors)
    except InputError:  # It is a ValueError too, but already names its cause.
        raise
    except (KeyError, RuntimeError, TypeError, ValueError):
        raise damaged(path, "its arrays do not fit the network") from None


def _torch_scheduler(algo: str, tensors: dict[str, np.ndarray]) -> Scheduler:
    """Build the scheduler of an algorithm that needs torch to play."""
    import torch

    from agents.algorithms import algorithm

    weights = {name: torch.tensor(values) for name, values in tensors.items()}
    with torch.random.fork_rng([]):  # Building a network draws from the user's generator.
        return algorithm(algo).make_scheduler(weights)
