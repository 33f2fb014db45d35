"""The model written slowly and plainly, to check the compiled code against. It shares only the drawn world."""

import math
from itertools import combinations
from typing import NamedTuple

import numba

from edge_env.simulation.world import draw_world, pace

TOLERANCE = 1e-9
drawn_pace = numba.njit(lambda key, jitter, server, epoch: pace(key, jitter, server, epoch))


class Task(NamedTuple):
    bandwidth: float
    budget: float
    exit: int
    slack: float = math.nan
    number: int = -1


def tasks_of(problem):
    return [Task(*values) for values in zip(problem.bandwidth, problem.budget, problem.exit, strict=True)]


def block_seconds(profile, block, size):
    if not size:
        return 0
    return profile.block_seconds[block - 1][size - 1] if size <= profile.block_seconds.shape[1] else math.inf


def finish(profile, batch, exit):
    return sum(block_seconds(profile, d, sum(task.exit >= d for task in batch)) for d in range(1, exit + 1))


def feasible(profile, batch, band=1):
    in_time = all(finish(profile, batch, task.exit) <= task.budget + TOLERANCE for task in batch)
    return in_time and sum(task.bandwidth for task in batch) <= band + TOLERANCE


def optimum(problem, band=1):
    tasks = tasks_of(problem)
    sets = (batch for size in range(len(tasks), -1, -1) for batch in combinations(tasks, size))
    return len(next(batch for batch in sets if feasible(problem.profile, batch, band)))


def admit(profile, tasks, scores):
    batch = []
    for row in sorted(range(len(tasks)), key=lambda row: -scores[row]):
        if scores[row] > -1 and feasible(profile, [*batch, tasks[row]]):
            batch.append(tasks[row])
    return batch


class SlowSimulator:
    def __init__(self, scenario, seed):
        self.scenario, self.world = scenario, draw_world(scenario, seed)
        self.compute_slot = scenario.compute_slot or scenario.slot
        self.period = max(scenario.slot, self.compute_slot)
        self.epoch, self.queue, self.latency, self.delay, self.late = 0, [], {}, 0, 0
        self.step([])

    def step(self, scores):
        scenario, world, profile = (
            self.scenario,
            self.world,
            self.scenario.latency.sped_up(1 / (1 + self.scenario.margin)),
        )
        batch, late = admit(profile, self.queue, scores), 0
        stretch = drawn_pace(world.key, scenario.compute_jitter, 0, self.epoch)
        for task in batch:
            end = self.delay + stretch * finish(scenario.latency, batch, task.exit)
            if end > task.slack + TOLERANCE:
                late += 1
            else:
                self.latency[task.number] = self.epoch * self.period + scenario.slot + end - world.arrival[task.number]
        self.delay = max(0, self.delay + stretch * finish(scenario.latency, batch, profile.exits) - self.period)
        self.late += late
        left = [task.number for task in self.queue if task not in batch]
        self.epoch += 1
        arrived = [k for k, time in enumerate(world.arrival) if self.epoch - 1 <= time / self.period < self.epoch]
        offered = [self.task(k) for k in (left if scenario.carry_over else []) + arrived]
        alive = [task for task in offered if task.slack + TOLERANCE >= finish(profile, [task], task.exit)]
        self.queue = alive[: scenario.queue_capacity]
        expired = len(left) + len(arrived) - len(alive) + late
        self.info = {"completed": len(batch) - late, "expired": expired, "overflowed": len(alive) - len(self.queue)}

    def task(self, k):
        scenario, world = self.scenario, self.world
        snr = world.snr[k, self.epoch - world.epoch[k]]
        bandwidth = scenario.feature_bits / (
            (scenario.slot - scenario.slot_overhead) * scenario.band_hz * math.log2(1 + snr)
        )
        slack = world.deadline[k] - self.epoch * self.period - scenario.slot
        return Task(bandwidth, min(slack, self.compute_slot) - self.delay, world.exit[k], slack, k)


def count_nodes(problem, prune):
    """Algorithm 3 by recursion. Returns the optimum and the calls of its DFS."""
    groups = [sorted(t for t in tasks_of(problem) if t.exit == d + 1) for d in range(problem.profile.exits)]
    calls = 0

    def dfs(depth, missing, band, elapsed):
        nonlocal calls
        calls += 1
        if missing == 0:
            return "solved" if band <= 1 + TOLERANCE else "open"
        if depth == len(groups):
            return "fathomed"
        elapsed += block_seconds(problem.profile, depth + 1, missing)
        fitting = [task.bandwidth for task in groups[depth] if elapsed <= task.budget + TOLERANCE]
        verdict = "fathomed"
        for taken in range(min(missing, len(fitting)), -1, -1):
            child = dfs(depth + 1, missing - taken, band + sum(fitting[:taken]), elapsed)
            if child == "solved":
                return child
            if child == "open":
                verdict = child
            elif prune:
                break
        return verdict

    size = 0
    while size < len(problem) and dfs(0, size + 1, 0, 0) == "solved":
        size += 1
    return size, calls
