"""Compare schedulers on the same worlds. The command line is `edge-bench`."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from edge_bench import moved, name_clashes

if TYPE_CHECKING:
    from edge_bench.comparing.animation import animate
    from edge_bench.comparing.evaluation import evaluate
    from edge_bench.suites.playing import suite

__all__ = ["animate", "evaluate", "suite"]
_HOMES = {"animate": ".comparing.animation", "evaluate": ".comparing.evaluation", "suite": ".suites.playing"}
sys.meta_path.append(moved.Finder())


def __getattr__(name: str) -> Any:
    # Loaded on first use, which keeps `edge-bench --help` quick.
    if name in _HOMES:
        with name_clashes.ours():
            return getattr(import_module(_HOMES[name], __name__), name)
    if name in moved.HOMES:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
