"""Everything that a run needs to go on, as plain arrays: networks, optimisers, SAC's replay buffer, and progress."""

from pathlib import Path
from typing import Any

import numpy as np
import torch

from agents.storage.runs import Progress
from agents.storage.tensors import damaged, read_tensors, write_tensors

_REPLAY = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


def save_checkpoint(path: Path, model: Any, progress: Progress) -> None:
    tensors: dict[str, np.ndarray] = {}
    for part, state in model.get_parameters().items():
        if "param_groups" in state:
            state = {f"{index}/{name}": value for index, own in state["state"].items() for name, value in own.items()}
        tensors |= {f"{part}/{name}": value.cpu().numpy() for name, value in state.items()}
    if (buffer := getattr(model, "replay_buffer", None)) is not None:
        tensors |= {f"replay/{name}": getattr(buffer, name)[: buffer.size()] for name in _REPLAY}
        tensors |= {"replay/position": np.array(buffer.pos), "log_ent_coef": model.log_ent_coef.detach().cpu().numpy()}
    write_tensors(path, tensors, progress._asdict())


def load_checkpoint(path: Path, model: Any) -> Progress:
    tensors, note = read_tensors(path)
    parameters = model.get_parameters()
    try:
        for name, values in tensors.items():
            match name.split("/"):
                case ["log_ent_coef"]:
                    model.log_ent_coef.data.copy_(torch.tensor(values))
                case ["replay", "position"]:
                    model.replay_buffer.pos = int(values)
                case ["replay", array]:
                    getattr(model.replay_buffer, array)[: len(values)] = values
                    model.replay_buffer.full = len(values) == model.replay_buffer.buffer_size
                case [network, key]:
                    parameters[network][key] = torch.tensor(values)
                case [optimizer, index, key]:
                    parameters[optimizer]["state"].setdefault(int(index), {})[key] = torch.tensor(values)
        model.set_parameters(parameters)
        return Progress(**note)
    except (AttributeError, KeyError, RuntimeError, TypeError, ValueError):
        raise damaged(path, "it does not fit this run's settings") from None
