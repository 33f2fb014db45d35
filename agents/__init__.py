"""The learned schedulers of edge-inference-env. Importing this package does not load torch; training does."""

import os
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agents import moved
from agents.adapters.recording import record
from agents.adapters.wrappers import IndexWeights, PickOne
from agents.loading import read_scheduler
from agents.settings import TrainingSettings
from agents.storage import runs
from agents.storage.runs import Progress
from edge_env.epoch.problem import Scheduler
from edge_env.scenarios.presets import ScenarioLike, load_scenario

if TYPE_CHECKING:
    from agents.adapters.vec_env import make_vec_env
    from agents.model.set_policy import SetPolicy

__all__ = ["IndexWeights", "PickOne", "SetPolicy", "load", "make_vec_env", "record", "train"]
_WITH_TORCH = {"SetPolicy": "agents.model.set_policy", "make_vec_env": "agents.adapters.vec_env"}
sys.meta_path.append(moved.OLD_PATHS)


def __getattr__(name: str) -> Any:
    if name not in _WITH_TORCH:
        return moved.OLD_PATHS.attributes_of(__name__)(name)
    return getattr(import_module(_WITH_TORCH[name]), name)


def load(name_or_run: str | os.PathLike[str]) -> Scheduler:
    """The shipped scheduler for a preset or the "general" one, or the best in a training run's folder."""
    return read_scheduler(runs.weights_file(name_or_run))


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
    from agents.learning.training import train

    return train(*checked, Path(out), resume, on_progress or (lambda _: None))
