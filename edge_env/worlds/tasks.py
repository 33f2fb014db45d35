"""What a seed fixes of the tasks: when each arrives, what it asks for, where it is, and which routes it has."""

import math

import numpy as np

from edge_env.epoch.feasibility import epoch_of, within
from edge_env.machine.compiling import Record, inlined, uncounted
from edge_env.machine.random_numbers import child_key, exponential, uniform
from edge_env.worlds.channels import mean_upload, open_channel
from edge_env.worlds.recipe import System

SOURCE = np.dtype(
    [
        *[("task_keys", "u8"), ("burst_key", "u8")],
        *[("first_task", "i8"), ("next_task", "i8"), ("arrival", "f8"), ("epoch", "f8")],
        *[("phase", "i8"), ("phase_end", "f8")],
    ]
)
"""The arrival process: the next task's number, time and epoch, and the phase of the bursts (even ones are calm).

A task's number is its row in the trace, if there is one; the world starts at `first_task`.
"""

TASK = np.dtype(
    [
        *[("number", "i8"), ("key", "u8"), ("arrival", "f8"), ("deadline", "f8"), ("exit", "i4"), ("age", "i4")],
        *[("mean_snr", "f8"), ("gain", "c16"), ("cost", "f8"), ("alone", "f8"), ("mean_upload", "f4")],
        *[("ready", "i4"), ("route", "u2"), ("entry", "u1"), ("home", "?"), ("model", "i4")],
    ]
)
"""A task on one route. Its records for all routes lie together.

`age` counts the epochs since the one it arrived in, and the route is offered from the age `ready`. Its upload takes
`cost` / ln(1 + snr) seconds on the whole band. `alone` is the task's time in a batch of its own, on its quickest route.
"""
NEVER = 2**30

# The counters of a task's draws. Its channel has the others.
_GAP, _DEADLINE, _EXIT, _MODEL, _SPOT, _PLACE = 0, 1, 2, 6, 7, 8
_NEAREST, _REFERENCE = 10.0, 100.0
"""In metres: the path loss grows from the first, and is `path_loss` at the second."""


@inlined
def open_source(system: System, source: Record, seed: np.uint64) -> None:
    stays = system.settings[0].stays
    source.task_keys, source.burst_key = child_key(child_key(seed, 0), 0), child_key(child_key(seed, 0), 1)
    source.phase = uniform(source.burst_key, 0) < stays[1] / (stays[0] + stays[1])  # as in the long run
    source.phase_end = stays[source.phase] * exponential(source.burst_key, 1 + source.phase)
    source.first_task = uniform(child_key(child_key(seed, 0), 2), 0) * system.settings[0].starts
    source.next_task, source.arrival = source.first_task, 0.0
    _find_arrival(system, source)


@inlined
def _logged_arrival(system: System, source: Record) -> float:
    request, zero = system.requests[source.next_task], system.requests[source.first_task].arrival
    if math.isnan(request.until):
        return request.arrival - zero
    # The earliest of the uniform times that are left in its interval.
    follows = source.next_task > source.first_task and system.requests[source.next_task - 1].until == request.until
    since = source.arrival if follows else request.arrival - zero
    part = -math.expm1(-exponential(child_key(source.task_keys, source.next_task), _GAP) / request.left)
    return since + part * ((request.until - zero) * (1 - 1e-7) - since)


@inlined
def _find_arrival(system: System, source: Record) -> None:
    settings = system.settings[0]
    if len(system.requests):
        source.arrival = _logged_arrival(system, source) if source.next_task < len(system.requests) else np.inf
    else:
        # A unit exponential is used up at the rate of each phase in turn.
        gap = exponential(child_key(source.task_keys, source.next_task), _GAP)
        while True:
            spent = settings.rates[source.phase & 1] * (source.phase_end - source.arrival)
            if gap <= spent:
                break
            gap -= spent
            source.arrival = source.phase_end
            source.phase += 1
            source.phase_end += settings.stays[source.phase & 1] * exponential(source.burst_key, 1 + source.phase)
        source.arrival += gap / settings.rates[source.phase & 1]
    source.epoch = epoch_of(source.arrival, settings.period)


@inlined
def skip_task(system: System, source: Record) -> None:
    source.next_task += 1
    _find_arrival(system, source)


@inlined
def take_task(system: System, source: Record, records: np.ndarray) -> None:
    """Write the next task into a record for each route, and move the source on."""
    settings, task = system.settings[0], records[0]
    task.number, task.key = source.next_task, child_key(source.task_keys, source.next_task)
    task.arrival, task.age, task.route = source.arrival, 0, 0
    _draw_needs(system, task)
    if settings.is_routed:
        _route(system, records, source.epoch)
    elif settings.is_uniform:  # The quick way, where all tasks have the same upload and the same mean channel.
        task.cost, task.mean_upload, task.mean_snr = settings.cost, settings.mean_upload, settings.mean_snr
        task.entry, task.ready, task.home, task.gain = 1, 1, True, 0j
        task.alone = system.scales[0, 0, np.uint32(task.exit - 1)].alone
    else:
        open_channel(system, task, 1.0)
        complete_task(system, task)
    skip_task(system, source)


@inlined
def _draw_needs(system: System, task: Record) -> None:
    """Its model, deadline and exit: those that a log gives, or else drawn."""
    settings, is_logged, model = system.settings[0], len(system.requests) > 0, 0
    for other in range(settings.models - 1):
        model += uniform(task.key, _MODEL) > settings.model_odds[other]
    if is_logged and not math.isnan(system.requests[task.number].model):
        model = int(system.requests[task.number].model)
    low, high, first = settings.shortest[model], settings.longest[model], settings.first_block[model]
    task.model, task.deadline = model, task.arrival + low + (high - low) * uniform(task.key, _DEADLINE)
    draw, exit = uniform(task.key, _EXIT), first + 1
    for block in range(first, settings.first_block[model + 1] - 1):
        exit += draw > settings.exit_odds[block]
    task.exit = exit
    if is_logged:
        request = system.requests[task.number]
        task.deadline = task.deadline if math.isnan(request.deadline) else task.arrival + request.deadline
        task.exit = exit if math.isnan(request.exit) else first + int(request.exit)


@inlined
def complete_task(system: System, task: Record) -> None:
    """Fill in what follows from its other fields, as if this were its only route."""
    settings, route = system.settings[0], system.routes[task.route]
    bits = route.bits if route.split else settings.bits[task.model]
    if len(system.requests) and not route.split and not math.isnan(system.requests[task.number].bits):
        bits = system.requests[task.number].bits
    entry = settings.first_block[task.model] + route.blocks + 1
    task.entry, task.ready, task.home = min(entry, task.exit), 1 if entry <= task.exit else NEVER, True
    task.alone = system.scales[route.server, task.entry - 1, task.exit - 1].alone
    task.cost = bits * route.per_bit
    task.mean_upload = mean_upload(system, task)


@inlined
def place_of(system: System, key: np.uint64, number: int) -> tuple[float, float]:
    """In metres."""
    if len(system.requests) and not math.isnan(system.requests[number].x):
        return system.requests[number].x, system.requests[number].y
    settings, first, second = system.settings[0], uniform(key, _PLACE), uniform(key, _PLACE + 1)
    if uniform(key, _SPOT) < settings.hotspot[3]:
        radius, angle = settings.hotspot[2] * math.sqrt(first), 2 * math.pi * second
        return settings.hotspot[0] + radius * math.cos(angle), settings.hotspot[1] + radius * math.sin(angle)
    return first * settings.area[0], second * settings.area[1]


@uncounted
def _route(system: System, records: np.ndarray, epoch: float) -> None:
    """Copy the first record to the other routes. Those of one server share a channel."""
    settings, key, home, quickest = system.settings[0], records[0].key, 0, np.inf
    x, y = place_of(system, key, records[0].number)
    for index, route in enumerate(system.routes):
        records[index] = records[max(index - 1, 0)]
        task = records[index]
        task.route = index
        if not (route.split or route.layer):
            squared = max((x - route.x) ** 2 + (y - route.y) ** 2, _NEAREST**2) / _REFERENCE**2
            task.key = child_key(key, -2 - route.server) if route.server else key
            open_channel(system, task, squared ** (-settings.path_loss_exponent / 2) if settings.has_places else 1.0)
            home = index if task.mean_snr > records[home].mean_snr else home
        complete_task(system, task)
        if route.split:
            decision = -epoch_of(-task.arrival - route.device_seconds, settings.period)
            task.ready = max(task.ready, int(min(decision - epoch, NEVER)))
        slack = task.deadline - (epoch + task.ready) * settings.period - settings.slot
        if task.ready < (NEVER if settings.carry_over else 2) and within(task.alone, slack):
            quickest = min(quickest, task.alone)
    for index, task in enumerate(records):
        task.alone, task.home = quickest, index == home
