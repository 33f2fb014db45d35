"""The sixth experiment: how many nodes the paper's tree search visits, with and without pruning."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from baselines import paper_search
from edge_bench.running.runner import Runner
from edge_bench.statistics import Estimate, ratio
from edge_env import Problem, Scenario
from edge_env.worlds.whole import draw_world

TASKS = range(4, 41, 4)
PROFILES = {3: "tx2", 5: "five-exits"}
_POSITIVE = (0.0, np.inf)


class Nodes(NamedTuple):
    """Calls of the search for each problem."""

    pruned: np.ndarray
    unpruned: np.ndarray

    def mean(self, which: str) -> Estimate:
        return ratio(getattr(self, which), np.ones(len(self.pruned)), _POSITIVE)

    @property
    def ratio_of_means(self) -> Estimate:
        return ratio(self.unpruned, self.pruned, _POSITIVE)

    @property
    def median_ratio(self) -> float:
        return float(np.median(self.unpruned / self.pruned))


def fresh_problems(scenario: Scenario, tasks: int, count: int) -> list[Problem]:
    """Each holds `tasks` new tasks of the scenario, which have each waited U(0, T)."""
    slot, needed = scenario.slot, tasks * count
    world = draw_world(scenario.replace(arrival_rate=100 / slot, epochs=needed // 90 + 5), seed=tasks)
    waited = np.random.default_rng(tasks).uniform(0, slot, needed)
    slack = (world.deadline - world.arrival)[:needed] - waited - slot
    columns = (array[:needed].reshape(count, tasks) for array in (world.upload[:, 1] / slot, slack, world.exit))
    return [
        Problem(
            bandwidth=bandwidth, budget=slack.clip(max=scenario.compute_seconds), exit=exit, profile=scenario.latency
        )
        for bandwidth, slack, exit in zip(*columns, strict=True)
    ]


@dataclass(frozen=True)
class _Count:
    scenario: Scenario
    tasks: int
    problems: int

    def describe(self) -> dict[str, Any]:
        return vars(self) | {"kind": "count nodes", "scenario": self.scenario.model_dump(mode="json")}

    def run(self) -> dict[str, Any]:
        problems = fresh_problems(self.scenario, self.tasks, self.problems)
        return {name: [paper_search(p, prune=name == "pruned").nodes for p in problems] for name in Nodes._fields}


def count_nodes(runner: Runner, problems: int) -> dict[tuple[int, int], Nodes]:
    """By D and K."""
    jobs = {(d, k): _Count(Scenario(profile=profile), k, problems) for d, profile in PROFILES.items() for k in TASKS}
    results = runner(list(jobs.values()))
    return {key: Nodes(*(np.array(r[name]) for name in Nodes._fields)) for key, r in zip(jobs, results, strict=True)}
