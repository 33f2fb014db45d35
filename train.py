"""The same as `edge-bench train`."""

import sys

from edge_bench.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
