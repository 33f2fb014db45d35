"""The model, written slowly and plainly. The tests hold the compiled code to it.

It has three parts: which sets can be served in one epoch, how the queue moves from one epoch to the next, and the
paper's Algorithm 3. With the simulator it shares only what is drawn: the tasks, their channels and the jitter. Of a
world that a function gives, it reads the `World` itself, and shares only the draws for what that leaves out.

Times are in seconds. Blocks are counted from 1, and everything else from 0.
"""

import dataclasses
import math
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numba
import numpy as np

from edge_env import load_profile
from edge_env.worlds.device_channels import draw_device_channels, shadowing_of
from edge_env.worlds.recipe import recipe_of
from edge_env.worlds.server_speed import slowdown
from edge_env.worlds.whole import draw_world

TOLERANCE = 1e-9

# One epoch


class Offer(NamedTuple):
    """A task on a route. In the paper's system each task has one route, so an offer is a task."""

    task: int
    bandwidth: float
    """The share of its band that it needs."""
    budget: float
    """The time from the batch's start within which it must finish."""
    entry: int
    """Its first block on the server."""
    exit: int
    """Its last block."""
    server: int
    band: int
    slack: float | None = None
    """The time from the batch's start to its deadline."""
    row: int | None = None
    """Its place in an action."""
    home: bool | None = None
    """Whether it is the plain upload to the server with its best mean SNR."""


def tasks_of(problem):
    """A `Problem` as a list of offers."""
    return [
        Offer(
            task=int(problem.task[row]),
            bandwidth=float(problem.bandwidth[row]),
            budget=float(problem.budget[row]),
            entry=int(problem.entry[row]),
            exit=int(problem.exit[row]),
            server=int(problem.server[row]),
            band=int(problem.band[row]),
        )
        for row in range(len(problem))
    ]


def block_seconds(profile, block, size):
    """The paper's f_d(n): the time of one block, for a batch of this size."""
    if size == 0:
        return 0
    times = profile.block_seconds[block - 1]
    if size > len(times):
        return math.inf
    return times[size - 1]


def finish(profiles, batch, server, exit):
    """The time from the start of a server's batch until it reaches an exit. Each server has one of the `profiles`."""
    on_server = [offer for offer in batch if offer.server == server]
    elapsed = 0
    for block in range(1, exit + 1):
        running = [offer for offer in on_server if offer.entry <= block <= offer.exit]
        elapsed += block_seconds(profiles[server], block, len(running))
    return elapsed


def feasible(profiles, batch, band=1):
    """Whether these offers can be served together, if the shares of each band may add up to `band`."""
    for offer in batch:
        of_its_task = [other for other in batch if other.task == offer.task]
        if len(of_its_task) > 1:
            return False
        used_of_its_band = sum(other.bandwidth for other in batch if other.band == offer.band)
        if used_of_its_band > band + TOLERANCE:
            return False
        if finish(profiles, batch, offer.server, offer.exit) > offer.budget + TOLERANCE:
            return False
    return True


def optimum(problem, band=1):
    """The size of a largest feasible set, found by trying every set."""
    offers = tasks_of(problem)
    tasks = {offer.task for offer in offers}
    for size in range(len(tasks), 0, -1):
        for batch in combinations(offers, size):
            if feasible(problem.profiles, batch, band):
                return size
    return 0


def admit(profiles, offers, scores):
    """Go through the offers, the highest score first, and take each that still fits. A score of -1 or less declines."""
    batch = []
    for index in sorted(range(len(offers)), key=lambda index: -scores[index]):
        if scores[index] > -1 and feasible(profiles, [*batch, offers[index]]):
            batch.append(offers[index])
    return batch


# From one epoch to the next


class Route(NamedTuple):
    """One way to serve a task."""

    server: int
    split: object
    """The scenario's `Split` that the device computes first, or None if the server runs the whole model."""
    layer: int
    """0, or 1 for the lower layer of NOMA."""


@numba.njit
def drawn_slowdown(key, jitter, server, epoch):
    """A batch's real time over its profile's. It is one of the world's draws, which only compiled code can make."""
    return slowdown(key, jitter, server, epoch)


class SlowSimulator:
    """One world, played epoch by epoch. A task is known by its number, in arrival order.

    The decision of epoch e is made at the time e * period. Its tasks upload for one slot, and then their batch starts.
    """

    def __init__(self, scenario, seed):
        self.scenario = scenario
        self.compute_slot = scenario.compute_slot or scenario.slot
        self.period = max(scenario.slot, self.compute_slot)
        self.real_profiles = scenario.latencies
        self.planned_profiles = [profile.sped_up(1 / (1 + scenario.margin)) for profile in scenario.latencies]
        self.servers = range(len(scenario.latencies))
        self.layers = 1 if scenario.noma_level_db is None else 2
        self.routes = []
        for server in self.servers:
            for split in [None, *(scenario.splits or ())]:
                for layer in range(self.layers):
                    self.routes.append(Route(server, split, layer))

        self.world = self.draw(seed)

        self.epoch = 0
        self.waiting = []  # the tasks in the queue, the oldest first
        self.queue = []  # their offers in this epoch
        self.delay = [0 for _ in self.servers]  # for how long each server's last batch holds up its next
        self.latency = {}  # of each completed task
        self.route = {}  # that completed it
        self.airtime = {}  # of each served task, on the whole band
        self.gpu_seconds = [0 for _ in self.servers]
        self.overflowed = 0
        self.late = 0  # how many tasks were computed, but missed their deadlines
        self.info = {}  # the counts of the last step
        self.step([])  # Nothing waits in epoch 0.

    def draw(self, seed):
        """The world's tasks and their channels."""
        return draw_world(self.scenario, seed)

    def epoch_of(self, time):
        return math.floor(time / self.period + TOLERANCE)

    def step(self, scores):
        """Serve a batch, given a score for each offer in the queue, and form the next epoch's queue."""
        batch = admit(self.planned_profiles, self.queue, scores)
        late = sum(self.compute(server, batch) for server in self.servers)
        self.late += late
        for offer in batch:
            route = self.routes[offer.row % len(self.routes)]
            self.airtime[offer.task] = self.upload_seconds(offer.task, route, self.epoch)
        served = {offer.task for offer in batch}
        passed_over = [task for task in self.waiting if task not in served]
        arrived = self.arrivals()

        self.epoch += 1
        candidates = arrived
        if self.scenario.carry_over:
            candidates = passed_over + arrived
        alive = [task for task in candidates if self.can_still_finish(task)]
        self.waiting = alive[: self.scenario.queue_capacity]
        self.queue = []
        for place, task in enumerate(self.waiting):
            self.queue += self.offers(task, self.epoch, place)

        self.info = {
            "completed": len(batch) - late,
            "expired": len(passed_over) + len(arrived) - len(alive) + late,
            "overflowed": len(alive) - len(self.waiting),
        }
        self.overflowed += self.info["overflowed"]

    def is_over(self):
        return self.epoch >= self.scenario.epochs and not self.waiting

    def arrivals(self):
        """The tasks that arrive during the present epoch."""
        return [task for task, time in enumerate(self.world.arrival) if self.epoch_of(time) == self.epoch]

    def compute(self, server, batch):
        """Run one server's part of the batch at its real speed, and return how many of its tasks are late."""
        start = self.epoch * self.period + self.scenario.slot
        stretch = drawn_slowdown(self.world.key, self.scenario.compute_jitter, server, self.epoch)
        if self.gpu_share(server, self.epoch) > 0:  # Otherwise its batch has no work.
            stretch /= self.gpu_share(server, self.epoch)
        late = 0
        for offer in batch:
            if offer.server != server:
                continue
            end = self.delay[server] + stretch * finish(self.real_profiles, batch, server, offer.exit)
            if end > offer.slack + TOLERANCE:
                late += 1
            else:
                self.latency[offer.task] = start + end - self.world.arrival[offer.task]
                self.route[offer.task] = offer.row % len(self.routes)
        last_exit = self.real_profiles[server].exits
        batch_seconds = stretch * finish(self.real_profiles, batch, server, last_exit)
        self.gpu_seconds[server] += batch_seconds
        self.delay[server] = max(0, self.delay[server] + batch_seconds - self.period)
        return late

    def can_still_finish(self, task):
        """Whether a task could meet its deadline alone at full speed, in this epoch or one that it may wait for."""
        last_epoch = self.epoch
        if self.scenario.carry_over:
            last_epoch = self.epoch_of(self.world.deadline[task])
        for epoch in range(self.epoch, last_epoch + 1):
            for offer in self.offers(task, epoch, place=0):
                if finish(self.planned_profiles, [offer], offer.server, offer.exit) <= offer.slack + TOLERANCE:
                    return True
        return False

    def offers(self, task, epoch, place):
        """A task's offers in an epoch, when it has this place in the queue."""
        now = epoch * self.period
        slack = self.world.deadline[task] - now - self.scenario.slot
        offers = []
        for number, route in enumerate(self.routes):
            entry = self.first_block(task)
            if route.split:
                entry += route.split.blocks
                if entry > self.world.exit[task]:
                    continue  # The device would leave the server nothing to do.
                if now + TOLERANCE < self.world.arrival[task] + route.split.device_seconds:
                    continue  # The device is still computing.
            real_budget = min(slack, self.compute_slot) - self.delay[route.server]
            offer = Offer(
                task=task,
                bandwidth=self.share_of_band(task, route, epoch),
                budget=real_budget * self.gpu_share(route.server, epoch),
                entry=entry,
                exit=self.world.exit[task],
                server=route.server,
                band=route.server * self.layers + route.layer,
                slack=slack,
                row=place * len(self.routes) + number,
                home=route == Route(self.home_server(task, epoch), split=None, layer=0),
            )
            offers.append(offer)
        return offers

    def gpu_share(self, server, epoch):
        """The part of its speed that a server has for the batch that is decided in this epoch."""
        return 1

    def home_server(self, task, epoch):
        return self.routes[self.world.home[task]].server

    def first_block(self, task):
        """Where a task's model starts. The blocks of several models are numbered one model after another."""
        models = self.scenario.models or ()
        earlier_models = models[: self.world.model[task]]
        return 1 + sum(load_profile(model.profile).exits for model in earlier_models)

    def share_of_band(self, task, route, epoch):
        """The paper's rho_min: the least share of the band with which the upload ends within the slot."""
        seconds_for_data = self.scenario.slot - self.scenario.slot_overhead
        share_of_one_stream = self.upload_seconds(task, route, epoch) / seconds_for_data
        if share_of_one_stream > 1:
            return share_of_one_stream  # A task cannot use a second stream.
        return share_of_one_stream / self.scenario.streams

    def upload_seconds(self, task, route, epoch):
        """How long an upload takes on the whole band."""
        return self.seconds_at(self.snr(task, route.server, epoch), task, route)

    def seconds_at(self, snr, task, route):
        """The same, if the server receives the task at this SNR."""
        if route.layer == 0:
            snr /= 1 + self.noma_level()
        else:
            snr = min(snr, self.noma_level())
        bits = self.plain_bits(task)
        if route.split:
            bits = route.split.feature_bits
        if bits == 0:
            return 0
        bits_per_second = self.band_hz(route.server) * math.log2(1 + snr)
        if bits_per_second == 0:
            return math.inf
        return bits / bits_per_second

    def noma_level(self):
        """The SNR of the lower layer, which the upper one hears as noise."""
        if self.scenario.noma_level_db is None:
            return 0
        return 10 ** (self.scenario.noma_level_db / 10)

    def snr(self, task, server, epoch):
        """The SNR at which a server receives a task. The drawn world has that of the upper layer."""
        age = epoch - self.world.epoch[task]
        plain_route = self.routes.index(Route(server, split=None, layer=0))
        if plain_route == self.world.home[task]:
            upper_snr = self.world.snr[task, age]
        else:
            # Away from home the world has only the upload's time, so Shannon's formula is solved for the SNR.
            bits_per_second = self.models_bits(task) / self.world.routes.upload[task, plain_route, age]
            upper_snr = math.expm1(math.log(2) * bits_per_second / self.band_hz(server))
        return upper_snr * (1 + self.noma_level())

    def plain_bits(self, task):
        """The size of a task's upload without a split."""
        return self.models_bits(task)

    def models_bits(self, task):
        """The size of the upload that a task's model has, or else the scenario."""
        if self.scenario.models:
            return self.scenario.models[self.world.model[task]].feature_bits or self.scenario.feature_bits
        return self.scenario.feature_bits

    def band_hz(self, server):
        """The width of a server's band: its own, or else the scenario's."""
        if self.scenario.servers:
            return self.scenario.servers[server].band_hz or self.scenario.band_hz
        return self.scenario.band_hz


def in_epoch(array, epoch):
    """An epoch's row of one of a `World`'s arrays. The last row holds from there on."""
    return array[min(epoch, len(array) - 1)]


class SlowOwnWorld(SlowSimulator):
    """The same, for a scenario whose world function returns the `World` that is `given`."""

    def __init__(self, scenario, seed, given):
        self.given = given
        super().__init__(scenario, seed)

    def draw(self, seed):
        """Lay the given arrays over what is drawn for those that are left out."""
        # With the scenario's own bits, an upload's time tells the SNR that was drawn.
        without_bits = dataclasses.replace(self.given, bits=None)
        drawn = draw_world(self.scenario.replace(world=lambda *_: without_bits), seed)
        self.devices = self.count_devices()
        if self.devices:
            self.draw_devices(drawn, seed)
        if self.given.arrival is None:
            self.extra = {}
            return drawn

        arrival = self.given.arrival
        in_time = [index for index, time in enumerate(arrival) if self.epoch_of(time) < self.scenario.epochs]
        self.order = sorted(in_time, key=lambda index: arrival[index])  # each task's place in the given arrays
        self.extra = {name: column[self.order] for name, column in self.given.extra.items()}
        world = drawn._replace(arrival=arrival[self.order])
        if self.given.device is not None:
            world = world._replace(device=self.given.device[self.order])
        if self.given.model is not None:
            world = world._replace(model=self.given.model[self.order])
        if self.given.deadline is not None:
            world = world._replace(deadline=world.arrival + self.given.deadline[self.order])
        if self.given.exit is not None:
            exits = np.array([profile.exits for profile in self.scenario.model_profiles])
            within_model = self.given.exit[self.order] if self.scenario.early_exit else exits[world.model]
            blocks_before = exits.cumsum() - exits
            world = world._replace(exit=blocks_before[world.model] + within_model)
        return world

    def count_devices(self):
        for by_device in (self.given.snr_db, self.given.position):
            if by_device is not None:
                return by_device.shape[1]
        if self.scenario.devices:
            return self.scenario.devices
        if self.given.device is not None:
            return max(self.given.device, default=0) + 1
        return 0

    def draw_devices(self, drawn, seed):
        """Take each link's shadowing and fading, as factors on a mean of 1, and places if none are given."""
        recipe = recipe_of(self.scenario)
        links = (self.devices, len(self.servers))
        epochs = self.scenario.epochs + drawn.upload.shape[1]
        self.shadowing = shadowing_of(recipe, seed, *links)
        self.fading = draw_device_channels(recipe, seed, np.ones((1, *links)), epochs)
        self.position = self.given.position
        if self.position is None:
            self.position = drawn.prepared.position

    def gpu_share(self, server, epoch):
        if self.given.gpu_share is None:
            return 1
        row = in_epoch(self.given.gpu_share, epoch)
        return row[server] if row.ndim else row

    def plain_bits(self, task):
        if self.given.bits is None:
            return self.models_bits(task)
        return self.given.bits[self.order[task]]

    def mean_snr(self, task, server, epoch):
        """The mean SNR of a task's device at one antenna of a server."""
        device = self.world.device[task]
        if self.given.snr_db is not None:
            decibels = in_epoch(self.given.snr_db, epoch)[device]
            return 10 ** ((decibels[server] if decibels.ndim else decibels) / 10)
        mean = 10 ** (self.scenario.snr_db / 10) * self.scenario.path_loss * self.shadowing[device, server]
        if self.scenario.servers:
            metres = math.dist(in_epoch(self.position, epoch)[device], self.scenario.servers[server].position)
            mean *= (max(metres, 10) / 100) ** -self.scenario.path_loss_exponent
        return mean

    def snr(self, task, server, epoch):
        if not self.devices:
            return super().snr(task, server, epoch)
        if not self.given.fading:
            return self.mean_snr(task, server, epoch)
        return self.mean_snr(task, server, epoch) * self.fading[epoch, self.world.device[task], server]

    def home_server(self, task, epoch):
        if not self.devices:
            return super().home_server(task, epoch)
        return max(self.servers, key=lambda server: self.mean_snr(task, server, epoch))

    def mean_bandwidth(self, offer):
        """The share of the band that a device's offer would need in this epoch, if its fading were at its mean."""
        route = self.routes[offer.row % len(self.routes)]
        snr = self.mean_snr(offer.task, route.server, self.epoch)
        if self.given.fading:
            snr *= self.scenario.antennas - self.scenario.streams + 1
        seconds_for_data = self.scenario.slot - self.scenario.slot_overhead
        return self.seconds_at(snr, offer.task, route) / seconds_for_data / self.scenario.streams


def hindsight_optimum(slow):
    """The most tasks that a new slow simulator's world allows, by trying every feasible set in every epoch."""
    queues = []
    while not slow.is_over():
        queues.append(slow.queue)
        slow.step([-1] * len(slow.queue))

    def feasible_sets(queue):
        tasks = {offer.task for offer in queue}
        batches = (batch for size in range(len(tasks) + 1) for batch in combinations(queue, size))
        allowed = (batch for batch in batches if feasible(slow.planned_profiles, batch))
        return {frozenset(offer.task for offer in batch) for batch in allowed}

    choices = [feasible_sets(queue) for queue in queues]

    @cache
    def best(epoch, served):
        if epoch == len(queues):
            return 0
        return max(len(tasks) + best(epoch + 1, served | tasks) for tasks in choices[epoch] if not tasks & served)

    return best(0, frozenset())


# Algorithm 3


def count_nodes(problem, prune):
    """The paper's Algorithm 3, by recursion. Returns the size of a largest feasible set, and the calls of its DFS."""
    cheapest_first = sorted(tasks_of(problem), key=lambda task: task.bandwidth)
    calls = 0

    def dfs(block, missing, band, elapsed):
        """Choose the `missing` tasks among those that exit at this block or later.

        The answer is "solved"; or "fathomed" if budgets alone rule it out; or else "over the band".
        """
        nonlocal calls
        calls += 1
        if missing == 0:  # Case 1
            return "solved" if band <= 1 + TOLERANCE else "over the band"
        if block > problem.profile.exits:  # Case 2
            return "fathomed"

        # Case 3
        elapsed += block_seconds(problem.profile, block, missing)
        in_time = [task for task in cheapest_first if task.exit == block and elapsed <= task.budget + TOLERANCE]
        answer = "fathomed"
        for taken in range(min(missing, len(in_time)), -1, -1):
            bandwidth = sum(task.bandwidth for task in in_time[:taken])
            child = dfs(block + 1, missing - taken, band + bandwidth, elapsed)
            if child == "solved":
                return "solved"
            if child == "over the band":
                answer = "over the band"
            if child == "fathomed" and prune:
                break  # By Theorem 1, the smaller children are fathomed too.
        return answer

    for size in range(1, len(problem) + 1):
        if dfs(block=1, missing=size, band=0, elapsed=0) != "solved":
            return size - 1, calls
    return len(problem), calls
