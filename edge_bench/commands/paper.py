"""`edge-bench paper`"""

from argparse import Namespace

from edge_bench.commands.arguments import check_writable
from edge_bench.output import terminal
from edge_bench.paper.claims import HEADERS, judge
from edge_bench.paper.experiments import FULL, QUICK, Experiments
from edge_bench.paper.nodes import count_nodes
from edge_bench.paper.output import write_all
from edge_bench.running.runner import open_runner


def main(arguments: Namespace) -> None:
    effort, page = QUICK if arguments.quick else FULL, arguments.out / "index.html"
    check_writable(page)
    with (
        terminal.status() as announce,
        open_runner(
            arguments.out, arguments.jobs, arguments.cluster, lambda n: announce(f"{n:,} cells done")
        ) as runner,
    ):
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
    terminal.print_table(HEADERS, [claim.row() for claim in claims], len(HEADERS))
    for experiment in experiments.values():
        if remarks := experiment.remarks():
            print(f"\n{experiment.title}:", *remarks, sep="\n  ")
    print(f"\nFigures and numbers: {page}")
