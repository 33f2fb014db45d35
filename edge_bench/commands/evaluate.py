"""`edge-bench evaluate`: compare schedulers on the same worlds."""

import warnings
from argparse import Namespace
from collections.abc import Callable

from edge_bench.commands.arguments import check_writable, scenario_of, write_json
from edge_bench.commands.tables import policies_of, write_tables
from edge_bench.comparing import summary
from edge_bench.comparing.built_in import USUAL
from edge_bench.comparing.evaluation import Evaluation, evaluate
from edge_bench.comparing.metrics import Metrics
from edge_bench.output import terminal
from edge_bench.output.spreadsheet import write_csv
from edge_env import InputError
from edge_env.own_code import users
from edge_env.simulation.rollout import Outcome


def main(arguments: Namespace) -> None:
    """Play the worlds, write the files that were asked for, and print the table even if writing fails.

    Args:
        arguments: The parsed command line.
    """
    scenario = scenario_of(arguments)
    for path in (arguments.json, arguments.csv, arguments.report, arguments.latex, arguments.markdown):
        check_writable(path)
    policies = policies_of(arguments, default=USUAL)
    metrics = _metrics_of(arguments.metric)
    with terminal.status() as announce:
        warnings.filterwarnings("ignore", "The worlds are too short")  # It stands below the table.
        evaluation = evaluate(
            scenario, policies, arguments.seeds, announce, reference=arguments.reference, metrics=metrics
        )
    title = " ".join([arguments.scenario or "paper", *arguments.set])
    try:
        _save(evaluation, arguments, title)
    finally:
        print(f"{title}: {summary.extent(evaluation)}\n")
        terminal.print_table(summary.headers(evaluation), summary.rows(evaluation))
        print("", *summary.notes(evaluation), sep="\n")


def _metrics_of(texts: list[str]) -> Metrics:
    """Import the function of each `--metric`."""
    metrics = {}
    for text in texts:
        name, _, function = text.partition("=")
        if not name or not function or name in metrics:
            raise InputError(f"--metric takes a new name and a function, as in joules=my_metrics:joules, not {text!r}.")
        with users.their_faults(f"metric {name}"):
            metrics[name] = _load_metric(users.Named.of(function))
    return metrics


def _load_metric(named: users.Named) -> Callable[[Outcome], float]:
    """Import a user's function, so that its own imports find its folder whenever it is called."""
    function = named.load()
    if not callable(function):
        raise InputError(f"{named.attribute} is no function.")

    def metric(outcome: Outcome) -> float:
        with named.in_view():
            return function(outcome)

    return metric


def _save(evaluation: Evaluation, arguments: Namespace, title: str) -> None:
    if arguments.json:
        write_json(arguments.json, evaluation.to_dict())
    if arguments.csv:
        write_csv(arguments.csv, (result.to_row() for result in evaluation.results))
    write_tables(arguments, evaluation)
    if arguments.report:
        from edge_bench.comparing.report import write_report  # Matplotlib is slow to import.

        write_report(arguments.report, evaluation, f"Schedulers on {title}", arguments.command_line)
