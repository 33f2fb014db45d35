"""An optional stage before PPO: the set network learns what serving a task now is worth, by temporal differences.

A task's *worth*, the exponential of its score, is how many tasks would be lost by leaving it in the queue for this
epoch. The target for a task that was left comes from the next epoch:

- If it has expired, the target is 1.
- If it is left again, the target is its worth there.
- If it is served, the target is the worth of the tasks that it pushes out of that batch.

So every waiting task is an example of its own, whereas PPO gets one reward for the whole queue.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch

from agents.model.inference import ValueScheduler
from agents.model.network import Rows, SetNetwork
from edge_env import Problem, Scenario, pack
from edge_env.seeds import derive_seed
from edge_env.simulation.rollout import Rollout

_EXAMPLES_KEPT = 12_000
"""How many of the latest epochs are learned from. Older ones had their targets from a worse network."""
_UPDATES = 50
"""The gradient updates in a round."""
_BATCH_SIZE = 96
"""The epochs in the minibatch of one update."""
_LEARNING_RATE = 3e-3
"""Adam's step size in the first half of the rounds. In the second half it falls linearly to 0."""
_TASKS_FOLLOWED = 10
"""At most this many of the tasks that an epoch leaves get a target, since each may cost a search for a batch."""
_WITHHELD_SHARE = 0.05
"""The part of the chosen tasks that are left all the same, so that their worth is learned too."""
_MOST_WITHHELD = 0.5
"""The highest chance that an epoch withholds a task. It never withholds two."""
_LOWEST_LOG_WORTH = -12
"""Logs of worths are kept between this and 0, since leaving a task can lose no more than the task."""
_SEED_COUNT = -(2**41)
"""The index from which `derive_seed` makes this stage's seed. It is far from those that count steps."""


class _Example(NamedTuple):
    """One epoch to learn from: its rows' features, and each row's target worth, or NaN where it has none."""

    features: np.ndarray
    targets: np.ndarray


def learn_worths(
    network: SetNetwork, draw: Callable[[int], Sequence[Scenario]], rounds: int, seed: int
) -> Iterator[int]:
    """Train a network in rounds: play some worlds with it, and then fit it to what leaving tasks cost there.

    Args:
        network: The network to train. It is changed in place.
        draw: Takes the number of rounds done, and returns the next round's scenarios. One world of each is played.
        rounds: How many rounds to train for.
        seed: The run's seed.

    Yields:
        After each round, the number of rounds that are done.
    """
    generator = np.random.default_rng(derive_seed("training", seed, _SEED_COUNT))
    optimizer = torch.optim.Adam(network.parameters())
    examples: deque[_Example] = deque(maxlen=_EXAMPLES_KEPT)
    for done in range(rounds):
        scheduler = ValueScheduler({name: values.cpu().numpy() for name, values in network.state_dict().items()})
        for scenario in draw(done):
            examples.extend(_play_world(scheduler, scenario, generator))

        remaining = 1 - done / rounds
        optimizer.param_groups[0]["lr"] = _LEARNING_RATE * min(1, 2 * remaining)
        if examples:
            for _ in range(_UPDATES):
                batch = [examples[index] for index in generator.integers(len(examples), size=_BATCH_SIZE)]
                optimizer.zero_grad()
                _loss(network, batch).backward()
                optimizer.step()
        yield done + 1


def _loss(network: SetNetwork, batch: Sequence[_Example]) -> torch.Tensor:
    """The Poisson loss of the rows that have a target. It is least where a row's worth is its targets' mean."""

    def joined(arrays: list[np.ndarray]) -> torch.Tensor:
        return torch.from_numpy(np.concatenate(arrays)).to(network.score.device)

    lengths = [len(example.targets) for example in batch]
    rows = Rows(
        features=joined([example.features for example in batch]),
        queue=joined([np.full(length, queue) for queue, length in enumerate(lengths)]),
        row=joined([np.arange(length) for length in lengths]),
        queues=len(batch),
    )
    targets = joined([example.targets for example in batch])
    has_target = ~targets.isnan()
    scores, _ = network(rows)
    log_worths = scores[has_target]
    return (log_worths.exp() - targets[has_target] * log_worths).mean()


def _play_world(scheduler: ValueScheduler, scenario: Scenario, generator: np.random.Generator) -> Iterator[_Example]:
    """Play a new world. Yield an example for each epoch that left tasks waiting, with targets from the next epoch."""
    epochs = _world_length(scenario)
    seed = derive_seed("training", int(generator.integers(2**62)), 0)
    simulator = Rollout(scenario.replace(epochs=epochs + 1), seed).simulator

    previous = simulator.problem(0)
    followed_tasks: list[int] = []
    for _ in range(epochs):
        problem = simulator.problem(0)
        worths = np.exp(scheduler.log_values(problem).clip(_LOWEST_LOG_WORTH, 0))
        chosen = pack(problem, worths)

        if followed_tasks:
            targets = np.full(len(previous), np.nan, np.float32)
            for task in followed_tasks:
                targets[previous.id == task] = _cost_of_waiting(task, problem, worths, chosen)
            yield _Example(scheduler.observe(previous), targets)

        served = _sometimes_withhold_one(chosen, generator)
        left_tasks = np.setdiff1d(problem.id, problem.id[served])
        followed_tasks = generator.permutation(left_tasks)[:_TASKS_FOLLOWED].tolist()
        previous = problem
        simulator.serve(served)


def _world_length(scenario: Scenario) -> int:
    """Count the epochs to play: four times the longest deadline, for the queue to fill, plus 40; at most 1,000."""
    return min(int(40 + 4 * scenario.longest_deadline / scenario.period), 1000)


def _sometimes_withhold_one(chosen: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """The chosen rows, now and then without one of them."""
    if generator.random() < min(_MOST_WITHHELD, _WITHHELD_SHARE * len(chosen)):
        return np.delete(chosen, generator.integers(len(chosen)))
    return chosen


def _cost_of_waiting(task: int, problem: Problem, worths: np.ndarray, chosen: np.ndarray) -> float:
    """Return the target for the task with this id, which was left in the epoch before `problem`.

    `worths` are those of the problem's rows, and `chosen` are the rows of its best batch.
    """
    is_its_row = problem.id == task
    if not is_its_row.any():  # It has expired.
        return 1.0
    if not is_its_row[chosen].any():  # It adds nothing to the best set, and is still to be served.
        return worths[is_its_row].mean()
    # It is served now, at the cost of the tasks that it pushes out.
    best_without_it = pack(problem, np.where(is_its_row, -1, worths))
    others_served = chosen[~is_its_row[chosen]]
    return worths[best_without_it].sum() - worths[others_served].sum()
