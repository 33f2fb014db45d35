"""Everything that a run needs to go on: weights, optimiser and progress."""

from pathlib import Path

import numpy as np
import torch
from stable_baselines3.common.policies import BasePolicy

from agents.runs import Progress
from agents.tensors import damaged, read_tensors, write_tensors


def arrays_of(module: torch.nn.Module) -> dict[str, np.ndarray]:
    return {name: values.cpu().numpy() for name, values in module.state_dict().items()}


def save_checkpoint(path: Path, policy: BasePolicy, progress: Progress) -> None:
    tensors = {f"policy/{name}": values for name, values in arrays_of(policy).items()}
    for index, state in policy.optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer/{index}/{name}": values.cpu().numpy() for name, values in state.items()}
    write_tensors(path, tensors, progress._asdict())


def load_checkpoint(path: Path, policy: BasePolicy) -> Progress:
    tensors, note = read_tensors(path)
    weights, optimizer = {}, policy.optimizer.state_dict()
    try:
        for name, values in tensors.items():
            match name.split("/"):
                case ["policy", key]:
                    weights[key] = torch.tensor(values)
                case ["optimizer", index, key]:
                    optimizer["state"].setdefault(int(index), {})[key] = torch.tensor(values)
        policy.load_state_dict(weights)
        policy.optimizer.load_state_dict(optimizer)
        return Progress(**note)
    except (RuntimeError, TypeError, ValueError):
        raise damaged(path, "it does not fit this run's settings") from None
