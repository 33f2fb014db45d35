"""Where torch computes: on which device, and on how many threads."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

from edge_env import InputError


def checked_device(name: str) -> torch.device:
    """Refuse a device that torch cannot use, where Stable-Baselines3 would fall back to the CPU without a word.

    Args:
        name: A torch device's name, such as "cpu" or "cuda:0".

    Returns:
        The device.
    """
    try:
        torch.zeros(1, device=name).item()
    except (AssertionError, ImportError, RuntimeError):
        raise InputError(f"torch cannot use the device {name!r} here. Try --device cpu.") from None
    return torch.device(name)


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep torch to one thread within a `with` block, and restore the user's setting afterwards.

    Results then do not depend on the number of cores. And on a busy machine, threads that wait for each other
    make a small network a hundred times slower.
    """
    threads = torch.get_num_threads()
    if threads > 1:  # In older releases of torch, setting it starts a pool of threads anew.
        torch.set_num_threads(1)
    try:
        yield
    finally:
        if threads > 1:
            torch.set_num_threads(threads)
