"""A training run: the optional first stages, and then rounds of playing, validating and saving."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout
from stable_baselines3.common.logger import Logger, configure
from torch import Tensor

from agents.algorithms import Algorithm, algorithm
from agents.learning.curriculum import Curriculum
from agents.learning.imitation import imitate
from agents.learning.valuing import learn_worths
from agents.settings import TrainingSettings
from agents.storage import runs
from agents.storage.checkpoint import load_checkpoint, save_checkpoint
from agents.storage.runs import Progress
from agents.storage.tensors import write_tensors
from agents.torch_device import checked_device, one_thread
from baselines import SearchLimitError, tree_search
from edge_env import InputError, Scenario
from edge_env.seeds import derive_seed

Report = Callable[[Progress], None]
ReportRound = Callable[[int, Progress], None]
_Weights = dict[str, Tensor]

_ROLLOUTS_IN_A_DRAW = 3
"""With `random_scenarios`, how many rollouts are played before new scenarios are drawn."""
_VALUE_VALIDATIONS = 12
"""At most this many of the value rounds are validated, since a validation can take longer than a round."""
_NO_RATE = -1.0
"""Below every completion rate, so that the first weights to be validated are the best so far."""
_ORACLE_TOLERANCE = 0.002
"""By how much the tree search's rate may differ on resuming, before the scenario counts as changed."""


class _Run(NamedTuple):
    """What every stage of a run works with."""

    settings: TrainingSettings
    folder: Path
    curriculum: Curriculum
    algorithm: Algorithm
    model: Any
    report: Report


class _Curves(NamedTuple):
    """Two TensorBoard runs, which share a chart for each tag that both record."""

    learned: Logger
    oracle: Logger


@one_thread()
def train(
    scenario: Scenario,
    settings: TrainingSettings,
    folder: Path,
    resume: bool,
    report: Report,
    report_round: ReportRound | None = None,
    trust: bool = False,
) -> Progress:
    """Train a scheduler, and keep the weights that do best on the validation worlds.

    Args:
        scenario: What to train on.
        settings: How to train.
        folder: Where the run's files go.
        resume: Whether to go on from the folder's checkpoint.
        report: Called after each step of the environments, and at the end.
        report_round: Called after each value round, with its number.
        trust: Whether a world function that a file in `mix` names may run.

    Returns:
        The final progress.
    """
    run = _Run(  # First, so that a mistake leaves no folder.
        settings=settings,
        folder=folder,
        algorithm=algorithm(settings.algo),
        curriculum=Curriculum(scenario, settings, trust),
        model=build_model(scenario, settings, trust),
        report=report,
    )
    with _claim_folder(folder, scenario, settings, resume, trust):
        progress = _restore_checkpoint(run)
        runs.write_record(folder, scenario, settings, trust)

        with _open_curves(run) as curves:
            if progress is None:
                progress = Progress(steps=0, best_steps=0, best_rate=_NO_RATE, oracle_rate=_oracle_rate(run))
                if settings.imitate:
                    imitate(run.model.policy.network, run.curriculum.scenario, settings)
                if settings.value_rounds:
                    _play_value_rounds(run, progress.oracle_rate, report_round)
                progress = _validate_and_save(run, progress, curves)

            while progress.steps < settings.steps:
                _learn_until_checkpoint(run, progress)
                progress = _validate_and_save(run, progress, curves)

        report(progress)
    return progress


def build_model(scenario: Scenario, settings: TrainingSettings, trust: bool = False) -> Any:
    """Make the untrained model that a run starts with.

    Args:
        scenario: What to train on.
        settings: How to train.
        trust: Whether a world function that a file in `mix` names may run.

    Returns:
        A Stable-Baselines3 model with its environments, whose learning rate falls to 0 at `settings.steps`.
    """
    learner = algorithm(settings.algo)
    scenarios = Curriculum(scenario, settings, trust).draw(0)
    model = learner.make_model(
        learner.make_envs(scenarios, settings),
        settings,
        gamma=settings.gamma,
        seed=_library_seed(settings, 0),
        device=checked_device(settings.device),
    )

    def learning_rate(_remaining: float) -> float:
        """Goes by the whole run's steps, since the library's own count is of one call of `learn`."""
        steps_before_rollout = max(model.num_timesteps - settings.rollout_size, 0)
        return settings.learning_rate * (1 - steps_before_rollout / settings.steps)

    model.lr_schedule = learning_rate
    return model


# Starting and resuming.


@contextmanager
def _claim_folder(
    folder: Path, scenario: Scenario, settings: TrainingSettings, resume: bool, trust: bool
) -> Iterator[None]:
    """Check and make the run's folder, and keep other processes out of it."""
    runs.check_folder(folder, scenario, settings, resume, trust)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / runs.LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(f"another process is training in {folder}. Wait for it, or choose another --out.") from None
    with lock:
        runs.check_folder(folder, scenario, settings, resume, trust)  # Another run may have come and gone.
        yield


def _restore_checkpoint(run: _Run) -> Progress | None:
    """Load the folder's checkpoint into the model, and return its progress; or None if there is none."""
    checkpoint = run.folder / runs.CHECKPOINT
    if not checkpoint.exists():
        return None
    progress = load_checkpoint(checkpoint, run.model)
    run.model.num_timesteps = progress.steps
    # Release e11a6a3 kept no digests of the files, so there only the tree search's rate shows a change.
    if abs(_oracle_rate(run) - progress.oracle_rate) > _ORACLE_TOLERANCE:
        raise runs.has_changed(run.folder, "the scenario's files")
    return progress


@contextmanager
def _open_curves(run: _Run) -> Iterator[_Curves]:
    """Open the TensorBoard logs, and have the model log its losses there too."""

    def open_log(name: str) -> Logger:
        return configure(str(run.folder / runs.CURVES / name), ["tensorboard"])

    with closing(open_log("learned")) as learned, closing(open_log("tree-search")) as oracle:
        run.model.set_logger(learned)
        yield _Curves(learned, oracle)


# Learning.


def _play_value_rounds(run: _Run, oracle_rate: float, report_round: ReportRound | None) -> None:
    """Learn each task's worth, and leave the network at the round that validated best.

    That is not always the last: where tasks only pay together, the network can get worse as it goes on.
    """
    rounds = run.settings.value_rounds
    rounds_between_validations = math.ceil(rounds / _VALUE_VALIDATIONS)
    network = run.model.policy.network

    # A report always describes weights in the folder. Until a round is validated, they are the starting ones.
    best_weights = _copy_weights(run)
    saved_rate = _validation_rate(run, best_weights)
    _save_weights(run, best_weights, saved_rate)

    best_rate = _NO_RATE
    for done in learn_worths(network, run.curriculum.draw_for_value_round, rounds, run.settings.seed):
        if (rounds - done) % rounds_between_validations == 0:  # Counted from the end, to include the last round.
            weights = _copy_weights(run)
            rate = _validation_rate(run, weights)
            if rate > best_rate:
                best_weights = weights
                best_rate = saved_rate = rate
                _save_weights(run, weights, rate)
        if report_round is not None:
            report_round(done, Progress(steps=0, best_steps=0, best_rate=saved_rate, oracle_rate=oracle_rate))
    network.load_state_dict(best_weights)


def _learn_until_checkpoint(run: _Run, progress: Progress) -> None:
    """Let the algorithm play and learn for `checkpoint_rollouts` rollouts, or to the run's end.

    The scenarios, the worlds and the noise all follow from the number of steps taken so far. That is why a resumed
    run equals one that never stopped.
    """
    settings = run.settings
    model = run.model
    end = min(progress.steps + settings.checkpoint_rollouts * settings.rollout_size, settings.steps)

    def report_step(*_: object) -> bool:
        run.report(progress._replace(steps=model.num_timesteps))
        return True  # False would stop the learning.

    while model.num_timesteps < end:
        scenarios = run.curriculum.draw(model.num_timesteps)
        model.set_env(run.algorithm.make_envs(scenarios, settings))
        model.set_random_seed(_library_seed(settings, model.num_timesteps))
        steps = end - model.num_timesteps
        if settings.random_scenarios:
            steps = min(steps, _ROLLOUTS_IN_A_DRAW * settings.rollout_size)
        model.learn(steps, callback=report_step, log_interval=None, reset_num_timesteps=False)


def _library_seed(settings: TrainingSettings, steps: int) -> int:
    """The seed of NumPy's and torch's global generators after so many steps. They take 32 bits."""
    return derive_seed("training", settings.seed, steps) % 2**32


# Validating and saving.


def _validate_and_save(run: _Run, progress: Progress, curves: _Curves) -> Progress:
    """Validate the present weights, keep them if they are the best so far, and write a checkpoint."""
    weights = _copy_weights(run)
    if not all(values.isfinite().all() for values in weights.values()):
        raise InputError("training diverged; the best weights so far are kept. Lower learning_rate.")
    rate = _validation_rate(run, weights)

    progress = progress._replace(steps=run.model.num_timesteps)
    if rate > progress.best_rate:
        _save_weights(run, weights, rate)
        progress = progress._replace(best_steps=progress.steps, best_rate=rate)
    save_checkpoint(run.folder / runs.CHECKPOINT, run.model, progress)
    _extend_curves(curves, progress, rate)
    return progress


def _copy_weights(run: _Run) -> _Weights:
    """A copy on the CPU of the weights that a scheduler needs."""
    network = run.algorithm.network_of(run.model)
    return {name: values.cpu().clone() for name, values in network.state_dict().items()}


def _validation_rate(run: _Run, weights: _Weights) -> float:
    """The completion rate of these weights on the validation worlds."""
    return run.curriculum.validate(run.algorithm.make_scheduler(weights))


def _oracle_rate(run: _Run) -> float:
    """The tree search's completion rate on the validation worlds, or NaN if they are too large for it."""
    try:
        return run.curriculum.validate(tree_search)
    except SearchLimitError:
        return math.nan


def _save_weights(run: _Run, weights: _Weights, rate: float) -> None:
    """Make these the weights that `agents.load` finds in the run's folder."""
    arrays = {name: values.numpy() for name, values in weights.items()}
    note = {"algo": run.settings.algo, "steps": run.model.num_timesteps, "validation_rate": rate}
    write_tensors(run.folder / runs.WEIGHTS, arrays, note)


def _extend_curves(curves: _Curves, progress: Progress, rate: float) -> None:
    """Add a validation's rate to the chart, beside the tree search's."""
    curves.learned.record("validation/lead_over_tree_search", rate - progress.oracle_rate)
    curves.learned.record("validation/completion_rate", rate)
    curves.learned.dump(progress.steps)
    curves.oracle.record("validation/completion_rate", progress.oracle_rate)
    curves.oracle.dump(progress.steps)
