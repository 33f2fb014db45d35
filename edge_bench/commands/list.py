"""`edge-bench list`: show what is built in."""

from argparse import Namespace

from edge_bench.comparing.policies import BUILT_IN
from edge_bench.output import terminal
from edge_env import Scenario
from edge_env.inputs import profiles
from edge_env.scenarios.described import keys_as_text
from edge_env.scenarios.presets import PRESETS


def main(arguments: Namespace) -> None:
    """Print a table each of the presets, the profiles and the schedulers; or with `keys`, the scenario keys.

    Args:
        arguments: The parsed command line.
    """
    if arguments.what == "keys":
        print(keys_as_text(Scenario))
        return
    kinds = {
        "scenario": [(name, preset.description) for name, preset in PRESETS.items()],
        "profile": [(name, data["description"]) for name, data in profiles.BUILT_IN.items()],
        "scheduler": [(name, built_in.description) for name, built_in in BUILT_IN.items()],
    }
    for kind, rows in kinds.items():
        terminal.print_table((kind, ""), rows, text_columns=2)
        print()
