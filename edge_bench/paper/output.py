"""Writes the experiments out: a figure and a CSV file for each, and one page that shows them all."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from edge_bench.output import plotting
from edge_bench.output.page import Section, origin, write_page
from edge_bench.output.spreadsheet import write_csv
from edge_bench.paper.claims import HEADERS, Claim
from edge_bench.paper.experiments import Effort, Experiment
from edge_bench.paper.nodes import PROFILES, TASKS, NodeCounts
from edge_env.reading.files import write_atomically

_LIMIT = "compute limit"
"""The name of the GPU's limit in a legend."""


def write_all(
    out: Path, experiments: dict[str, Experiment], nodes: NodeCounts, claims: list[Claim], effort: Effort, command: str
) -> None:
    """Write `index.html`, `claims.csv`, and for each experiment a PNG, a PDF and a CSV file.

    Args:
        out: The folder to write into.
        experiments: The experiments on completion rate, by the names that their files get.
        nodes: The result of `count_nodes`. Its files are named `nodes`.
        claims: The result of `judge`.
        effort: What they were measured with, which the page states.
        command: The command line that repeats them, which the page shows.
    """
    sections = [_claims_section(claims, effort)]
    for name, experiment in experiments.items():
        png = _write_figure(out, name, _completion_figure(experiment))
        write_csv(out / f"{name}.csv", _completion_rows(experiment))
        sections.append(Section(experiment.title, [experiment.note, *experiment.remarks()], png))

    png = _write_figure(out, "nodes", _nodes_figure(nodes))
    write_csv(out / "nodes.csv", _node_rows(nodes))
    note = f"Means over {effort.problems} problems of K fresh tasks that have each waited U(0, T)."
    sections.append(Section("Visited nodes", [note], png))

    write_csv(out / "claims.csv", (dict(zip(HEADERS, claim.row(), strict=True)) for claim in claims))
    write_page(out / "index.html", "Liu, Lan and Huang's experiments, reproduced", [*sections, origin(command)])


def _claims_section(claims: list[Claim], effort: Effort) -> Section:
    method = (
        f"Each point is {effort.seeds} worlds of at least {effort.seconds:g} simulated seconds. Bars and brackets are "
        "95% intervals; most bars are smaller than their markers. Static batching is tuned at 50 tasks/s unless a "
        "figure says otherwise. The latency profile is derived, not measured."
    )
    rows = [claim.row() for claim in claims]
    return Section("The paper's claims", [method], headers=HEADERS, rows=rows, text_columns=len(HEADERS))


def _write_figure(out: Path, name: str, figure: Figure) -> bytes:
    """Write a figure as a PNG and as a PDF file. Returns the PNG, for the page."""
    png = plotting.to_bytes(figure)
    write_atomically(out / f"{name}.png", png)
    write_atomically(out / f"{name}.pdf", plotting.to_bytes(figure, "pdf"))
    return png


def _completion_figure(experiment: Experiment) -> Figure:
    """Each scheduler's completion rate against x, and the GPU's limit if there is one."""
    figure, (axes,) = plotting.new_figure()
    names = list(experiment.curves)
    if experiment.limit:
        names.append(_LIMIT)
    looks = plotting.looks(names)
    for name, curve in experiment.curves.items():
        plotting.plot_estimates(axes, list(curve), [tally.rate for tally in curve.values()], looks[name])
    if experiment.limit:
        axes.plot(list(experiment.limit), [100 * rate for rate in experiment.limit.values()], **looks[_LIMIT])
    axes.set(title=experiment.title, xlabel=experiment.x_label, ylabel="Completion rate (%)", ylim=(0, 103))
    plotting.add_legend(figure, looks)
    return figure


def _completion_rows(experiment: Experiment) -> Iterator[dict[str, Any]]:
    """A row for each point of each curve."""
    for name, curve in experiment.curves.items():
        for x, tally in curve.items():
            setup = experiment.setups[name][x]
            rate = tally.rate
            yield {
                experiment.x_label: x,
                "scheduler": name,
                "completion_rate": rate.value,
                "ci95_low": rate.low,
                "ci95_high": rate.high,
                "compute_limit": experiment.limit.get(x),
                "generated": tally.generated.sum(),
                "policy": setup.policy,
                "slot": setup.scenario.slot,
                **tally.totals.to_dict(),
            }


def _nodes_figure(nodes: NodeCounts) -> Figure:
    """The mean of the visited nodes against the number of tasks, in a panel for each number of exits."""
    figure, panels = plotting.new_figure(len(PROFILES), sharey=True)
    pruned_look, unpruned_look = plotting.looks(["tree-search", "tree-search,unpruned"]).values()
    looks = {"pruned": pruned_look, "unpruned": unpruned_look}
    for axes, exits in zip(panels, PROFILES, strict=True):
        for which, look in looks.items():
            means = [nodes[exits, tasks].mean(which) for tasks in TASKS]
            plotting.plot_estimates(axes, TASKS, means, look, scale=1)
        axes.set(title=f"D = {exits} exits", xlabel="Tasks to schedule, K", yscale="log")
    panels[0].set_ylabel("Visited nodes per run (mean)")
    plotting.add_legend(figure, looks)
    return figure


def _node_rows(nodes: NodeCounts) -> Iterator[dict[str, Any]]:
    """A row for each number of exits with each number of tasks."""
    for (exits, tasks), counts in nodes.items():
        row: dict[str, Any] = {"exits": exits, "tasks": tasks, "problems": len(counts.pruned)}
        estimates = {
            "pruned": counts.mean("pruned"),
            "unpruned": counts.mean("unpruned"),
            "ratio_of_means": counts.ratio_of_means,
        }
        for name, estimate in estimates.items():
            row[name] = estimate.value
            row[f"{name}_low"] = estimate.low
            row[f"{name}_high"] = estimate.high
        row["median_ratio"] = counts.median_ratio
        yield row
