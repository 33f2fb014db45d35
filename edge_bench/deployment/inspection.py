"""What the readers understand of a file, in words and as a plot."""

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


class Finding(NamedTuple):
    kind: str
    facts: dict[str, Any]
    draw: Callable[[Any], None] | None = None
    """Onto Matplotlib axes."""


def of_profile(profile: LatencyProfile) -> Finding:
    ms = 1000 * profile.block_seconds
    sizes, whole = np.arange(1, ms.shape[1] + 1), ms.sum(axis=0)
    facts = {
        "exits": profile.exits,
        "batch sizes": "any" if profile.extra_seconds is not None else f"1 to {sizes[-1]:,}",
        "whole network": f"{whole[0]:.4g} ms at batch 1, {whole[-1]:.5g} ms at batch {sizes[-1]:,}",
        "blocks at batch 1": ", ".join(f"{value:.4g}" for value in ms[:, 0]) + " ms",
        "best throughput": f"{(1000 * sizes / whole).max():.4g} tasks/s, at batch {(sizes / whole).argmax() + 1}",
    }

    def draw(axes: Any) -> None:
        for exit, curve in enumerate(ms.cumsum(axis=0), 1):
            axes.plot(sizes, curve, label=f"to exit {exit}")
        axes.set(xlabel="Batch size", ylabel="Latency (ms)", ylim=(0, None))
        axes.legend(frameon=False)

    return Finding("latency profile", facts, draw)


def of_trace(trace: Trace) -> Finding:
    arrival, span = trace.arrival, trace.seconds
    facts: dict[str, Any] = {
        "columns": ", ".join(f"{role} from {header!r}" for role, header in trace.columns.items()),
        "ignored columns": ", ".join(map(repr, trace.ignored)) or "none",
        "requests": f"{len(arrival):,} over {span:,.3f} s"
        + (f", {len(arrival) / span:.4g} per second" if span else ""),
        "ties": f"{(np.diff(arrival) == 0).sum():,} requests come with the one before",
    }
    if trace.until is not None:
        ends, firsts, counts = np.unique(trace.until, return_index=True, return_counts=True)
        del facts["ties"]
        facts["intervals"] = (
            f"{len(ends):,} with requests, {(counts / (ends - arrival[firsts])).max():.4g} per second at the peak"
        )
    for name, unit in {"deadline": " s", "exit": "", "accuracy": "", "bits": "", "snr_db": " dB"}.items():
        if (values := getattr(trace, name)) is not None:
            known = values[~np.isnan(values)]
            extent = f"{known.min():g} to {known.max():g}{unit}" if len(known) else "none"
            facts[name] = f"{extent}; {len(values) - len(known):,} missing, which the scenario draws"

    def draw(axes: Any) -> None:
        counts, edges = np.histogram(arrival, min(100, len(arrival)), (0, span) if span else None)
        axes.stairs(counts / np.diff(edges), edges, fill=True)
        axes.set(xlabel="Time since the first request (s)", ylabel="Requests per second")

    return Finding("request log", facts, draw)


def of_channel(log: ChannelLog) -> Finding:
    snr = log.snr_db
    facts = {
        "columns": f"SNR from {log.column!r}",
        "readings": f"{log.readings:,}, and {log.gaps:,} gaps",
        "length": "an epoch for each reading" if log.seconds is None else f"{log.seconds.sum():,.1f} s without pauses",
        "SNR": f"{snr.min():g} to {snr.max():g} dB, median {np.median(snr):g}",
    }

    def draw(axes: Any) -> None:
        axes.plot(np.arange(len(snr)) if log.seconds is None else log.seconds.cumsum() - log.seconds, snr, linewidth=1)
        axes.set(xlabel="Reading" if log.seconds is None else "Time (s)", ylabel="SNR (dB)")

    return Finding("channel log", facts, draw)


def of_scenario(scenario: Scenario) -> Finding:
    derived: dict[str, Any] = {"exits": scenario.latency.exits, "queue capacity": scenario.queue_capacity}
    if scenario.is_network:
        derived["routes"] = "{}: {} servers, {} uploads, {} layers".format(scenario.routes, *scenario.route_shape)
    if scenario.trace_part or (scenario.trace and scenario.trace_start == "random"):
        derived["problem.id"] = "counts from a world's first request, so it is not the log's row"
    return Finding("scenario", shown_keys(scenario) | derived)


def of_store(folder: Path) -> Finding:
    counts = Counter((cell["job"]["kind"], cell["code"] == code_digest()) for cell in Store(folder))
    return Finding(
        "store of cells", {f"{kind} cells{'' if ours else ' of other code'}": n for (kind, ours), n in counts.items()}
    )
