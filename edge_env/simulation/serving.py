"""The first half of an epoch: the chosen tasks upload, and each server runs its batch."""

import numpy as np

from edge_env.epoch.feasibility import Batch, admit, time_blocks
from edge_env.epoch.tolerance import within
from edge_env.machine.compiling import Record, helper, inlined, unsigned
from edge_env.simulation.records import Environment, Log
from edge_env.worlds.server_speed import slowdown


@inlined
def serve(rules: Record, jitter: float, env: Environment, order: np.ndarray, batch: Batch) -> None:
    """Admit the rows of `order` that fit into `batch`, run it, and write `env.results` and `env.servers`.

    `jitter` is the scenario's `compute_jitter`. The served tasks stay in the queue for now.
    """
    status = env.status
    status.served = admit(batch, env.rows, order)
    time_blocks(batch)
    for number in range(len(env.servers)):
        server = env.servers[number]
        server.slowdown = rules.real_over_planned * slowdown(status.source.server_key, jitter, number, status.epoch)
        if server.gpu_share > 0:  # At 0, no work was admitted.
            server.slowdown /= server.gpu_share
    status.late = _finish_tasks(rules, env.rows, order[: status.served], batch, env.servers, env.results)
    for number in range(len(env.servers)):
        _occupy_server(rules, batch, number, env.servers[number])


@helper
def _finish_tasks(
    rules: Record, rows: np.ndarray, served: np.ndarray, batch: Batch, servers: np.ndarray, results: np.ndarray
) -> int:
    """Write a result for each served row. Returns how many were late, which only jitter can make them."""
    late = 0
    for place in range(len(served)):
        row = rows[unsigned(served[place])]
        server = servers[row.server]
        end = server.delay + server.slowdown * batch.blocks[row.server, unsigned(row.exit - 1)].end
        result = results[place]
        result.row = served[place]
        result.id = row.id
        result.latency = row.waited + rules.slot + end
        if rules.has_jitter and not within(end, row.slack):
            result.latency = np.nan
            late += 1
    return late


@helper
def _occupy_server(rules: Record, batch: Batch, number: int, server: Record) -> None:
    """Note how busy the batch kept a server's band and GPU, and by how much it holds up the next."""
    servers, blocks = batch.blocks.shape
    layers = len(batch.band_used) // servers
    server.band_seconds = 0.0
    for band in range(number * layers, (number + 1) * layers):
        server.band_seconds += batch.band_used[band] * rules.upload_seconds / layers
    server.gpu_seconds = server.slowdown * batch.blocks[number, blocks - 1].end
    if rules.has_jitter:
        server.delay = max(server.delay + server.gpu_seconds - rules.period, 0.0)
    server.total_band_seconds += server.band_seconds
    server.total_gpu_seconds += server.gpu_seconds


@inlined
def write_log(rules: Record, env: Environment, log: Log) -> None:
    """In an evaluation, keep the airtime of each task that was just served, and its latency and route if in time."""
    if len(log.latency) == 0:
        return
    for place in range(env.status.served):
        result = env.results[place]
        log.airtime[result.id] = env.rows[result.row].bandwidth * rules.upload_seconds * rules.streams
        if not np.isnan(result.latency):
            log.latency[result.id] = result.latency
            log.route[result.id] = env.rows[result.row].route
