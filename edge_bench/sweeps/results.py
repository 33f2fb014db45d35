"""A sweep's results as CSV files, plots and one page."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

from edge_bench.comparing import summary
from edge_bench.comparing.policies import REFERENCE
from edge_bench.comparing.totals import COUNTS, PERCENTILES, Totals, columns_of
from edge_bench.output import plotting
from edge_bench.output.page import Section, origin, write_page
from edge_bench.output.spreadsheet import write_csv
from edge_bench.statistics import Estimate
from edge_bench.sweeps.grid import Group, Point, Sweep
from edge_env.reading.files import write_atomically

_MEASURES = (*COUNTS, *(f"latency_p{level}_seconds" for level in PERCENTILES), "late")
_MOST_ROWS, _MOST_PLOTS = 2000, 12
_UNITS = {"arrival_rate": "tasks/s", "slot": "s", "compute_slot": "s", "deadline": "s", "gpu_speed": "times"}
Groups = Callable[[], Iterator[Group]]


class Summary(NamedTuple):
    point: Point
    policy: str
    rate: Estimate | None
    lead: Estimate | None
    totals: Totals | None = None


def shown(value: Any) -> Any:
    if isinstance(value, Path):
        return str(value)
    return value if isinstance(value, str | int | float) else json.dumps(value, default=str)


def write_results(out: Path, sweep: Sweep, groups: Groups, command: str, more: list[Section]) -> list[Summary]:
    """Returns the summaries that the page shows. The CSV files hold all, however many there are."""
    write_csv(out / "results.csv", (row for group in groups() for row in _result_rows(group)))
    write_csv(out / "summary.csv", map(_summary_row, _summaries(groups)))
    summaries = list(islice(_summaries(groups), _MOST_ROWS))
    notes = [
        f"{sweep.seeds} seeds at each point. The table has at most {_MOST_ROWS:,} rows, and the CSV files have all."
    ]
    notes += ["A dash stands where a cell failed (results.csv says why) or there is nothing to compare."]
    sweep.remarks |= dict.fromkeys(_remarks(groups))
    notes += sweep.notices | sweep.remarks
    table = Section("Results", notes, b"", headers(sweep), rows(sweep, summaries), len(sweep.vary) + 1)
    plots = []
    for number, (title, png) in enumerate(islice(_plots(sweep, summaries), _MOST_PLOTS), 1):
        write_atomically(out / f"plot-{number}.png", png, or_beside=True)
        plots.append(Section(title, ["Bars are 95% intervals."], png))
    for stale in range(len(plots) + 1, _MOST_PLOTS + 1):
        (out / f"plot-{stale}.png").unlink(missing_ok=True)
    write_page(out / "report.html", "Sweep", [*plots, table, *more, origin(command, sweep.first_scenario)])
    return summaries


def headers(sweep: Sweep) -> list[str]:
    return [*sweep.vary, *summary.HEADERS[:3]]


def rows(sweep: Sweep, summaries: list[Summary]) -> list[list[str]]:
    return [
        [
            *(str(shown(value)) for value in s.point.values()),
            s.policy,
            summary.points(s.rate, "", sweep.seeds),
            summary.points(s.lead, "+", sweep.seeds),
        ]
        for s in summaries
    ]


def _remarks(groups: Groups) -> list[str]:
    """Each policy's overflow, late tasks and notes, over all points."""
    totals: dict[str, Totals] = defaultdict(Totals)
    for group in groups():
        totals[group.policy] += group.totals
    lines = []
    for policy, policy_totals in totals.items():
        lines += policy_totals.remarks_on(policy)
    if lines:
        lines.append("That is over all points; summary.csv and results.csv say where.")
    return lines


def _place(point: Point, policy: str) -> dict[str, Any]:
    """The first columns of a row."""
    columns = {key: shown(value) for key, value in point.items()}
    columns["policy"] = policy
    return columns


def _result_rows(group: Group) -> Iterator[dict[str, Any]]:
    for seed, result in enumerate(group.results):
        row = _place(group.point, group.policy)
        row["seed"] = seed
        row |= dict.fromkeys(["completion_rate", *_MEASURES, "notes", "error"])
        if isinstance(result, str):
            row["error"] = result
        else:
            row |= {name: result.get(name) for name in _MEASURES}
            row["notes"] = list(Totals.of([result]).notes)
            if result["generated"]:
                row["completion_rate"] = result["completed"] / result["generated"]
        yield row


def _summaries(groups: Groups) -> Iterator[Summary]:
    for point, together in groupby(groups(), lambda group: group.point):
        tallies = {group.policy: group.tally for group in together}
        reference = tallies.get(REFERENCE)
        for policy, tally in tallies.items():
            if tally is None:
                yield Summary(point, policy, rate=None, lead=None)
                continue
            lead = None
            if reference is not None and policy != REFERENCE:
                lead = tally.lead_over(reference)
            yield Summary(point, policy, tally.rate, lead, tally.totals)


def _summary_row(entry: Summary) -> dict[str, Any]:
    nothing = (None, None, None)
    row = _place(entry.point, entry.policy)
    row |= zip(("completion_rate", "ci95_low", "ci95_high"), entry.rate or nothing, strict=True)
    row |= zip(("difference", "difference_ci95_low", "difference_ci95_high"), entry.lead or nothing, strict=True)
    return row | columns_of(entry.totals)


def _plots(sweep: Sweep, summaries: list[Summary]) -> Iterator[tuple[str, bytes]]:
    """Against the first varied key, for each combination of the others."""
    key, *others = sweep.vary or ["policy"]
    values = sweep.vary.get(key, sweep.policies)
    is_numeric = all(type(value) in (int, float) for value in values)
    families: dict[str, list[Summary]] = defaultdict(list)
    for s in summaries:
        families[", ".join(f"{other}={shown(s.point[other])}" for other in others)].append(s)
    looks = plotting.looks(sweep.policies)
    for title, family in families.items():
        has_lead = any(s.lead for s in family)
        figure, panels = plotting.new_figure(1 + has_lead, width=7.6)
        for axes, measure in zip(panels, ("rate", "lead"), strict=False):
            for policy, look in looks.items():
                own = [(s.point.get(key, policy), getattr(s, measure)) for s in family if s.policy == policy]
                if points := sorted((x if is_numeric else values.index(x), e) for x, e in own if e):
                    drawn = [e if sweep.seeds > 1 else Estimate(*[e.value] * 3) for _, e in points]
                    plotting.plot_estimates(
                        axes, [x for x, _ in points], drawn, look if is_numeric else look | {"linestyle": ""}
                    )
            axes.set_xlabel(f"{key} ({_UNITS[key]})" if key in _UNITS else key)
            if not is_numeric:
                labels = plotting.plain_labels([str(shown(value)) for value in values], 24)
                axes.set_xticks(range(len(values)), labels, rotation=35, ha="right")
        panels[0].set_ylabel("Completion rate (%)")
        if has_lead:
            panels[1].set_ylabel(f"Lead over {REFERENCE} (points)")
            panels[1].axhline(0, color=looks[REFERENCE]["color"], linewidth=1)
        figure.suptitle(plotting.plain(title, 70))
        plotting.add_legend(figure, looks)
        yield title or f"Completion rate against {key}", plotting.to_bytes(figure)
