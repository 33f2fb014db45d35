"""Saved weights as a scheduler."""

from pathlib import Path
from typing import get_args

import numpy as np
import torch

from agents.algorithms import algorithm
from agents.settings import TrainingSettings
from agents.tensors import damaged, read_tensors
from edge_env.epoch.problem import Scheduler


def read_scheduler(path: Path) -> Scheduler:
    tensors, note = read_tensors(path)
    if note.get("algo") not in get_args(TrainingSettings.model_fields["algo"].annotation):
        raise damaged(path, "it names no known algorithm")
    if not all(np.isfinite(values).all() for values in tensors.values()):
        raise damaged(path, "it holds NaN or infinity")
    try:
        with torch.random.fork_rng([]):  # Building a network draws from the user's generator.
            return algorithm(note["algo"]).make_scheduler({name: torch.tensor(v) for name, v in tensors.items()})
    except (KeyError, RuntimeError, TypeError):
        raise damaged(path, "its arrays do not fit the network") from None
