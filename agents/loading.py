"""Saved weights as a scheduler."""

from pathlib import Path
from typing import get_args

import numpy as np

from agents.model.inference import ValueScheduler
from agents.settings import TrainingSettings
from agents.storage.tensors import damaged, read_tensors
from edge_env import InputError
from edge_env.epoch.problem import Scheduler


def read_scheduler(path: Path) -> Scheduler:
    tensors, note = read_tensors(path)
    if note.get("algo") not in get_args(TrainingSettings.model_fields["algo"].annotation):
        raise damaged(path, "it names no known algorithm")
    if not all(np.isfinite(values).all() for values in tensors.values()):
        raise damaged(path, "it holds NaN or infinity")
    try:
        return ValueScheduler(tensors) if note["algo"] == "ppo" else _with_torch(note["algo"], tensors)
    except InputError:
        raise
    except (KeyError, RuntimeError, TypeError, ValueError):
        raise damaged(path, "its arrays do not fit the network") from None


def _with_torch(algo: str, tensors: dict[str, np.ndarray]) -> Scheduler:
    import torch

    from agents.algorithms import algorithm

    with torch.random.fork_rng([]):  # Building a network draws from the user's generator.
        return algorithm(algo).make_scheduler({name: torch.tensor(values) for name, values in tensors.items()})
