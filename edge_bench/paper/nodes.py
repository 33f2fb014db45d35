"""The sixth experiment: how many nodes the paper's tree search visits, with and without pruning."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from baselines import paper_search
from edge_bench.running.runner import Runner
from edge_bench.statistics import Estimate, ratio
from edge_env import Problem, Scenario
from edge_env.worlds.whole import draw_world

TASKS = range(4, 41, 4)
"""The numbers of tasks in a problem: the paper's K."""
PROFILES = {3: "tx2", 5: "five-exits"}
"""The latency profile for each number of exits: the paper's D."""
_POSITIVE = (0.0, np.inf)


class Nodes(NamedTuple):
    """The nodes that the search visited on each of some problems, with pruning and without."""

    pruned: np.ndarray
    unpruned: np.ndarray

    def mean(self, which: str) -> Estimate:
        """Average over the problems.

        Args:
            which: "pruned" or "unpruned".

        Returns:
            The nodes that this search visits on one problem, with an interval.
        """
        return ratio(getattr(self, which), np.ones(len(self.pruned)), _POSITIVE)

    @property
    def ratio_of_means(self) -> Estimate:
        """How many times more nodes are visited without pruning, over all problems together."""
        return ratio(self.unpruned, self.pruned, _POSITIVE)

    @property
    def median_ratio(self) -> float:
        """How many times more nodes are visited without pruning, on a typical problem."""
        return float(np.median(self.unpruned / self.pruned))


NodeCounts: TypeAlias = dict[tuple[int, int], Nodes]
"""The visited nodes, by the number of exits and the number of tasks."""


def count_nodes(runner: Runner, problems: int) -> NodeCounts:
    """Count the nodes that the tree search visits on problems of each size, with pruning and without.

    Args:
        runner: Where the searches are run.
        problems: How many to solve for each of `PROFILES` with each of `TASKS`.

    Returns:
        The visited nodes, by the number of exits and the number of tasks.
    """
    jobs = {}
    for exits, profile in PROFILES.items():
        for tasks in TASKS:
            jobs[exits, tasks] = _Count(Scenario(profile=profile), tasks, problems)
    counts = {}
    for key, result in zip(jobs, runner(list(jobs.values())), strict=True):
        counts[key] = Nodes(pruned=np.array(result["pruned"]), unpruned=np.array(result["unpruned"]))
    return counts


def fresh_problems(scenario: Scenario, tasks: int, count: int) -> list[Problem]:
    """Draw problems of one size from tasks that have just arrived, and not from a queue that a scheduler has left.

    Args:
        scenario: Gives the tasks their deadlines, exits and channels. Each has waited a uniform part of one slot.
        tasks: How many each problem holds. It is also the seed.
        count: How many problems to draw.

    Returns:
        Problems that share no task.
    """
    slot = scenario.slot
    needed = tasks * count
    # An epoch brings 100 tasks on average. Counting on 90, with 5 epochs to spare, leaves enough.
    world = draw_world(scenario.replace(arrival_rate=100 / slot, epochs=needed // 90 + 5), seed=tasks)
    waited = np.random.default_rng(tasks).uniform(0, slot, needed)
    slack = (world.deadline - world.arrival)[:needed] - waited - slot
    budget = slack.clip(max=scenario.compute_seconds)
    bandwidth = world.upload[:, 1] / slot  # with the channel of the epoch after its arrival
    return [
        Problem(bandwidth=bandwidth[rows], budget=budget[rows], exit=world.exit[rows], profile=scenario.latency)
        for rows in np.arange(needed).reshape(count, tasks)
    ]


@dataclass(frozen=True)
class _Count:
    """A runner's job: count the nodes on problems of one size."""

    scenario: Scenario
    tasks: int
    problems: int

    def describe(self) -> dict[str, Any]:
        return vars(self) | {"kind": "count nodes", "scenario": self.scenario.model_dump(mode="json")}

    def run(self) -> dict[str, Any]:
        problems = fresh_problems(self.scenario, self.tasks, self.problems)
        return {
            "pruned": [paper_search(problem, prune=True).nodes for problem in problems],
            "unpruned": [paper_search(problem, prune=False).nodes for problem in problems],
        }
