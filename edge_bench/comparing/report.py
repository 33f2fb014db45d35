"""An evaluation as one HTML page."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from edge_bench.comparing import summary
from edge_bench.comparing.breakdown import breakdown, seconds_of
from edge_bench.comparing.evaluation import Evaluation
from edge_bench.comparing.result import Result, has_a_schedule
from edge_bench.output import plotting
from edge_bench.output.page import Section, origin, write_page
from edge_bench.output.plotting import Look
from edge_env.worlds.whole import DrawnWorld, draw_world

_GROUPS = 5
"""Into how many groups of equal size the tasks are sorted by channel and by deadline."""
_BAR_HEIGHT = 0.6
"""A bar's thickness, as a fraction of the distance between two bars."""
_ALL_BLOCKED_SNR = 1e-10
"""Where tasks are drawn on the axis of the SNR if every link is blocked."""
_EXIT = "Exit"
Looks = dict[str, Look]
"""Each policy's colour, marker and dashes."""


def write_report(path: Path, evaluation: Evaluation, title: str, command: str) -> None:
    """Write a self-contained page with an evaluation's table and figures.

    Args:
        path: The HTML file to write.
        evaluation: What `evaluate` returned.
        title: The page's heading.
        command: How the evaluation was run. The page's last section quotes it.
    """
    looks = plotting.looks(result.policy for result in evaluation.results)
    sections = [_table(evaluation)]
    if evaluation.results[0].reference is not None:
        sections.append(_differences(evaluation, looks))

    scheduled = [result for result in evaluation.results if has_a_schedule(result)]
    if scheduled:
        worlds = [draw_world(evaluation.scenario, seed) for seed in range(evaluation.seeds)]
        looks = {result.policy: looks[result.policy] for result in scheduled}
        sections.append(_latencies(scheduled, looks))
        sections.append(_losses(scheduled, worlds, looks))
        sections.append(_usage(scheduled, worlds, looks))
        sections.extend(breakdown(evaluation.scenario, scheduled, worlds))

    sections.append(origin(command, evaluation.scenario))
    write_page(path, title, sections)


def _table(evaluation: Evaluation) -> Section:
    introduction = f"{summary.extent(evaluation)}. Every scheduler meets the same tasks and channels."
    return Section(
        "Results",
        [introduction],
        headers=summary.headers(evaluation),
        rows=summary.rows(evaluation),
        notes=summary.notes(evaluation),
    )


def _differences(evaluation: Evaluation, looks: Looks) -> Section:
    """Draw a bar for each policy's completion rate minus the reference's."""
    figure, (axes,) = plotting.new_figure(height=_height_for_bars(evaluation.results))
    for row, result in enumerate(evaluation.results):
        value, low, high = 100 * np.array(result.difference)
        interval = None
        right_end = value
        if evaluation.seeds > 1:
            interval = [[value - low], [high - value]]
            right_end = high
        colour = looks[result.policy]["color"]
        axes.barh(row, value, _BAR_HEIGHT, xerr=interval, color=colour, ecolor="#666666", capsize=3)
        label_place = (max(right_end, 0), row)
        axes.annotate(f"{value:+.2f}", label_place, xytext=(6, 0), textcoords="offset points", va="center", fontsize=9)
    axes.axvline(0, color="#222222", linewidth=0.8)
    axes.use_sticky_edges = False  # Or there would be no margin beyond 0, where the labels may stand.
    axes.margins(x=0.15)
    _name_the_bars(axes, evaluation.results)
    axes.set_xlabel(f"Completion rate minus {plotting.plain(evaluation.reference)}'s (points)")
    return Section("Paired differences", ["Paired world by world, with 95% intervals."], plotting.to_bytes(figure))


def _latencies(results: list[Result], looks: Looks) -> Section:
    """A curve for each policy: the share of all tasks that were completed within each time."""
    figure, (axes,) = plotting.new_figure()
    levels = np.linspace(0, 1, 201)
    for result in results:
        if len(result.latencies):
            milliseconds = 1000 * np.quantile(result.latencies, levels)
            percent_of_all = 100 * levels * result.completion.value
            axes.plot(milliseconds, percent_of_all, markevery=25, **looks[result.policy])
    axes.set(xlabel="Time from request to result (ms)", ylabel="Tasks completed by then (% of all)", ylim=(0, 101))
    axes.set_xlim(left=0)
    plotting.add_legend(figure, looks)
    return Section("Latency", ["Each curve ends at its scheduler's completion rate."], plotting.to_bytes(figure))


def _losses(results: list[Result], worlds: list[DrawnWorld], looks: Looks) -> Section:
    """A panel for each trait of a task, with the share of tasks lost against that trait."""
    traits = _traits_of_tasks(worlds)
    figure, panels = plotting.new_figure(len(traits), width=7.6, height=4, sharey=True)
    for axes, (label, values) in zip(panels, traits.items(), strict=True):
        kinds = values if label == _EXIT else _quantile_groups(values)
        _, group, sizes = np.unique(kinds, return_inverse=True, return_counts=True)
        group_means = np.bincount(group, weights=values) / sizes
        for result in results:
            is_lost = np.isnan(np.concatenate([outcome.latency for outcome in result.outcomes]))
            share_of_runs = is_lost.reshape(result.run_count, -1).mean(axis=0)
            percent_lost = 100 * np.bincount(group, weights=share_of_runs) / sizes
            axes.plot(group_means, percent_lost, **looks[result.policy])
        axes.set_xlabel(label)
    panels[0].set(xticks=np.unique(traits[_EXIT]), ylabel="Tasks lost (%)")
    panels[0].set_ylim(bottom=0)
    plotting.add_legend(figure, looks)
    text = "For channel and deadline, each point is a fifth of the tasks, placed at its mean."
    if not all(world.snr[:, 1].all() for world in worlds):
        text += " A blocked link counts as the lowest SNR of any other."
    return Section("Who gets lost", [text], plotting.to_bytes(figure))


def _traits_of_tasks(worlds: list[DrawnWorld]) -> dict[str, np.ndarray]:
    """What may decide a task's fate, by the label of its axis, with a value for each task of all the worlds."""
    blocks = np.concatenate([world.exit - world.entry + 1 for world in worlds])
    first_snr = np.concatenate([world.snr[:, 1] for world in worlds])
    seconds_allowed = np.concatenate([world.deadline - world.arrival for world in worlds])
    return {
        _EXIT: blocks,
        "SNR at its first decision (dB)": 10 * np.log10(_with_blocked_as_lowest(first_snr)),
        "Latency requirement (s)": seconds_allowed.round(6),  # Equal requirements differ by rounding errors.
    }


def _with_blocked_as_lowest(snr: np.ndarray) -> np.ndarray:
    """A blocked link has no place on an axis of decibels, so it gets the lowest SNR of any other."""
    if not snr.any():
        return np.full_like(snr, _ALL_BLOCKED_SNR)
    return np.maximum(snr, snr[snr > 0].min())


def _quantile_groups(values: np.ndarray) -> np.ndarray:
    """For each value, the number of the fifth that it falls into."""
    inner_edges = np.quantile(values, np.linspace(0, 1, _GROUPS + 1)[1:-1])
    return inner_edges.searchsorted(values)


def _usage(results: list[Result], worlds: list[DrawnWorld], looks: Looks) -> Section:
    """Bars for the share of time for which each policy kept the band and the GPU busy, over all servers."""
    servers = results[0].counts("server_seconds").shape[1]
    seconds_available = servers * seconds_of(worlds)
    colours = [looks[result.policy]["color"] for result in results]
    figure, panels = plotting.new_figure(2, height=_height_for_bars(results), sharey=True)
    for axes, name, field in zip(panels, ("Band", "GPU"), ("band_seconds", "gpu_seconds"), strict=True):
        percent_in_use = [100 * result.counts(field).sum() / result.run_count / seconds_available for result in results]
        bars = axes.barh(range(len(results)), percent_in_use, _BAR_HEIGHT, color=colours)
        axes.bar_label(bars, fmt="%.0f", padding=3, fontsize=9)
        axes.set(xlabel=f"{name} in use (%)", xlim=(0, 115), xticks=range(0, 101, 25))
    _name_the_bars(panels[0], results)
    text = "Averaged from time 0 to the last deadline. Work on tasks that end up lost counts too."
    if any((world.prepared.recipe.gpu_share < 1).any() for world in worlds if world.prepared):
        text += " The GPU's time is real time: a slowed server is in use for longer, and an outage is among the rest."
    return Section("How full the band and the GPU were", [text], plotting.to_bytes(figure))


def _height_for_bars(results: list[Result]) -> float:
    """The inches that a figure needs for a horizontal bar for each policy."""
    return 1 + 0.35 * len(results)


def _name_the_bars(axes: Axes, results: list[Result]) -> None:
    """Label each horizontal bar with its policy, the first at the top."""
    axes.set_yticks(range(len(results)), plotting.plain_labels([result.policy for result in results]))
    axes.set_ylim(len(results) - 0.5, -0.5)
