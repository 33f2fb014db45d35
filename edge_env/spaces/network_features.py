"""The further columns of a network's observation: what an offer's server knows beyond the offer itself."""

import numpy as np

from edge_env.epoch.problem import Problem
from edge_env.machine.compiling import Record, helper, in_place, inlined, unchecked
from edge_env.machine.logarithm import take_logs
from edge_env.spaces import features
from edge_env.spaces.features import FEATURES, LOG_BANDWIDTH, describe, scale_of, scales_of

_BOUNDS = {
    "log_mean_bandwidth": (-12, 4),  # of the share that it would need at its mean SNR
    "log_best_bandwidth": (-12, 4),  # of the least share that any offer of its task needs
    "log_compute": (-12, 0),
    "home": (0, 1),  # 1 on its task's home route
    "upcoming": (0, 1),  # the part of its compute that a split which is not ready yet would save
    "waited": (0, 32),  # in epochs
    "memory": (0, 1),  # the fading's correlation from one epoch to the next
    "load": (0, 4),  # the part of all servers' time that an epoch's arrivals would take
    "gpu_demand": (0, 8),  # log(1 + the summed compute of the tasks whose home is its server)
    "band_demand": (0, 8),  # likewise of their bandwidth, each counted up to 1
}
"""Each further feature, with the range that it is clipped to."""
NETWORK_FEATURES = (*FEATURES, *_BOUNDS)
"""The names of the columns in `EdgeNetwork-v0`, in order."""
LOW = np.append(features.LOW, np.array([low for low, _ in _BOUNDS.values()], np.float32))
HIGH = np.append(features.HIGH, np.array([high for _, high in _BOUNDS.values()], np.float32))
LOG_MEAN_BANDWIDTH, LOG_BEST_BANDWIDTH, LOG_COMPUTE, HOME, UPCOMING, WAITED, MEMORY, LOAD, GPU_DEMAND, BAND_DEMAND = (
    range(len(FEATURES), len(NETWORK_FEATURES))
)
_UNKNOWN = -1.0
"""In place of the arrivals of a problem that does not give its rate."""


def observe_network(problem: Problem) -> np.ndarray:
    """Describe a problem as a network environment's observation would.

    Args:
        problem: The epoch. It must have `slack` and `slot`.

    Returns:
        A float32 array with a row for each of the problem's, and a column for each of `NETWORK_FEATURES`.
    """
    by_task = problem.by_task()
    if by_task is None:
        return _observe_rows(problem, problem.records)
    return _observe_rows(problem, problem.records[by_task])[by_task.argsort()]


def _observe_rows(problem: Problem, rows: np.ndarray) -> np.ndarray:
    """The features of `rows`, which are the problem's records with each task's offers next to each other."""
    scales = scales_of(problem)
    arrivals = _UNKNOWN
    if problem.arrival_rate is not None:
        arrivals = problem.arrival_rate * max(problem.slot or 0, problem.compute_slot or 0)
    out = np.empty((len(rows), len(NETWORK_FEATURES)), np.float32)
    scratch = np.empty((2, len(rows) + len(scales)))
    _describe_one(rows, scales, float(problem.fading_correlation), float(arrivals), out, scratch)
    return out


@unchecked
@in_place
def _describe_one(
    rows: np.ndarray, scales: np.ndarray, correlation: float, arrivals: float, out: np.ndarray, scratch: np.ndarray
) -> None:
    """Call `describe_network` from Python."""
    describe_network(rows, scales, correlation, arrivals, out, scratch)


@helper
def describe_network(
    rows: np.ndarray, scales: np.ndarray, correlation: float, arrivals: float, out: np.ndarray, scratch: np.ndarray
) -> None:
    """Do what `describe` does, with all of `NETWORK_FEATURES`. A split that is not offered yet gets a row of zeros.

    A task's rows must be next to each other. `correlation` is the fading's, and `arrivals` is the recent mean number of
    tasks in an epoch. The rows of `scratch` need a further place for each server.
    """
    describe(rows, scales, out, scratch)
    log_mean_bandwidth = scratch[0, : len(rows)]
    gpu_demand = scratch[0, len(rows) : len(rows) + len(scales)]
    band_demand = scratch[1, len(rows) : len(rows) + len(scales)]
    for index in range(len(rows)):
        log_mean_bandwidth[index] = rows[index].mean_bandwidth
    take_logs(log_mean_bandwidth)
    load = _add_up_demands(rows, scales, arrivals, gpu_demand, band_demand)

    log_best_bandwidth = 0.0
    for index in range(len(rows)):
        row = rows[index]
        if index == 0 or row.task != rows[index - 1].task:
            log_best_bandwidth = _least_log_bandwidth(rows, index, out)
        scale = scale_of(scales, row)
        features = out[index]
        _put(features, LOG_MEAN_BANDWIDTH, log_mean_bandwidth[index])
        _put(features, LOG_BEST_BANDWIDTH, log_best_bandwidth)
        _put(features, LOG_COMPUTE, scale.log_compute)
        features[HOME] = row.home
        _put(features, UPCOMING, _saved_by_waiting(scales, row))
        _put(features, WAITED, row.waited * scale.per_period)
        _put(features, MEMORY, correlation)
        _put(features, LOAD, load)
        _put(features, GPU_DEMAND, gpu_demand[row.server])
        _put(features, BAND_DEMAND, band_demand[row.server])
        if not row.offered:
            for column in range(len(LOW)):
                features[column] = 0


@helper
def _add_up_demands(
    rows: np.ndarray, scales: np.ndarray, arrivals: float, gpu_demand: np.ndarray, band_demand: np.ndarray
) -> float:
    """Write log(1 + what the tasks at home on each server ask of its GPU and its band).

    Returns the load: the part of all servers' time that an epoch's arrivals would take, were they like these tasks.
    """
    servers = len(scales)
    for server in range(servers):
        gpu_demand[server] = 0
        band_demand[server] = 0
    tasks = 0
    for row in rows:
        gpu_demand[row.server] += scale_of(scales, row).compute * row.home
        band_demand[row.server] += min(row.bandwidth, 1.0) * row.home
        tasks += row.home
    compute = 0.0
    for server in range(servers):
        compute += gpu_demand[server]
        gpu_demand[server] += 1
        band_demand[server] += 1
    take_logs(gpu_demand)
    take_logs(band_demand)
    if arrivals == _UNKNOWN:
        return 1.0
    return arrivals * compute / max(tasks, 1) / servers


@inlined
def _least_log_bandwidth(rows: np.ndarray, first: int, out: np.ndarray) -> float:
    """The least log bandwidth in `out` among the offers of the task whose rows start at `first`."""
    least = np.inf
    for index in range(first, len(rows)):
        if rows[index].task != rows[first].task:
            break
        least = min(least, out[index, LOG_BANDWIDTH])
    return least


@inlined
def _saved_by_waiting(scales: np.ndarray, row: Record) -> float:
    """The part of an offer's compute that its task would save with the deepest split that is still to come."""
    if row.later_entry <= row.entry:
        return 0.0
    later = scales[row.server, row.later_entry - 1, row.exit - 1]
    return 1 - later.share / scale_of(scales, row).share


@inlined
def _put(features: np.ndarray, column: int, value: float) -> None:
    """Write a feature, clipped to its bounds."""
    features[column] = min(max(np.float32(value), LOW[column]), HIGH[column])
