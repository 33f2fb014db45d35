"""Saves and restores a model in the middle of its training.

A checkpoint holds plain arrays, since Stable-Baselines3's own files are pickles, which may run code when they are
loaded. An array's name says where it belongs:

    NETWORK/KEY            a network's weights
    OPTIMIZER/INDEX/KEY    an optimiser's state for the parameter of that index
    replay/ARRAY           the filled part of SAC's replay buffer, and `replay/position`, where it writes next
    log_ent_coef           the log of SAC's entropy coefficient
"""

from pathlib import Path
from typing import Any

import numpy as np
import torch

from agents.storage.runs import Progress
from agents.storage.tensors import damaged, read_tensors, write_tensors

_REPLAY_ARRAYS = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


def save_checkpoint(path: Path, model: Any, progress: Progress) -> None:
    """Save a model in the middle of its training.

    Args:
        path: The file to write.
        model: A Stable-Baselines3 model.
        progress: How far its run is.
    """
    tensors = _networks_and_optimizers(model)
    if getattr(model, "replay_buffer", None) is not None:
        tensors |= _sac_state(model)
    write_tensors(path, tensors, progress._asdict())


def load_checkpoint(path: Path, model: Any) -> Progress:
    """Put a model back into the state that `save_checkpoint` saved.

    Args:
        path: The file to read.
        model: A new model with the same settings. It is changed in place.

    Returns:
        How far the run was.
    """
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
                    parameter_state = parameters[optimizer]["state"].setdefault(int(index), {})
                    parameter_state[key] = torch.tensor(values)
        model.set_parameters(parameters)
        return Progress(**note)
    except (AttributeError, KeyError, RuntimeError, TypeError, ValueError):
        raise damaged(path, "it does not fit this run's settings") from None


def _networks_and_optimizers(model: Any) -> dict[str, np.ndarray]:
    """The weights of a model's networks and the state of its optimisers, by name."""
    tensors: dict[str, torch.Tensor] = {}
    for part, state in model.get_parameters().items():
        is_optimizer = "param_groups" in state
        if is_optimizer:
            for index, parameter_state in state["state"].items():
                tensors |= {f"{part}/{index}/{key}": values for key, values in parameter_state.items()}
        else:
            tensors |= {f"{part}/{key}": values for key, values in state.items()}
    return {name: values.cpu().numpy() for name, values in tensors.items()}


def _sac_state(model: Any) -> dict[str, np.ndarray]:
    """What SAC keeps besides its networks and optimisers, by name."""
    buffer = model.replay_buffer
    tensors = {f"replay/{name}": getattr(buffer, name)[: buffer.size()] for name in _REPLAY_ARRAYS}
    tensors["replay/position"] = np.array(buffer.pos)
    tensors["log_ent_coef"] = model.log_ent_coef.detach().cpu().numpy()
    return tensors
