"""`edge-bench export`: write a trained network as ONNX."""

from argparse import Namespace

import agents
from agents.model.exporting import write_onnx
from edge_bench.commands.arguments import check_writable


def main(arguments: Namespace) -> None:
    """Write the ONNX file, and say what it takes and gives.

    Args:
        arguments: The parsed command line.
    """
    check_writable(arguments.out)
    write_onnx(agents.load(arguments.weights), arguments.out)
    print(f"Wrote {arguments.out}. It takes an observation's rows, and gives the logs of the values to pack by.")
