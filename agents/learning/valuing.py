"""Before PPO: teach the set network what serving a task now is worth, by temporal differences.

It is worth what would be lost by leaving it. For a task that then expires, that is 1. Otherwise it is its worth in the
next epoch, less what it adds to the best set there. Every waiting task so gives an example of its own, where PPO gets
one reward for the whole queue.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch

from agents.model.inference import ValueScheduler
from agents.model.network import Rows, SetNetwork
from edge_env import Problem, Scenario, pack
from edge_env.simulation.rollout import Rollout
from edge_env.worlds.seeds import derive_seed

_Example = tuple[np.ndarray, np.ndarray]
"""An epoch's features, and the worth of some of its rows; NaN for the others."""
_KEPT, _UPDATES, _BATCH, _RATE = 12_000, 50, 96, 3e-3
_FOLLOWED = 10
"""Of the tasks that an epoch leaves. Each may cost a packing."""
_WITHHELD = 0.05
"""The part of the chosen tasks that are left all the same, to learn their worth too; at most half a task an epoch."""


def learn_worths(
    network: SetNetwork, draw: Callable[[int], Sequence[Scenario]], rounds: int, seed: int
) -> Iterator[int]:
    """`draw` gives a round's scenarios. Yields the number of each round that is done."""
    generator = np.random.default_rng(derive_seed("training", seed, -(2**41)))
    optimizer, examples = torch.optim.Adam(network.parameters()), deque[_Example](maxlen=_KEPT)
    for round_ in range(rounds):
        scheduler = ValueScheduler({name: values.cpu().numpy() for name, values in network.state_dict().items()})
        for scenario in draw(round_):
            examples += _play(scheduler, scenario, generator)
        optimizer.param_groups[0]["lr"] = _RATE * min(1, 2 * (1 - round_ / rounds))
        for _ in range(_UPDATES if examples else 0):
            features, targets = zip(*(examples[n] for n in generator.integers(len(examples), size=_BATCH)), strict=True)
            arrays = (
                np.concatenate(features),
                np.concatenate(targets),
                np.arange(_BATCH).repeat(list(map(len, targets))),
            )
            rows, worths, queue = (torch.from_numpy(array).to(network.score.device) for array in arrays)
            known = ~worths.isnan()
            logs = network(Rows(rows, queue, queue, _BATCH))[0][known]
            optimizer.zero_grad()
            (logs.exp() - worths[known] * logs).mean().backward()  # least where the worth is the targets' mean
            optimizer.step()
        yield round_ + 1


def _play(scheduler: ValueScheduler, scenario: Scenario, generator: np.random.Generator) -> Iterator[_Example]:
    epochs = min(int(40 + 4 * scenario.longest_deadline / scenario.period), 1000)
    rollout = Rollout(scenario.replace(epochs=epochs + 1), derive_seed("training", int(generator.integers(2**62)), 0))
    followed: list[int] = []
    before = rollout.simulator.problem(0)
    for _ in range(epochs):
        problem = rollout.simulator.problem(0)
        worths = np.exp(scheduler.log_values(problem).clip(-12, 0))
        chosen = pack(problem, worths)
        if followed:
            targets = np.full(len(before), np.nan, np.float32)
            for task in followed:
                targets[before.id == task] = _cost_of_waiting(problem, worths, chosen, problem.id == task)
            yield scheduler.observe(before), targets
        if generator.random() < min(0.5, _WITHHELD * len(chosen)):
            chosen = np.delete(chosen, generator.integers(len(chosen)))
        before, followed = (
            problem,
            generator.permutation(np.setdiff1d(problem.id, problem.id[chosen]))[:_FOLLOWED].tolist(),
        )
        rollout.simulator.serve(chosen)


def _cost_of_waiting(problem: Problem, worths: np.ndarray, chosen: np.ndarray, own: np.ndarray) -> float:
    """For a task that was left in the epoch before, and now has these rows."""
    if not own[chosen].any():
        return worths[own].mean() if own.any() else 1.0
    without = pack(problem, np.where(own, -1, worths))
    return worths[without].sum() - worths[chosen[~own[chosen]]].sum()
