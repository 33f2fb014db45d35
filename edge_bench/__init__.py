"""Compare schedulers on the same worlds, with `evaluate`, `suite` and `animate`. The command line is `edge-bench`.

A *scenario* describes a system and its load. A *world* is the tasks and channels that one seed draws from it, and an
*epoch* is one step of a world. A *scheduler* chooses the tasks to serve in each epoch. A *policy* is anything that can
play a world: a scheduler, a trained agent, a rule in continuous time, or a bound. The *tree search* is the scheduler
that serves the most tasks in each epoch, without looking ahead. The others are measured against it.

Start reading at `comparing/evaluation.py`. Each part below uses only those that follow it.

- `cli.py` and `commands/`: the command line.
- `paper/`, `deployment/`, `suites/` and `sweeps/`: the four kinds of experiment.
- `running/`: their jobs, on processes or a cluster, and the store of results.
- `comparing/`: naming a policy, playing its worlds, and its table and report.
- `output/` and `statistics.py`: terminals, pages, plots and CSV files; estimates with intervals.
- `moved.py`: the paths of earlier releases.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from edge_bench import moved

if TYPE_CHECKING:
    from edge_bench.comparing.animation import animate
    from edge_bench.comparing.evaluation import evaluate
    from edge_bench.comparing.policies import scheduler
    from edge_bench.suites.playing import suite

__all__ = ["animate", "evaluate", "scheduler", "suite"]
_HOMES = {
    "animate": ".comparing.animation",
    "evaluate": ".comparing.evaluation",
    "scheduler": ".comparing.policies",
    "suite": ".suites.playing",
}
sys.meta_path.append(moved.Finder())


def __getattr__(name: str) -> Any:
    """Import a public function, or an earlier release's module, on first use. That keeps `--help` quick."""
    if name in _HOMES:
        from edge_env.own_code import name_clashes

        with name_clashes.ours():
            return getattr(import_module(_HOMES[name], __name__), name)
    if name in moved.HOMES:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
