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


class Model:
    """Blocks that each take the one before's output. A block may return a tuple, whose first item goes on."""

    def __init__(self, built: Any, device: str) -> None:
        self._device = checked_device(device)
        try:
            blocks, example = built
            self.blocks: list[Callable[[Any], Any]] = list(blocks)
        except (TypeError, ValueError):
            self.blocks, example = [], None
        if not (self.blocks and all(map(callable, self.blocks)) and torch.is_tensor(example) and example.dim()):
            raise InputError("it must return (blocks, example): a list of modules, and an input with a batch axis.")
        for block in self.blocks:
            if isinstance(block, torch.nn.Module):
                block.to(self._device).eval()
        self._example = example[:1].to(self._device)

    def block_seconds(self, sizes: Sequence[int]) -> list[float]:
        """Run one batch, with this many tasks entering each block."""
        features, times = self._example.repeat_interleave(sizes[0], dim=0), []
        with torch.inference_mode():
            began = self._now()
            for block, size in zip(self.blocks, sizes, strict=True):
                if size:
                    output = block(features[:size])
                    features = output[0] if isinstance(output, tuple | list) else output
                ended = self._now()
                times.append(ended - began)
                began = ended
        return times

    def _now(self) -> float:
        if self._device.type != "cpu":
            getattr(torch, self._device.type).synchronize(*([] if self._device.type == "mps" else [self._device]))
        return perf_counter()


def measure(
    model: Model, sizes: Sequence[int], repeats: int, announce: Callable[[str], None]
) -> tuple[np.ndarray, float | None]:
    """Median seconds, as [size, block], and the jitter: the standard deviation of the log of a whole batch's time.

    The sizes take turns, so that a slow spell does not fall on just one.
    """
    rounds = []
    for round_ in range(_WARM_UP + repeats):
        announce(f"measuring: round {round_ + 1} of {_WARM_UP + repeats}")
        rounds.append([model.block_seconds([size] * len(model.blocks)) for size in sizes])
    logs = np.log(np.sum(rounds[_WARM_UP:], axis=2).clip(1e-12))
    return np.median(rounds[_WARM_UP:], axis=0), float(
        np.sqrt(logs.var(axis=0, ddof=1).mean())
    ) if repeats > 1 else None


class Check(NamedTuple):
    """For each task served: its finishing time from the batch's start, its budget and its slack."""

    predicted: np.ndarray
    measured: np.ndarray
    budget: np.ndarray
    slack: np.ndarray
    batches: int

    def late(self, jitter: float) -> tuple[float, float]:
        """The share that ends after its deadline: as this jitter predicts it, and as it was."""
        room = np.log(padded(self.slack) / self.predicted)
        chance = norm.sf(room / jitter) if jitter else room < 0
        return float(np.mean(chance)), float(np.mean(~within(self.measured, self.slack)))


def check(model: Model, scenario: Scenario, announce: Callable[[str], None]) -> Check:
    """Run each batch that the tree search chooses through the model, once, shrinking it at each exit."""
    if scenario.is_network:
        raise InputError("--check runs one model on one server, so it cannot take a network. Give another scenario.")
    tasks: list[np.ndarray] = []

    def schedule(problem: Problem) -> np.ndarray:
        chosen = tree_search(problem)
        if len(chosen):
            announce(f"checking: batch {len(tasks) + 1}")
            exits = problem.exit[chosen]
            sizes, predicted = scenario.latency.batch(exits)
            ends = (np.cumsum(seconds)[exits - 1] for seconds in (predicted, model.block_seconds(sizes.tolist())))
            tasks.append(np.stack([*ends, problem.budget[chosen], problem.records["slack"][chosen]]))
        return chosen

    run(schedule, scenario.replace(compute_jitter=0), seed=0)
    if not tasks:
        raise InputError("no task was served, so there is nothing to check. Raise slot and deadline with --set.")
    predicted, measured, budget, slack = np.hstack(tasks)
    return Check(predicted, measured, budget, slack, len(tasks))
