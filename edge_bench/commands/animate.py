"""`edge-bench animate`"""

from argparse import Namespace

from edge_bench.commands.arguments import check_writable, scenario_of
from edge_bench.comparing.animation import animate


def main(arguments: Namespace) -> None:
    scenario = scenario_of(arguments)
    check_writable(arguments.out)
    print(f"Wrote {animate(scenario, arguments.policy, arguments.out)} epochs to {arguments.out}")
