"""An evaluation as one HTML page."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from edge_bench.comparing import summary
from edge_bench.comparing.breakdown import breakdown
from edge_bench.comparing.evaluation import Evaluation
from edge_bench.comparing.policies import REFERENCE
from edge_bench.comparing.result import Result
from edge_bench.output import plotting
from edge_bench.output.page import Section, origin, write_page
from edge_bench.output.plotting import Look
from edge_env.worlds.whole import DrawnWorld, draw_world

_GROUPS = 5
Looks = dict[str, Look]


def write_report(path: Path, evaluation: Evaluation, title: str, command: str) -> None:
    looks = plotting.looks(result.policy for result in evaluation.results)
    paragraphs = [f"{summary.extent(evaluation)}. Every scheduler meets the same tasks and channels."]
    sections = [
        Section("Results", paragraphs + summary.notes(evaluation), b"", summary.HEADERS, summary.rows(evaluation))
    ]
    if evaluation.results[0].reference is not None:
        sections.append(_differences(evaluation, looks))
    # A bound has no schedule to look into.
    if schedules := [result for result in evaluation.results if any(len(o.latency) for o in result.outcomes)]:
        worlds = [draw_world(evaluation.scenario, seed) for seed in range(evaluation.seeds)]
        looks = {result.policy: looks[result.policy] for result in schedules}
        sections += [_latencies(schedules, looks), _losses(schedules, worlds, looks), _usage(schedules, worlds, looks)]
        sections += breakdown(evaluation.scenario, schedules, worlds)
    write_page(path, title, [*sections, origin(command, evaluation.scenario)])


def _name_rows(axes: Axes, results: list[Result]) -> None:
    axes.set_yticks(range(len(results)), plotting.plain_labels([result.policy for result in results]))
    axes.set_ylim(len(results) - 0.5, -0.5)


def _differences(evaluation: Evaluation, looks: Looks) -> Section:
    figure, (axes,) = plotting.new_figure(height=1 + 0.35 * len(evaluation.results))
    for row, result in enumerate(evaluation.results):
        value, low, high = 100 * np.array(result.difference)
        interval = [[value - low], [high - value]] if evaluation.seeds > 1 else None
        axes.barh(row, value, 0.6, xerr=interval, color=looks[result.policy]["color"], ecolor="#666666", capsize=3)
        right = max(high if interval else value, 0)
        axes.annotate(f"{value:+.2f}", (right, row), (6, 0), textcoords="offset points", va="center", fontsize=9)
    axes.axvline(0, color="#222222", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.15)
    _name_rows(axes, evaluation.results)
    axes.set_xlabel(f"Completion rate minus {REFERENCE}'s (points)")
    return Section("Paired differences", ["Paired world by world, with 95% intervals."], plotting.to_bytes(figure))


def _latencies(results: list[Result], looks: Looks) -> Section:
    figure, (axes,) = plotting.new_figure()
    levels = np.linspace(0, 1, 201)
    for result in results:
        if len(result.latencies):
            seconds = np.quantile(result.latencies, levels)
            axes.plot(1000 * seconds, 100 * levels * result.completion.value, markevery=25, **looks[result.policy])
    axes.set(xlabel="Time from request to result (ms)", ylabel="Tasks completed by then (% of all)", ylim=(0, 101))
    axes.set_xlim(left=0)
    plotting.add_legend(figure, looks)
    return Section("Latency", ["Each curve ends at its scheduler's completion rate."], plotting.to_bytes(figure))


def _losses(results: list[Result], worlds: list[DrawnWorld], looks: Looks) -> Section:
    traits = {
        "Exit": np.concatenate([world.exit - world.entry + 1 for world in worlds]),
        "SNR at its first decision (dB)": 10 * np.log10(np.concatenate([world.snr[:, 1] for world in worlds])),
        "Latency requirement (s)": np.concatenate([world.deadline - world.arrival for world in worlds]).round(6),
    }
    figure, panels = plotting.new_figure(len(traits), width=7.6, height=4, sharey=True)
    for axes, (label, values) in zip(panels, traits.items(), strict=True):
        edges = np.quantile(values, np.linspace(0, 1, _GROUPS + 1)[1:-1])
        _, group, sizes = np.unique(values if label == "Exit" else edges.searchsorted(values), False, True, True)
        centres = np.bincount(group, values) / sizes
        for result in results:
            lost = np.isnan(np.concatenate([outcome.latency for outcome in result.outcomes]))
            axes.plot(centres, 100 * np.bincount(group, lost) / sizes, **looks[result.policy])
        axes.set_xlabel(label)
    panels[0].set(xticks=np.unique(traits["Exit"]), ylabel="Tasks lost (%)")
    panels[0].set_ylim(bottom=0)
    plotting.add_legend(figure, looks)
    text = "For channel and deadline, each point is a fifth of the tasks, placed at its mean."
    return Section("Who gets lost", [text], plotting.to_bytes(figure))


def _usage(results: list[Result], worlds: list[DrawnWorld], looks: Looks) -> Section:
    servers = results[0].counts("server_seconds").shape[1]
    seconds = servers * sum(world.deadline.max(initial=0) for world in worlds)
    figure, panels = plotting.new_figure(2, height=1 + 0.35 * len(results), sharey=True)
    for axes, name, field in zip(panels, ("Band", "GPU"), ("band_seconds", "gpu_seconds"), strict=True):
        shares = [100 * result.counts(field).sum() / seconds for result in results]
        bars = axes.barh(range(len(results)), shares, 0.6, color=[looks[result.policy]["color"] for result in results])
        axes.bar_label(bars, fmt="%.0f", padding=3, fontsize=9)
        axes.set(xlabel=f"{name} in use (%)", xlim=(0, 115), xticks=range(0, 101, 25))
    _name_rows(panels[0], results)
    text = "Averaged from time 0 to the last deadline. Work on tasks that end up lost counts too."
    return Section("How full the band and the GPU were", [text], plotting.to_bytes(figure))
