"""Describes what was read from a file, in words and as a plot, so that a user can see that it was understood."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edge_bench.output.page import shown_keys
from edge_bench.running.store import Store, code_digest
from edge_env import LatencyProfile, Scenario
from edge_env.inputs.channel_log import ChannelLog
from edge_env.inputs.request_log import Trace

_UNITS_OF_FIELDS = {"deadline": " s", "exit": "", "accuracy": "", "bits": "", "snr_db": " dB"}


class Finding(NamedTuple):
    """What a file holds, when it is read as one kind of thing."""

    kind: str
    """What it was read as, such as "request log"."""
    facts: dict[str, Any]
    """The lines to print, by their labels."""
    draw: Callable[[Any], None] | None = None
    """Draws it onto Matplotlib axes."""


def of_profile(profile: LatencyProfile) -> Finding:
    """Describe a latency profile.

    Args:
        profile: The times of a model's blocks at each batch size.

    Returns:
        Its exits, times and best throughput, and a plot of the latency to each exit.
    """
    ms = 1000 * profile.block_seconds
    sizes = np.arange(1, ms.shape[1] + 1)
    whole = ms.sum(axis=0)
    throughput = 1000 * sizes / whole
    facts = {
        "exits": profile.exits,
        "batch sizes": "any" if profile.extra_seconds is not None else f"1 to {sizes[-1]:,}",
        "whole network": f"{whole[0]:.4g} ms at batch 1, {whole[-1]:.5g} ms at batch {sizes[-1]:,}",
        "blocks at batch 1": ", ".join(f"{value:.4g}" for value in ms[:, 0]) + " ms",
        "best throughput": f"{throughput.max():.4g} tasks/s, at batch {throughput.argmax() + 1}",
    }

    def draw(axes: Any) -> None:
        for exit, curve in enumerate(ms.cumsum(axis=0), 1):
            axes.plot(sizes, curve, label=f"to exit {exit}")
        axes.set(xlabel="Batch size", ylabel="Latency (ms)", ylim=(0, None))
        axes.legend(frameon=False)

    return Finding("latency profile", facts, draw)


def of_trace(trace: Trace) -> Finding:
    """Describe a request log.

    Args:
        trace: The log, as it was read.

    Returns:
        Its columns, its load and what its requests ask for, and a plot of its rate over time.
    """
    facts = {
        "columns": ", ".join(f"{role} from {header!r}" for role, header in trace.columns.items()),
        "ignored columns": ", ".join(map(repr, trace.ignored)) or "none",
        **_load(trace),
    }
    for name, unit in _UNITS_OF_FIELDS.items():
        values = getattr(trace, name)
        if values is not None:
            facts[name] = _extent(values, unit)

    def draw(axes: Any) -> None:
        span = (0, trace.seconds) if trace.seconds else None
        counts, edges = np.histogram(trace.arrival, min(100, len(trace.arrival)), span)
        axes.stairs(counts / np.diff(edges), edges, fill=True)
        axes.set(xlabel="Time since the first request (s)", ylabel="Requests per second")

    return Finding("request log", facts, draw)


def _load(trace: Trace) -> dict[str, str]:
    """Say how many requests a log has, and how they bunch."""
    arrival = trace.arrival
    requests = f"{len(arrival):,} over {trace.seconds:,.3f} s"
    if trace.seconds:
        requests += f", {len(arrival) / trace.seconds:.4g} per second"
    if trace.until is None:
        return {"requests": requests, "ties": f"{(np.diff(arrival) == 0).sum():,} requests come with the one before"}
    ends, firsts, counts = np.unique(trace.until, return_index=True, return_counts=True)
    peak = (counts / (ends - arrival[firsts])).max()
    return {"requests": requests, "intervals": f"{len(ends):,} with requests, {peak:.4g} per second at the peak"}


def _extent(values: np.ndarray, unit: str) -> str:
    """Say what range a column's values span, and how many are missing."""
    known = values[~np.isnan(values)]
    extent = "none"
    if len(known):
        extent = f"{known.min():g} to {known.max():g}{unit}"
    return f"{extent}; {len(values) - len(known):,} missing, which the scenario draws"


def of_channel(log: ChannelLog) -> Finding:
    """Describe a channel log.

    Args:
        log: The log, as it was read.

    Returns:
        Its readings, length and range, and a plot of its SNR as it is played.
    """
    snr = log.snr_db
    if log.seconds is None:
        length = "an epoch for each reading"
        starts = np.arange(len(snr))
        axis_label = "Reading"
    else:
        length = f"{log.seconds.sum():,.1f} s without pauses"
        starts = log.seconds.cumsum() - log.seconds
        axis_label = "Time (s)"
    facts = {
        "columns": f"SNR from {log.column!r}",
        "readings": f"{log.readings:,}, and {log.gaps:,} gaps",
        "length": length,
        "SNR": f"{snr.min():g} to {snr.max():g} dB, median {np.median(snr):g}",
    }

    def draw(axes: Any) -> None:
        axes.plot(starts, snr, linewidth=1)
        axes.set(xlabel=axis_label, ylabel="SNR (dB)")

    return Finding("channel log", facts, draw)


def of_scenario(scenario: Scenario) -> Finding:
    """Describe a scenario.

    Args:
        scenario: The scenario.

    Returns:
        Its keys and what follows from them, without a plot.
    """
    derived: dict[str, Any] = {"exits": scenario.latency.exits}
    if scenario.world is None:
        derived["queue capacity"] = scenario.queue_capacity
    else:
        derived["queue capacity"] = scenario.capacity or "from the world function, which inspect does not run"
    if scenario.is_network:
        derived["routes"] = "{}: {} servers, {} uploads, {} layers".format(scenario.routes, *scenario.route_shape)
    if scenario.trace_part or (scenario.trace and scenario.trace_start == "random"):
        derived["problem.id"] = "counts from a world's first request, so it is not the log's row"
    return Finding("scenario", shown_keys(scenario) | derived)


def of_store(folder: Path) -> Finding:
    """Describe the stored results of an experiment.

    Args:
        folder: The experiment's `--out`.

    Returns:
        The number of finished jobs of each kind. Those that other versions of the software ran are counted apart.
    """
    counts: Counter[str] = Counter()
    for cell in Store(folder):
        label = f"{cell['job']['kind']} cells"
        if cell["code"] != code_digest():
            label += " of other code"
        counts[label] += 1
    return Finding("store of cells", dict(counts))
