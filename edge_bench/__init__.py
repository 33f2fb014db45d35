"""Compare schedulers on the same worlds. The command line is `edge-bench`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edge_bench.evaluation import evaluate

__all__ = ["evaluate"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, which keeps `edge-bench --help` quick.
    if name == "evaluate":
        from edge_bench.evaluation import evaluate

        return evaluate
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
