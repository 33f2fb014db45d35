"""The learned schedulers of edge-inference-env. Importing this package does not load torch; training does.

Each of these imports only from those below it:

- `learning/` runs a training, and `loading.py` turns saved weights back into a scheduler.
- `algorithms/` sets up PPO, SAC and MaskablePPO.
- `adapters/` joins the environments to other people's agents, and `storage/` reads and writes a run's files.
- `model/` is the set network, which says what serving each task is worth.
- `settings.py` lists the training settings, and `torch_device.py` says where torch computes.

Start at `model/network.py` for what is learned, and at `learning/training.py` for how.

A *row* is one way to serve a waiting task: the task on one route. A *world* is the arrivals and channels that one seed
draws. A *value round*, before PPO starts, plays the current scheduler and fits the network to what each task was worth.
"""

# Keep "of edge-inference-env" in the first line: `edge_bench.cli._name_clash` tells our package from others by it.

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
from edge_env.scenarios.presets import ScenarioLike, load_to_play

if TYPE_CHECKING:
    from agents.adapters.vec_env import make_vec_env
    from agents.model.set_policy import SetPolicy

__all__ = ["IndexWeights", "PickOne", "SetPolicy", "load", "make_vec_env", "record", "train"]
_WITH_TORCH = {"SetPolicy": "agents.model.set_policy", "make_vec_env": "agents.adapters.vec_env"}
"""The public names whose modules load torch, and so are imported only when they are asked for."""
sys.meta_path.append(moved.OLD_PATHS)


def __getattr__(name: str) -> Any:
    if name in _WITH_TORCH:
        return getattr(import_module(_WITH_TORCH[name]), name)
    return moved.OLD_PATHS.attributes_of(__name__)(name)


def load(name_or_run: str | os.PathLike[str]) -> Scheduler:
    """Load a trained scheduler.

    Args:
        name_or_run: A preset's name or "general", for the shipped weights; or a training run's folder or its
            weights file, for the weights that did best in validation.

    Returns:
        The scheduler: a callable from a `Problem` to the rows to serve.
    """
    return read_scheduler(runs.weights_file(name_or_run))


def train(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    resume: bool = False,
    trust: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    on_value_round: Callable[[int, Progress], None] | None = None,
    **settings: Any,
) -> Progress:
    """Train a scheduler, which `load(out)` then gives.

    Args:
        scenario: What to train on: a preset's name, a scenario file or a `Scenario`.
        out: The run's folder. It must be new or empty, unless the run is resumed.
        resume: Whether to go on from the last checkpoint in `out`.
        trust: Whether a world function may run that the scenario's file, or a file in `mix`, names.
        on_progress: Called with a `Progress` after each step of the environments, and at the end.
        on_value_round: Called after each of the `value_rounds`, with its number from 1 and a `Progress` of 0 steps.
        **settings: Training settings, such as `steps` or `algo`. The manual's page on training lists them.

    Returns:
        The final `Progress`: the `steps` taken, the `best_steps` and `best_rate` of the weights that were kept, and
        the tree search's `oracle_rate` on the same validation worlds.
    """
    checked_scenario = load_to_play(scenario, trust)
    checked_settings = TrainingSettings(**settings)
    runs.mixed_scenarios(checked_settings, trust)
    from agents.learning import training  # After the checks, since loading torch takes seconds.

    report = on_progress or (lambda _: None)
    return training.train(checked_scenario, checked_settings, Path(out), resume, report, on_value_round, trust)
