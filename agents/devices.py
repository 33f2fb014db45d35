"""The torch device that a user asks for."""

import torch

from edge_env import InputError


def checked_device(name: str) -> torch.device:
    """Stable-Baselines3 would fall back to the CPU without a word."""
    try:
        torch.zeros(1, device=name).item()
    except (AssertionError, ImportError, RuntimeError):
        raise InputError(f"torch cannot use the device {name!r} here. Try --device cpu.") from None
    return torch.device(name)
