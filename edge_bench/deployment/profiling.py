"""Measure a PyTorch model's blocks, and check the simulator's predictions against the real thing."""

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy.stats import norm

from agents.torch_device import checked_device
from baselines import tree_search
from edge_env import InputError, Problem, Scenario, run
from edge_env.epoch.tolerance import padded, within

_WARM_UP = 2
"""How many first rounds of a measurement are not counted: they fill caches and choose kernels."""


class Model:
    """A PyTorch model, cut into blocks that can be timed one by one.

    Args:
        built: A pair: the blocks, and an example of the first one's input, with a batch axis. Each block takes the
            output of the one before. If a block returns a tuple, its first item goes on.
        device: Where to run it, such as "cpu" or "cuda".
    """

    def __init__(self, built: Any, device: str) -> None:
        self._device = checked_device(device)
        self.blocks, example = _blocks_and_example(built)
        for block in self.blocks:
            if isinstance(block, torch.nn.Module):
                block.to(self._device).eval()
        self._example = example[:1].to(self._device)

    def block_seconds(self, sizes: Sequence[int]) -> list[float]:
        """Run one batch, and time it.

        Args:
            sizes: How many tasks enter each block. They may fall from block to block, but not rise.

        Returns:
            The seconds that each block took.
        """
        features = self._example.repeat_interleave(sizes[0], dim=0)
        seconds = []
        with torch.inference_mode():
            began = self._now()
            for block, size in zip(self.blocks, sizes, strict=True):
                if size:
                    output = block(features[:size])
                    features = output[0] if isinstance(output, tuple | list) else output
                ended = self._now()
                seconds.append(ended - began)
                began = ended
        return seconds

    def _now(self) -> float:
        """The clock, once the device has done all the work that it was given."""
        if self._device.type == "mps":
            torch.mps.synchronize()
        elif self._device.type != "cpu":
            getattr(torch, self._device.type).synchronize(self._device)
        return perf_counter()


def _blocks_and_example(built: Any) -> tuple[list[Callable[[Any], Any]], torch.Tensor]:
    """Check what a user's function returned."""
    expected = "it must return (blocks, example): a list of modules, and an input with a batch axis."
    try:
        blocks, example = built
        blocks = list(blocks)
    except (TypeError, ValueError):
        raise InputError(expected) from None
    if not blocks or not all(callable(block) for block in blocks):
        raise InputError(expected)
    if not torch.is_tensor(example) or example.dim() == 0:
        raise InputError(expected)
    return blocks, example


def measure(
    model: Model, sizes: Sequence[int], repeats: int, announce: Callable[[str], None]
) -> tuple[np.ndarray, float | None]:
    """Time a model's blocks. The batch sizes take turns, so that a slow spell does not fall on just one.

    Args:
        model: What to time.
        sizes: The batch sizes.
        repeats: How often to time each, after warming up.
        announce: Is called with a line on the progress.

    Returns:
        The median seconds, by size and block; and the jitter, which is the standard deviation of the logarithm of a
        whole batch's time. With one repeat, the jitter is None.
    """
    rounds = []
    for number in range(1, _WARM_UP + repeats + 1):
        announce(f"measuring: round {number} of {_WARM_UP + repeats}")
        rounds.append([model.block_seconds([size] * len(model.blocks)) for size in sizes])
    seconds = np.array(rounds[_WARM_UP:])  # by repeat, size and block
    medians = np.median(seconds, axis=0)
    if repeats < 2:
        return medians, None
    batch_seconds = seconds.sum(axis=2).clip(1e-12)  # A coarse clock can show 0.
    variance_by_size = np.log(batch_seconds).var(axis=0, ddof=1)
    return medians, float(np.sqrt(variance_by_size.mean()))


class Check(NamedTuple):
    """Predicted and real finishing times. Each array has a time for each served task, in seconds into its batch."""

    predicted: np.ndarray
    """When the profile says that it finishes."""
    measured: np.ndarray
    """When it really finished."""
    budget: np.ndarray
    """When the scheduler was bound to have it finished: by its deadline, and within the slot."""
    slack: np.ndarray
    """Its deadline."""
    batches: int
    """How many batches were run."""

    def late(self, jitter: float) -> tuple[float, float]:
        """Compare how many tasks a jitter predicts to be late with how many were.

        Args:
            jitter: The standard deviation of the logarithm of a batch's time.

        Returns:
            The share of the tasks that this jitter would make late, and the share that really was.
        """
        log_room = np.log(padded(self.slack) / self.predicted)
        chance_of_being_late = norm.sf(log_room / jitter) if jitter else log_room < 0
        was_late = ~within(self.measured, self.slack)
        return float(np.mean(chance_of_being_late)), float(np.mean(was_late))


def check(model: Model, scenario: Scenario, announce: Callable[[str], None]) -> Check:
    """Play one world with the tree search, and time each of its batches on the real model.

    A batch shrinks from block to block, as its tasks leave at their exits.

    Args:
        model: The real model.
        scenario: A system with one server, whose profile is meant to describe that model.
        announce: Is called with a line on the progress.

    Returns:
        When each served task should have finished, and when it did.
    """
    if scenario.is_network:
        raise InputError("--check runs one model on one server, so it cannot take a network. Give another scenario.")
    batches: list[Check] = []

    def schedule_and_run(problem: Problem) -> np.ndarray:
        chosen = tree_search(problem)
        if len(chosen):
            announce(f"checking: batch {len(batches) + 1}")
            batches.append(_check_batch(model, scenario, problem.records[chosen]))
        return chosen

    run(schedule_and_run, scenario.replace(compute_jitter=0), seed=0)
    if not batches:
        raise InputError("no task was served, so there is nothing to check. Raise slot and deadline with --set.")
    return Check(
        predicted=np.concatenate([batch.predicted for batch in batches]),
        measured=np.concatenate([batch.measured for batch in batches]),
        budget=np.concatenate([batch.budget for batch in batches]),
        slack=np.concatenate([batch.slack for batch in batches]),
        batches=len(batches),
    )


def _check_batch(model: Model, scenario: Scenario, rows: np.ndarray) -> Check:
    sizes, predicted_seconds = scenario.latency.batch(rows["exit"])
    measured_seconds = model.block_seconds(sizes.tolist())
    last_block = rows["exit"] - 1
    return Check(
        predicted=np.cumsum(predicted_seconds)[last_block],
        measured=np.cumsum(measured_seconds)[last_block],
        budget=rows["budget"],
        slack=rows["slack"],
        batches=1,
    )
