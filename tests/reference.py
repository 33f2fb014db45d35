"""The model written slowly and plainly, to check the compiled code against. It shares only the drawn world."""

import math
from itertools import combinations, product
from typing import NamedTuple

import numba

from edge_env import load_profile
from edge_env.worlds.server_speed import slowdown
from edge_env.worlds.whole import draw_world

TOLERANCE = 1e-9
drawn_slowdown = numba.njit(lambda key, jitter, server, epoch: slowdown(key, jitter, server, epoch))


class Task(NamedTuple):
    """Or, in a network, one of its offers."""

    bandwidth: float
    budget: float
    exit: int
    slack: float = math.nan
    number: int = -1
    server: int = 0
    band: int = 0
    entry: int = 1
    row: int = 0
    """Its place in an action."""


def tasks_of(problem):
    names = ("bandwidth", "budget", "exit", "budget", "task", "server", "band", "entry")
    return [Task(*values) for values in zip(*(getattr(problem, name).tolist() for name in names), strict=True)]


def block_seconds(profile, block, size):
    if not size:
        return 0
    return profile.block_seconds[block - 1][size - 1] if size <= profile.block_seconds.shape[1] else math.inf


def finish(profiles, batch, exit, server=0):
    """`profiles` is one, or one for each server."""
    profile = profiles[server] if isinstance(profiles, list | tuple) else profiles
    sizes = [sum(t.server == server and t.entry <= d <= t.exit for t in batch) for d in range(1, exit + 1)]
    return sum(block_seconds(profile, d, size) for d, size in enumerate(sizes, 1))


def feasible(profiles, batch, band=1):
    shares = [sum(task.bandwidth for task in batch if task.band == own) for own in {task.band for task in batch}]
    if len({task.number for task in batch}) < len(batch) or max(shares, default=0) > band + TOLERANCE:
        return False
    return all(finish(profiles, batch, task.exit, task.server) <= task.budget + TOLERANCE for task in batch)


def optimum(problem, band=1, among=None):
    tasks = [task for row, task in enumerate(tasks_of(problem)) if among is None or among[row]]
    sets = (batch for size in range(len({t.number for t in tasks}), -1, -1) for batch in combinations(tasks, size))
    return len(next(batch for batch in sets if feasible(problem.profiles, batch, band)))


def admit(profiles, tasks, scores):
    batch = []
    for row in sorted(range(len(tasks)), key=lambda row: -scores[row]):
        if scores[row] > -1 and feasible(profiles, [*batch, tasks[row]]):
            batch.append(tasks[row])
    return batch


class SlowSimulator:
    """`queue` holds the offers of the tasks that are `waiting`."""

    def __init__(self, scenario, seed):
        self.scenario, self.world = scenario, draw_world(scenario, seed)
        self.compute_slot = scenario.compute_slot or scenario.slot
        self.period = max(scenario.slot, self.compute_slot)
        self.planned = [profile.sped_up(1 / (1 + scenario.margin)) for profile in scenario.latencies]
        self.layers = 1 if scenario.noma_level_db is None else 2
        self.routes = list(product(range(len(self.planned)), [None, *(scenario.splits or ())], range(self.layers)))
        self.epoch, self.queue, self.waiting, self.latency, self.late = 0, [], [], {}, 0
        self.delay = [0] * len(self.planned)
        self.step([])

    def step(self, scores):
        """With a score for each offer."""
        scenario, world = self.scenario, self.world
        batch = admit(self.planned, self.queue, scores)
        late = sum(self.run(server, batch) for server in range(len(self.planned)))
        left = [k for k in self.waiting if k not in {offer.number for offer in batch}]
        self.epoch, self.late = self.epoch + 1, self.late + late
        arrived = [k for k, time in enumerate(world.arrival) if self.epoch - 1 <= time / self.period < self.epoch]
        alive = [k for k in (left if scenario.carry_over else []) + arrived if self.can_finish(k)]
        self.waiting = alive[: scenario.queue_capacity]
        self.queue = [offer for place, k in enumerate(self.waiting) for offer in self.offers(k, self.epoch, place)]
        expired = len(left) + len(arrived) - len(alive) + late
        self.info = {"completed": len(batch) - late, "expired": expired, "overflowed": len(alive) - len(self.waiting)}

    def run(self, server, batch):
        """Returns how many are late."""
        real, start, late = self.scenario.latencies, self.epoch * self.period + self.scenario.slot, 0
        stretch = drawn_slowdown(self.world.key, self.scenario.compute_jitter, server, self.epoch)
        for task in (task for task in batch if task.server == server):
            end = self.delay[server] + stretch * finish(real, batch, task.exit, server)
            if end > task.slack + TOLERANCE:
                late += 1
            else:
                self.latency[task.number] = start + end - self.world.arrival[task.number]
        whole = stretch * finish(real, batch, real[0].exits, server)
        self.delay[server] = max(0, self.delay[server] + whole - self.period)
        return late

    def can_finish(self, k):
        """Alone, now or in an epoch to come."""
        last = self.world.epoch[k] + self.world.upload.shape[1] if self.scenario.carry_over else self.epoch + 1
        offers = (offer for epoch in range(self.epoch, last) for offer in self.offers(k, epoch, 0))
        return any(o.slack + TOLERANCE >= finish(self.planned, [o], o.exit, o.server) for o in offers)

    def offers(self, k, epoch, place):
        scenario, world, age = self.scenario, self.world, epoch - self.world.epoch[k]
        models = scenario.models or ()
        first = 1 + sum(load_profile(model.profile).exits for model in models[: world.model[k]])
        slack = world.deadline[k] - epoch * self.period - scenario.slot
        for route, (server, split, layer) in enumerate(self.routes):
            entry = first + (split.blocks if split else 0)
            if entry > world.exit[k] or (split and epoch * self.period < world.arrival[k] + split.device_seconds):
                continue
            alone = self.upload(k, route, age) / (scenario.slot - scenario.slot_overhead)
            share = alone if alone > 1 else alone / scenario.streams
            budget = min(slack, self.compute_slot) - self.delay[server]
            where = server, server * self.layers + layer, entry, place * len(self.routes) + route
            yield Task(share, budget, world.exit[k], slack, k, *where)

    def upload(self, k, route, age):
        """From the SNR at home. That at another server is taken from the plain upload on its upper layer."""
        scenario, world = self.scenario, self.world
        server, split, layer = self.routes[route]
        bits = (scenario.models and scenario.models[world.model[k]].feature_bits) or scenario.feature_bits
        band_hz = (scenario.servers and scenario.servers[server].band_hz) or scenario.band_hz
        plain = self.routes.index((server, None, 0))
        snr = world.snr[k, age]
        if plain != world.home[k]:
            snr = math.expm1(math.log(2) * bits / band_hz / world.routes.upload[k, plain, age])
        if layer:
            level = 10 ** (scenario.noma_level_db / 10)
            snr = min(snr * (1 + level), level)
        return (split.feature_bits if split else bits) / (band_hz * math.log2(1 + snr))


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
