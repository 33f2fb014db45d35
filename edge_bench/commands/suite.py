"""`edge-bench suite`"""

from argparse import Namespace

from edge_bench.commands.arguments import check_writable, write_json
from edge_bench.output import terminal
from edge_bench.output.spreadsheet import write_csv
from edge_bench.suites.playing import suite
from edge_bench.suites.scores import BASELINE


def main(arguments: Namespace) -> None:
    check_writable(arguments.json)
    with terminal.progress_bar(100) as update:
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
            write_csv(arguments.out / "suite.csv", (scores.flat(row, k) for row in scores.rows for k in row.played))
    finally:
        print(scores)
