"""A sweep's results as CSV files, plots and one page."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from edge_bench.comparing import summary
from edge_bench.comparing.fairness import Fairness
from edge_bench.comparing.totals import COUNTS, PERCENTILES, Totals, columns_of
from edge_bench.output.page import Section, origin, write_page
from edge_bench.output.spreadsheet import write_csv
from edge_bench.sweeps.grid import Group, Point, Sweep
from edge_bench.sweeps.plots import draw_plots
from edge_bench.sweeps.summaries import Summary, shown, summarise
from edge_env.reading.files import write_atomically

_MEASURES = (*COUNTS, *(f"latency_p{level}_seconds" for level in PERCENTILES), "late")
"""The columns of `results.csv` that come straight from a cell's result."""
_MOST_ROWS = 2000
"""The most summaries that the page's table and plots show. The CSV files have all."""
_MOST_PLOTS = 12
"""The most plots that are drawn."""
Groups = Callable[[], Iterator[Group]]
"""Reads a sweep's groups from the store anew at each call, so that they never all have to be in memory."""


def write_results(out: Path, sweep: Sweep, groups: Groups, command: str, more: list[Section]) -> list[Summary]:
    """Write `results.csv`, `summary.csv`, the plots and `report.html`, and add to the sweep's `remarks`.

    Args:
        out: The folder to write into.
        sweep: The grid, after it has run.
        groups: Returns the sweep's groups anew at each call, as `Sweep.groups` yields them.
        command: How the sweep was run. The page quotes it.
        more: Further sections for the page, which follow the table.

    Returns:
        The summaries that the page shows, which for a very large grid are only the first.
    """
    write_csv(out / "results.csv", (row for group in groups() for row in _result_rows(group)))
    write_csv(out / "summary.csv", map(_summary_row, summarise(groups())))

    summaries = list(islice(summarise(groups()), _MOST_ROWS))
    sweep.remarks |= dict.fromkeys(_remarks(groups))
    plots = _write_plots(out, sweep, summaries)
    how_made = origin(command, sweep.first_scenario)._replace(notes=["These keys are those of the first point."])
    sections = [*plots, _table(sweep, summaries), *more, how_made]
    write_page(out / "report.html", "Sweep", sections)
    return summaries


def headers(sweep: Sweep, summaries: Sequence[Summary] = ()) -> list[str]:
    """Name the columns of a sweep's table.

    Args:
        sweep: The grid.
        summaries: The entries to show.

    Returns:
        A header for each varied key, the policy, its completion rate and its lead over the tree search; and for
            the worst device and Jain's index, if any entry has devices.
    """
    names = [*sweep.vary, *summary.HEADERS[:3]]
    if _have_devices(summaries):
        names += summary.FAIRNESS_HEADERS
    return names


def _have_devices(summaries: Sequence[Summary]) -> bool:
    return any(entry.fairness.worst_device for entry in summaries)


def rows(sweep: Sweep, summaries: list[Summary]) -> list[list[str]]:
    """Fill in a sweep's table.

    Args:
        sweep: The grid.
        summaries: The entries to show.

    Returns:
        For each entry, a row with a cell under each of `headers`.
    """
    shows_fairness = _have_devices(summaries)
    table = []
    for entry in summaries:
        values = [str(shown(value)) for value in entry.point.values()]
        rate = summary.points(entry.rate, sign="", seeds=sweep.seeds)
        lead = summary.points(entry.lead, sign="+", seeds=sweep.seeds)
        cells = [*values, entry.policy, rate, lead]
        if shows_fairness:
            cells += summary.fairness_cells(entry.fairness, sweep.seeds)
        table.append(cells)
    return table


def _table(sweep: Sweep, summaries: list[Summary]) -> Section:
    notes = [
        f"{sweep.seeds} seeds at each point. The table has at most {_MOST_ROWS:,} rows, and the CSV files have all.",
        "A dash stands where a cell failed (results.csv says why) or there is nothing to compare.",
    ]
    notes += sweep.notices | sweep.remarks
    text_columns = len(sweep.vary) + 1
    return Section(
        "Results", notes, headers=headers(sweep, summaries), rows=rows(sweep, summaries), text_columns=text_columns
    )


def _write_plots(out: Path, sweep: Sweep, summaries: list[Summary]) -> list[Section]:
    """Write each plot as a file, remove any further ones of an earlier sweep, and return their sections."""
    sections = []
    for number, (title, png) in enumerate(islice(draw_plots(sweep, summaries), _MOST_PLOTS), start=1):
        write_atomically(out / f"plot-{number}.png", png, or_beside=True)
        sections.append(Section(title, ["Bars are 95% intervals."], png))
    for number in range(len(sections) + 1, _MOST_PLOTS + 1):
        (out / f"plot-{number}.png").unlink(missing_ok=True)
    return sections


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
    """The first columns of a CSV row, which say where in the grid it is."""
    columns = {key: shown(value) for key, value in point.items()}
    columns["policy"] = policy
    return columns


def _result_rows(group: Group) -> Iterator[dict[str, Any]]:
    """A row of `results.csv` for each seed. That of a failed cell has only its error."""
    for seed, result in enumerate(group.results):
        row = _place(group.point, group.policy)
        row["seed"] = seed
        row |= dict.fromkeys(["completion_rate", *_MEASURES, "notes", "error", *Fairness._fields])
        if isinstance(result, str):
            row["error"] = result
        else:
            row |= {name: result.get(name) for name in (*_MEASURES, *Fairness._fields)}
            row["notes"] = list(Totals.of([result]).notes)
            if result["generated"]:
                row["completion_rate"] = result["completed"] / result["generated"]
        yield row


def _summary_row(entry: Summary) -> dict[str, Any]:
    """A row of `summary.csv`."""
    nothing = (None, None, None)
    row = _place(entry.point, entry.policy)
    row |= zip(("completion_rate", "ci95_low", "ci95_high"), entry.rate or nothing, strict=True)
    row |= zip(("difference", "difference_ci95_low", "difference_ci95_high"), entry.lead or nothing, strict=True)
    return row | columns_of(entry.totals) | entry.fairness.to_row()
