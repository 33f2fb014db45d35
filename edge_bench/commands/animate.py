"""`edge-bench animate`: draw a scheduler at work."""

from argparse import Namespace

from edge_bench.commands.arguments import check_writable, scenario_of
from edge_bench.comparing.animation import animate


def main(arguments: Namespace) -> None:
    """Write the GIF, and say how many epochs it shows.

    Args:
        arguments: The parsed command line.
    """
    scenario = scenario_of(arguments)
    check_writable(arguments.out)
    epochs = animate(scenario, arguments.policy, arguments.out)
    print(f"Wrote {epochs} epochs to {arguments.out}")
