"""`edge-bench suite`: run the standard test."""

from argparse import Namespace
from pathlib import Path

from edge_bench.commands.arguments import check_writable, write_json
from edge_bench.commands.tables import policies_of, write_tables
from edge_bench.output import terminal
from edge_bench.output.spreadsheet import write_csv
from edge_bench.suites.playing import suite
from edge_bench.suites.scores import BASELINE, Scores


def main(arguments: Namespace) -> None:
    """Play the suite, write the files that were asked for, and print the scores even if writing fails.

    Args:
        arguments: The parsed command line.
    """
    for path in (arguments.json, arguments.latex, arguments.markdown):
        check_writable(path)
    default = ["learned", BASELINE]
    if arguments.quick:
        default.remove(BASELINE)  # Tuning it takes minutes, however short the worlds are.
    with terminal.progress_bar(100) as update:  # In percent, as the number of cells is not known yet.
        scores = suite(
            policies_of(arguments, default),
            arguments.out,
            version=arguments.version,
            part=arguments.part,
            quick=arguments.quick,
            reference=arguments.reference,
            jobs=arguments.jobs,
            cluster=arguments.cluster,
            on_progress=lambda done, total: update(100 * done // total, f"{done} of {total} cells"),
        )
    try:
        if arguments.json:
            write_json(arguments.json, scores.to_dict())
        if arguments.out:
            _write_rows(arguments.out, scores)
        write_tables(arguments, scores)
    finally:
        print(scores)


def _write_rows(folder: Path, scores: Scores) -> None:
    """Write `suite.csv`. A part or a quick run says so in each row, and in its name, as in `suite-quick.csv`."""
    name = "suite"
    marks: dict[str, object] = {}
    if scores.part is not None:
        name += f"-{scores.part}"
        marks["part"] = scores.part
    if scores.quick:
        name += "-quick"
        marks["quick"] = True
    rows = (scores.flat(row, policy) | marks for row in scores.rows for policy in row.played)
    write_csv(folder / f"{name}.csv", rows)
