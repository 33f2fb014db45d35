"""What a seed fixes: the tasks, and each task's channel in each epoch."""

import math
from typing import NamedTuple

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_EVALUATED_TASKS, MAX_WORLD_DRAWS
from edge_env.epoch.feasibility import epoch_of
from edge_env.machine.compiling import Record, compiled, inlined
from edge_env.machine.logarithm import log
from edge_env.machine.random_numbers import child_key, complex_normal, exponential, normal, uniform
from edge_env.scenarios.scenario import Scenario
from edge_env.simulation.seeds import seed_key
from edge_env.simulation.system import System, build_system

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
        *[("number", "i8"), ("key", "u8"), ("arrival", "f8"), ("deadline", "f8"), ("exit", "i4")],
        *[("age", "i4"), ("mean_snr", "f8"), ("gain", "c16"), ("alone", "f8"), ("mean_upload", "f8")],
    ]
)
"""`age` counts the epochs since the one it arrived in; `gain` is kept only under correlated fading.

`alone` is its time in a batch of its own, and `mean_upload` that of its upload at its mean SNR.
"""

# The counters of a task's draws. Its channel takes two for each epoch of its age.
_GAP, _DEADLINE, _EXIT, _SHADOWING, _PLACE_IN_LOG, _CHANNEL = 0, 1, 2, 3, 5, 16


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
def take_task(system: System, source: Record, task: Record) -> None:
    """Write the next task into `task`, and move the source on."""
    settings = system.settings[0]
    task.number, task.key, task.age = source.next_task, child_key(source.task_keys, source.next_task), 0
    low, high = settings.deadline[0], settings.deadline[1]
    task.arrival, task.deadline = source.arrival, source.arrival + low + (high - low) * uniform(task.key, _DEADLINE)
    draw = uniform(task.key, _EXIT)
    exit = 1
    for block in range(len(system.exit_odds) - 1):
        exit += draw > system.exit_odds[block]
    task.exit = exit
    task.mean_snr = settings.mean_snr
    if settings.shadowing_db:
        task.mean_snr *= 10 ** (settings.shadowing_db * normal(task.key, _SHADOWING) / 10)
    task.gain = complex_normal(task.key, _CHANNEL) if settings.fading_correlation else 0j
    if len(system.requests):
        request = system.requests[task.number]
        task.deadline = task.deadline if math.isnan(request.deadline) else task.arrival + request.deadline
        task.exit = exit if math.isnan(request.exit) else int(request.exit)
    complete_task(system, task)
    source.next_task += 1
    _find_arrival(system, source)


@inlined
def complete_task(system: System, task: Record) -> None:
    """Fill in what follows from its other fields."""
    task.alone = system.scales[0, 0, np.uint64(task.exit - 1)].alone
    settings = system.settings[0]
    is_usual = task.mean_snr == settings.mean_snr
    task.mean_upload = settings.mean_upload if is_usual else settings.upload_cost / log(1 + task.mean_snr)


@inlined
def pace(key: np.uint64, jitter: float, server: int, batch: int) -> float:
    """A batch's real time over the profile's. `key` is the source's `burst_key`, whose own draws count upwards."""
    return math.exp(jitter * normal(child_key(key, -2 - server), 2 * batch)) if jitter else 1.0


@inlined
def _logged_snr(system: System, task: Record, drawn: float) -> float:
    """The request's own, or else the channel log's, which a task follows from a random place."""
    if len(system.requests) and not math.isnan(system.requests[task.number].snr):
        return system.requests[task.number].snr
    epochs = len(system.logged_snr)
    if epochs:
        return system.logged_snr[(int(uniform(task.key, _PLACE_IN_LOG) * epochs) + task.age) % epochs]
    return drawn


@inlined
def draw_channels(system: System, tasks: np.ndarray, older: int, snr: np.ndarray, upload: np.ndarray) -> None:
    """Make the tasks `older` by 0 or 1 epochs, and write their SNR and their upload times on the whole band."""
    settings = system.settings[0]
    memory, cost = settings.fading_correlation, settings.upload_cost
    for index in range(len(tasks)):
        task = tasks[index]
        task.age += older
        counter = _CHANNEL + 2 * task.age
        if memory and older:
            task.gain = memory * task.gain + math.sqrt(1 - memory * memory) * complex_normal(task.key, counter)
        snr[index] = task.mean_snr
        upload[index] = (task.gain * task.gain.conjugate()).real if memory else uniform(task.key, counter)
    # Loops of their own, over plain arrays, run on vector instructions.
    for index in range(len(tasks)):
        snr[index] *= upload[index] if memory else -log(upload[index])
    for index in range(len(tasks) if len(system.requests) or len(system.logged_snr) else 0):
        snr[index] = _logged_snr(system, tasks[index], snr[index])
    for index in range(len(tasks)):
        upload[index] = cost / log(1 + snr[index])
    for index in range(len(tasks) if len(system.requests) else 0):
        bits = system.requests[tasks[index].number].bits
        upload[index] = upload[index] if math.isnan(bits) else upload[index] * bits / settings.bits if bits else 0.0


@compiled
def _count_tasks(system: System, seed: np.uint64) -> int:
    source = np.empty(1, SOURCE)[0]
    open_source(system, source, seed)
    while source.epoch < system.settings[0].last_epoch:
        source.next_task += 1
        _find_arrival(system, source)
    return source.next_task - source.first_task


@compiled
def _draw_all(system: System, seed: np.uint64, tasks: np.ndarray, snr: np.ndarray, upload: np.ndarray) -> np.uint64:
    source = np.empty(1, SOURCE)[0]
    open_source(system, source, seed)
    for task in tasks:
        take_task(system, source, task)
    for age in range(len(snr)):
        draw_channels(system, tasks, min(age, 1), snr[age], upload[age])
    return source.burst_key


def count_tasks(scenario: Scenario, system: System, seed: int, most: int = MAX_EVALUATED_TASKS) -> int:
    """In an evaluation's world. Refuses one that is expected to hold more than `most`."""
    expected = scenario.mean_rate * scenario.period * scenario.evaluation_epochs
    if min(expected, len(system.requests) or np.inf) > most:
        raise InputError(f"a world may hold {most:,} tasks here, not {expected:,.0f}. Lower epochs or arrival_rate.")
    return _count_tasks(system, seed_key(seed))


class World(NamedTuple):
    """Every task of an evaluation, in arrival order. Column a of `snr` and `upload` is epoch `epoch + a`."""

    arrival: np.ndarray
    deadline: np.ndarray
    exit: np.ndarray
    epoch: np.ndarray
    """The epoch during which the task arrives. The first decision that sees it starts the next."""
    snr: np.ndarray
    upload: np.ndarray
    """Seconds that its upload takes on the whole band."""
    period: float
    key: np.uint64 = np.uint64(0)
    """For `pace`."""


def draw_world(scenario: Scenario, seed: int) -> World:
    """The world that the simulator reveals epoch by epoch, all at once."""
    system, ages = (
        build_system(scenario, scenario.evaluation_epochs),
        math.ceil(scenario.longest_deadline / scenario.period) + 2,
    )
    tasks = np.empty(count_tasks(scenario, system, seed, min(MAX_EVALUATED_TASKS, MAX_WORLD_DRAWS // ages)), TASK)
    snr, upload = np.empty((2, ages, len(tasks)))
    key = np.uint64(_draw_all(system, seed_key(seed), tasks, snr, upload))
    arrival, deadline, exit = tasks["arrival"].copy(), tasks["deadline"].copy(), tasks["exit"].astype(np.int64)
    epoch = epoch_of(arrival, scenario.period).astype(np.int64)
    return World(arrival, deadline, exit, epoch, snr.T.copy(), upload.T.copy(), scenario.period, key)
