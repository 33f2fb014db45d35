"""The same as `edge-bench evaluate`."""

import sys

from edge_bench.cli import main

if __name__ == "__main__":
    sys.exit(main(["evaluate", *sys.argv[1:]]))
