"""`edge-bench paper`: redraw the paper's experiments, and test its claims."""

from argparse import Namespace

from edge_bench.commands.arguments import check_writable, runner_with_status
from edge_bench.output import terminal
from edge_bench.paper.claims import HEADERS, judge
from edge_bench.paper.experiments import FULL, QUICK, Experiments
from edge_bench.paper.nodes import count_nodes
from edge_bench.paper.output import write_all


def main(arguments: Namespace) -> None:
    """Run the experiments, write their figures, numbers and page into `--out`, and print the verdict on each claim.

    Args:
        arguments: The parsed command line.
    """
    effort = QUICK if arguments.quick else FULL
    page = arguments.out / "index.html"
    check_writable(page)
    with runner_with_status(arguments) as runner:
        run = Experiments(runner, effort)
        experiments = {
            "rate-full": run.rate_full(),
            "slot": run.slot(),
            "rate-exits": run.rate_exits(),
            "accuracy": run.accuracy(),
            "latency": run.latency(),
        }
        nodes = count_nodes(runner, effort.problems)
    claims = judge(experiments, nodes)
    write_all(arguments.out, experiments, nodes, claims, effort, arguments.command_line)
    terminal.print_table(HEADERS, [claim.row() for claim in claims], text_columns=len(HEADERS))
    for experiment in experiments.values():
        if remarks := experiment.remarks():
            print(f"\n{experiment.title}:", *remarks, sep="\n  ")
    print(f"\nFigures and numbers: {page}")
