"""What a seed fixes: the tasks, and each task's channel in each epoch."""

import math
from typing import NamedTuple

import numpy as np

from edge_env.compiling import Record, compiled, inlined
from edge_env.draws import child_key, complex_normal, exponential, uniform
from edge_env.logarithm import log
from edge_env.scenario import Scenario
from edge_env.seeds import seed_key
from edge_env.system import System, build_system

SOURCE = np.dtype(
    [
        *[("task_keys", "u8"), ("burst_key", "u8")],
        *[("next_task", "i8"), ("arrival", "f8"), ("epoch", "f8")],
        *[("phase", "i8"), ("phase_end", "f8")],
    ]
)
"""The arrival process: the next task's number, time and epoch, and the phase of the bursts (even ones are calm)."""

TASK = np.dtype(
    [
        *[("number", "i8"), ("key", "u8"), ("arrival", "f8"), ("deadline", "f8"), ("exit", "i4")],
        *[("age", "i4"), ("mean_snr", "f8"), ("gain", "c16")],
    ]
)
"""`age` counts the epochs since the one it arrived in; `gain` is kept only under correlated fading."""

# The counters of a task's draws. Its channel takes two for each epoch of its age.
_GAP, _DEADLINE, _EXIT, _SHADOWING, _CHANNEL = 0, 1, 2, 3, 16


@inlined
def open_source(system: System, source: Record, seed: np.uint64) -> None:
    stays = system.settings[0].stays
    source.task_keys, source.burst_key = child_key(child_key(seed, 0), 0), child_key(child_key(seed, 0), 1)
    source.phase = uniform(source.burst_key, 0) < stays[1] / (stays[0] + stays[1])  # as in the long run
    source.phase_end = stays[source.phase] * exponential(source.burst_key, 1 + source.phase)
    source.next_task, source.arrival = 0, 0.0
    _find_arrival(system, source)


@inlined
def _find_arrival(system: System, source: Record) -> None:
    settings = system.settings[0]
    if len(system.trace):
        source.arrival = system.trace[source.next_task] if source.next_task < len(system.trace) else np.inf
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
    source.epoch = np.floor(source.arrival / settings.period)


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
        task.mean_snr *= 10 ** (settings.shadowing_db * math.sqrt(2) * complex_normal(task.key, _SHADOWING).real / 10)
    task.gain = complex_normal(task.key, _CHANNEL) if settings.fading_correlation else 0j
    source.next_task += 1
    _find_arrival(system, source)


@inlined
def draw_channels(settings: Record, tasks: np.ndarray, older: int, snr: np.ndarray, upload: np.ndarray) -> None:
    """Make the tasks `older` by 0 or 1 epochs, and write their SNR and their upload times on the whole band."""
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
    for index in range(len(tasks)):
        upload[index] = cost / log(1 + snr[index])


@compiled
def count_tasks(system: System, seed: np.uint64) -> int:
    source = np.empty(1, SOURCE)[0]
    open_source(system, source, seed)
    while source.epoch < system.settings[0].last_epoch:
        source.next_task += 1
        _find_arrival(system, source)
    return source.next_task


@compiled
def _draw_all(system: System, seed: np.uint64, tasks: np.ndarray, snr: np.ndarray, upload: np.ndarray) -> None:
    settings, source = system.settings[0], np.empty(1, SOURCE)[0]
    open_source(system, source, seed)
    for task in tasks:
        take_task(system, source, task)
    for age in range(len(snr)):
        draw_channels(settings, tasks, min(age, 1), snr[age], upload[age])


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


def draw_world(scenario: Scenario, seed: int) -> World:
    """The world that the simulator reveals epoch by epoch, all at once."""
    system, key = build_system(scenario, scenario.evaluation_epochs), seed_key(seed)
    tasks = np.empty(count_tasks(system, key), TASK)
    snr, upload = np.empty((2, math.ceil(scenario.deadline[1] / scenario.period) + 2, len(tasks)))
    _draw_all(system, key, tasks, snr, upload)
    arrival, deadline, exit = tasks["arrival"].copy(), tasks["deadline"].copy(), tasks["exit"].astype(np.int64)
    epoch = np.floor(arrival / scenario.period).astype(np.int64)
    return World(arrival, deadline, exit, epoch, snr.T.copy(), upload.T.copy(), scenario.period)
