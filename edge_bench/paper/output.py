"""The experiments as figures, CSV files and one page."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from edge_bench.output import plotting
from edge_bench.output.page import Section, origin, write_page
from edge_bench.output.spreadsheet import write_csv
from edge_bench.paper.claims import HEADERS, Claim
from edge_bench.paper.experiments import Effort, Experiment
from edge_bench.paper.nodes import PROFILES, TASKS, Nodes
from edge_env.reading.files import write_atomically

NodeCounts = dict[tuple[int, int], Nodes]
_LIMIT = "compute limit"


def write_all(
    out: Path, experiments: dict[str, Experiment], nodes: NodeCounts, claims: list[Claim], effort: Effort, command: str
) -> None:
    def section(name: str, title: str, notes: list[str], figure: Figure, rows: Iterator[dict[str, Any]]) -> Section:
        png = plotting.to_bytes(figure)
        write_atomically(out / f"{name}.png", png)
        write_atomically(out / f"{name}.pdf", plotting.to_bytes(figure, "pdf"))
        write_csv(out / f"{name}.csv", rows)
        return Section(title, notes, png)

    method = (
        f"Each point is {effort.seeds} worlds of at least {effort.seconds:g} simulated seconds. Bars and brackets are "
        "95% intervals; most bars are smaller than their markers. Static batching is tuned at 50 tasks/s unless a "
        "figure says otherwise. The latency profile is derived, not measured."
    )
    sections = [Section("The paper's claims", [method], b"", HEADERS, [claim.row() for claim in claims], len(HEADERS))]
    for name, experiment in experiments.items():
        notes = [experiment.note, *experiment.remarks()]
        sections.append(section(name, experiment.title, notes, _completion(experiment), _completion_rows(experiment)))
    note = f"Means over {effort.problems} problems of K fresh tasks that have each waited U(0, T)."
    sections.append(section("nodes", "Visited nodes", [note], _nodes(nodes), _node_rows(nodes)))
    write_csv(out / "claims.csv", (dict(zip(HEADERS, claim.row(), strict=True)) for claim in claims))
    write_page(out / "index.html", "Liu, Lan and Huang's experiments, reproduced", [*sections, origin(command)])


def _completion(experiment: Experiment) -> Figure:
    figure, (axes,) = plotting.new_figure()
    looks = plotting.looks([*experiment.curves, *([_LIMIT] if experiment.limit else [])])
    for name, curve in experiment.curves.items():
        plotting.plot_estimates(axes, list(curve), [tally.rate for tally in curve.values()], looks[name])
    if experiment.limit:
        axes.plot(list(experiment.limit), [100 * rate for rate in experiment.limit.values()], **looks[_LIMIT])
    axes.set(title=experiment.title, xlabel=experiment.x_label, ylabel="Completion rate (%)", ylim=(0, 103))
    plotting.add_legend(figure, looks)
    return figure


def _completion_rows(experiment: Experiment) -> Iterator[dict[str, Any]]:
    for name, curve in experiment.curves.items():
        for x, tally in curve.items():
            setup = experiment.setups[name][x]
            yield {
                experiment.x_label: x,
                "scheduler": name,
                **dict(zip(("completion_rate", "ci95_low", "ci95_high"), tally.rate, strict=True)),
                "compute_limit": experiment.limit.get(x),
                "generated": tally.generated.sum(),
                "policy": setup.policy,
                "slot": setup.scenario.slot,
                **tally.totals.to_dict(),
            }


def _nodes(nodes: NodeCounts) -> Figure:
    figure, panels = plotting.new_figure(len(PROFILES), sharey=True)
    looks = dict(zip(Nodes._fields, plotting.looks(["tree-search", "tree-search,unpruned"]).values(), strict=True))
    for axes, exits in zip(panels, PROFILES, strict=True):
        for which, look in looks.items():
            plotting.plot_estimates(axes, TASKS, [nodes[exits, k].mean(which) for k in TASKS], look, scale=1)
        axes.set(title=f"D = {exits} exits", xlabel="Tasks to schedule, K", yscale="log")
    panels[0].set_ylabel("Visited nodes per run (mean)")
    plotting.add_legend(figure, looks)
    return figure


def _node_rows(nodes: NodeCounts) -> Iterator[dict[str, Any]]:
    for (exits, tasks), counts in nodes.items():
        row: dict[str, Any] = {"exits": exits, "tasks": tasks, "problems": len(counts.pruned)}
        estimates = {which: counts.mean(which) for which in Nodes._fields} | {"ratio_of_means": counts.ratio_of_means}
        for name, estimate in estimates.items():
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))
        yield row | {"median_ratio": counts.median_ratio}
