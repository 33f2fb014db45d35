"""A trained network as a scheduler."""

from pathlib import Path
from typing import Self

import numpy as np
import torch

from agents.network import SetNetwork
from agents.runs import WEIGHTS
from agents.tensors import damaged, read_tensors
from edge_env import InputError, Problem, observe


class LearnedScheduler:
    """Offers the tasks for admission in the order of the network's scores."""

    def __init__(self, network: SetNetwork) -> None:
        self.network = network

    @classmethod
    def from_file(cls, folder: Path) -> Self:
        path = folder / WEIGHTS
        if not path.is_file():
            raise InputError(f"{folder} holds no {WEIGHTS}. Give a folder that `edge-bench train` wrote.")
        tensors, _ = read_tensors(path)
        try:
            network = SetNetwork(len(tensors["feedback.bias"]))
            network.load_state_dict({name: torch.tensor(values) for name, values in tensors.items()})
        except (KeyError, RuntimeError):
            raise damaged(path, "its arrays do not fit the network") from None
        return cls(network)

    def __call__(self, problem: Problem) -> np.ndarray:
        rows = torch.from_numpy(observe(problem))
        with torch.inference_mode():
            scores, _ = self.network(rows, torch.zeros(len(rows), dtype=torch.int64), 1)
        return problem.admit(np.argsort(-scores.numpy(), kind="stable"))
