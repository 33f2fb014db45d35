"""`edge-bench suite`: run the standard test."""

from argparse import Namespace

from edge_bench.commands.arguments import check_writable, write_json
from edge_bench.output import terminal
from edge_bench.output.spreadsheet import write_csv
from edge_bench.suites.playing import suite
from edge_bench.suites.scores import BASELINE


def main(arguments: Namespace) -> None:
    """Play the suite, write the files that were asked for, and print the scores even if writing fails.

    Args:
        arguments: The parsed command line.
    """
    check_writable(arguments.json)
    with terminal.progress_bar(100) as update:  # In percent, as the number of cells is not known yet.
        scores = suite(
            arguments.policy or ["learned", BASELINE],
            arguments.out,
            version=arguments.version,
            jobs=arguments.jobs,
            cluster=arguments.cluster,
            on_progress=lambda done, total: update(100 * done // total, f"{done} of {total} cells"),
        )
    try:
        if arguments.json:
            write_json(arguments.json, scores.to_dict())
        if arguments.out:
            rows = (scores.flat(row, policy) for row in scores.rows for policy in row.played)
            write_csv(arguments.out / "suite.csv", rows)
    finally:
        print(scores)
