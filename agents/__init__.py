"""The learned schedulers of edge-inference-env. Importing this package does not load torch; using one does."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agents import runs
from agents.recording import record
from agents.runs import Progress
from agents.settings import TrainingSettings
from agents.wrappers import IndexWeights, PickOne
from edge_env.epoch.problem import Scheduler
from edge_env.moved import MovedModules
from edge_env.scenarios.presets import ScenarioLike, load_scenario

__all__ = ["IndexWeights", "PickOne", "load", "record", "train"]
sys.meta_path.append(MovedModules(__name__, {"packing": "edge_env.epoch.packing edge_env.simulation.packing"}))


def load(name_or_run: str | os.PathLike[str]) -> Scheduler:
    """The shipped scheduler for a preset, or the best scheduler in a training run's folder."""
    path = runs.weights_file(name_or_run)
    from agents.loading import read_scheduler

    return read_scheduler(path)


def train(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    resume: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    **settings: Any,
) -> Progress:
    """Train a scheduler into the folder `out`. `settings` are those of `docs/training.md`, such as `steps`."""
    checked = load_scenario(scenario), TrainingSettings(**settings)
    from agents.training import train

    return train(*checked, Path(out), resume, on_progress or (lambda _: None))
