"""The learned schedulers of edge-inference-env. Importing this package does not load torch; using one does."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agents.runs import Progress
from agents.settings import TrainingSettings
from edge_env.presets import ScenarioLike, load_scenario

if TYPE_CHECKING:
    from agents.scheduler import LearnedScheduler

__all__ = ["load", "train"]


def load(run: str | os.PathLike[str]) -> "LearnedScheduler":
    """The best scheduler of a training run, from the run's folder."""
    from agents.scheduler import LearnedScheduler

    return LearnedScheduler.from_file(Path(run))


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
