"""The further columns of a network's observation: what an offer's server knows beyond the offer itself."""

import numpy as np

from edge_env.checks.arrays import frozen
from edge_env.epoch.problem import Problem
from edge_env.machine.compiling import compiled, inlined
from edge_env.machine.logarithm import log
from edge_env.spaces import features as observation
from edge_env.spaces.features import FEATURES, describe, scale_of, scales_of

_BOUNDS = {
    "log_mean_bandwidth": (-12, 4),
    "log_best_bandwidth": (-12, 4),
    "log_compute": (-12, 0),
    "home": (0, 1),
    "upcoming": (0, 1),
    "waited": (0, 32),
    "memory": (0, 1),
    "load": (0, 4),
    "gpu_demand": (0, 8),
    "band_demand": (0, 8),
}
NETWORK_FEATURES = (*FEATURES, *_BOUNDS)
"""The names of the columns in `EdgeNetwork-v0`, in order."""
LOW, HIGH = np.hstack([[observation.LOW, observation.HIGH], np.array(list(_BOUNDS.values()), np.float32).T])
_FIRST, _LOG_BANDWIDTH = len(FEATURES), FEATURES.index("log_bandwidth")
_COLUMNS = len(NETWORK_FEATURES)


@inlined
def describe_context(
    rows: np.ndarray, scales: np.ndarray, memory: float, arrivals: float, out: np.ndarray, scratch: np.ndarray
) -> None:
    """After `describe`. A task's rows are next to each other, and `arrivals` are those of an epoch.

    `scratch` holds two numbers for each row, and for each server.
    """
    log_mean, gpu, band = scratch[0], scratch[0, len(rows) :], scratch[1, len(rows) :]
    work, tasks = _demands(rows, scales, gpu[: len(scales)], band[: len(scales)])
    load = arrivals * work / max(tasks, 1) / len(scales) if arrivals >= 0 else 1.0
    for index in range(len(rows)):
        log_mean[index] = rows[index].mean_bandwidth
    for index in range(len(rows)):  # on vector instructions
        log_mean[index] = log(abs(log_mean[index]))
    best = 0.0
    for index, row in enumerate(rows):
        if index == 0 or row.task != rows[index - 1].task:
            best, other = np.inf, index
            while other < len(rows) and rows[other].task == row.task:
                best, other = min(best, out[other, _LOG_BANDWIDTH]), other + 1
        scale, features = scale_of(scales, row), out[index]
        later = scales[row.server, max(row.later_entry, row.entry) - 1, row.exit - 1].share
        values = (
            log_mean[index],
            best,
            scale.log_compute,
            1.0 * row.home,
            1 - later / scale.share if row.later_entry else 0.0,
            row.waited * scale.per_period,
            memory,
            load,
            gpu[row.server],
            band[row.server],
        )
        for place in range(len(values)):
            column = _FIRST + place
            features[column] = min(max(np.float32(values[place]), LOW[column]), HIGH[column])
        for column in range(0 if row.offered else _COLUMNS):
            features[column] = 0


@inlined
def _demands(rows: np.ndarray, scales: np.ndarray, gpu: np.ndarray, band: np.ndarray) -> tuple[float, int]:
    """For each server, log(1 + what the offers at home on it ask for). Returns all their compute, and their number."""
    work, tasks = 0.0, 0
    for server in range(len(gpu)):
        gpu[server] = band[server] = 0
    for row in rows:
        gpu[row.server] += scale_of(scales, row).compute * row.home
        band[row.server] += min(row.bandwidth, 1.0) * row.home
        tasks += row.home
    for server in range(len(gpu)):
        work += gpu[server]
        gpu[server], band[server] = log(1 + gpu[server]), log(1 + band[server])
    return work, tasks


@compiled
def _observe(rows: np.ndarray, scales: np.ndarray, memory: float, arrivals: float) -> np.ndarray:
    out, scratch = np.empty((len(rows), _COLUMNS), np.float32), np.empty((2, len(rows) + len(scales)))
    describe(rows, scales, out, scratch)
    describe_context(rows, scales, memory, arrivals, out, scratch)
    return out


def observe_network(problem: Problem) -> np.ndarray:
    """As `observe`, with the columns of `NETWORK_FEATURES`."""
    scales, rate, rows = scales_of(problem), problem.arrival_rate, problem.records
    arrivals = -1.0 if rate is None else rate * max(problem.slot or 0, problem.compute_slot or 0)
    if (order := problem.by_task()) is None:
        return _observe(rows, scales, problem.fading_correlation, arrivals)
    return _observe(frozen(rows[order]), scales, problem.fading_correlation, arrivals)[order.argsort()]
