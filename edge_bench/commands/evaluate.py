"""`edge-bench evaluate`: compare schedulers on the same worlds."""

import warnings
from argparse import Namespace

from edge_bench.commands.arguments import check_writable, scenario_of, write_json
from edge_bench.comparing import summary
from edge_bench.comparing.built_in import USUAL
from edge_bench.comparing.evaluation import Evaluation, evaluate
from edge_bench.output import terminal
from edge_bench.output.spreadsheet import write_csv


def main(arguments: Namespace) -> None:
    """Play the worlds, write the files that were asked for, and print the table even if writing fails.

    Args:
        arguments: The parsed command line.
    """
    scenario = scenario_of(arguments)
    for path in (arguments.json, arguments.csv, arguments.report):
        check_writable(path)
    with terminal.status() as announce:
        warnings.filterwarnings("ignore", "The worlds are too short")  # It stands below the table.
        evaluation = evaluate(scenario, arguments.policy or USUAL, arguments.seeds, announce)
    title = " ".join([arguments.scenario or "paper", *arguments.set])
    try:
        _save(evaluation, arguments, title)
    finally:
        print(f"{title}: {summary.extent(evaluation)}\n")
        terminal.print_table(summary.HEADERS, summary.rows(evaluation))
        print("", *summary.notes(evaluation), sep="\n")


def _save(evaluation: Evaluation, arguments: Namespace, title: str) -> None:
    if arguments.json:
        write_json(arguments.json, evaluation.to_dict())
    if arguments.csv:
        write_csv(arguments.csv, (result.to_row() for result in evaluation.results))
    if arguments.report:
        from edge_bench.comparing.report import write_report  # Matplotlib is slow to import.

        write_report(arguments.report, evaluation, f"Schedulers on {title}", arguments.command_line)
