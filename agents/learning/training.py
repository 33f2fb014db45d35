"""Training, in rounds: play, validate, save."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from stable_baselines3.common.logger import configure

from agents.algorithms import algorithm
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
from edge_env.worlds.seeds import derive_seed

Report = Callable[[Progress], None]
_ROLLOUTS_IN_A_DRAW, _VALIDATIONS = 3, 12


@one_thread()
def train(scenario: Scenario, settings: TrainingSettings, folder: Path, resume: bool, report: Report) -> Progress:
    try:
        run = _Run(scenario, settings, folder)  # First, so that a mistake leaves no folder.
        runs.check_folder(folder, scenario, settings, resume)
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / runs.LOCK, timeout=0):
            runs.check_folder(folder, scenario, settings, resume)  # Another run may have come and gone.
            stored = run.restore()
            runs.write_record(folder, scenario, settings)
            return run.to_the_end(stored, report)
    except Timeout:
        raise InputError(f"another process is training in {folder}. Wait for it, or choose another --out.") from None


def build_model(scenario: Scenario, settings: TrainingSettings) -> Any:
    learner = algorithm(settings.algo)
    envs = learner.make_envs(Curriculum(scenario, settings).draw(0), settings)
    model = learner.make_model(
        envs, settings, gamma=settings.gamma, seed=_library_seed(settings, 0), device=checked_device(settings.device)
    )
    # Falls to 0 over the whole run, however many calls of `learn` that takes.
    rollout = settings.envs * settings.rollout_steps
    model.lr_schedule = lambda _: settings.learning_rate * (1 - max(model.num_timesteps - rollout, 0) / settings.steps)
    return model


class _Run:
    def __init__(self, scenario: Scenario, settings: TrainingSettings, folder: Path) -> None:
        self.settings, self.folder = settings, folder
        self.learner, self.curriculum = algorithm(settings.algo), Curriculum(scenario, settings)
        self.model = build_model(scenario, settings)

    def restore(self) -> Progress | None:
        if not (self.folder / runs.CHECKPOINT).exists():
            return None
        progress = load_checkpoint(self.folder / runs.CHECKPOINT, self.model)
        self.model.num_timesteps = progress.steps
        if abs(self._oracle_rate() - progress.oracle_rate) > 0.002:  # Release 0.1.0 kept no digests of the files.
            raise runs.has_changed(self.folder, "the scenario's files")
        return progress

    def _oracle_rate(self) -> float:
        try:
            return self.curriculum.validate(tree_search)
        except SearchLimitError:
            return float("nan")

    def to_the_end(self, stored: Progress | None, report: Report) -> Progress:
        # Two TensorBoard runs with one tag share a chart.
        self.curves, self.oracle_curve = (
            configure(str(self.folder / runs.CURVES / name), ["tensorboard"]) for name in ("learned", "tree-search")
        )
        self.model.set_logger(self.curves)
        try:
            progress = stored or self._begin()
            while progress.steps < self.settings.steps:
                self._play(progress, report)
                progress = self._validate_and_save(progress)
        finally:
            self.curves.close()
            self.oracle_curve.close()
        report(progress)
        return progress

    def _begin(self) -> Progress:
        if self.settings.imitate:
            imitate(self.model.policy.network, self.curriculum.scenario, self.settings)
        self._learn_worths()
        return self._validate_and_save(Progress(0, 0, -1.0, self._oracle_rate()))

    def _learn_worths(self) -> None:
        """It can get worse as it goes on, where tasks only pay together; so PPO starts from its best point."""
        settings, network = self.settings, self.learner.network_of(self.model)
        best, kept = -1.0, None
        for done in learn_worths(network, lambda n: self.curriculum.draw(-2 - n), settings.value_rounds, settings.seed):  # type: ignore[arg-type]
            if (settings.value_rounds - done) % -(-settings.value_rounds // _VALIDATIONS) == 0:
                weights = {name: values.cpu().clone() for name, values in network.state_dict().items()}
                if (rate := self.curriculum.validate(self.learner.make_scheduler(weights))) > best:
                    best, kept = rate, weights
        if kept:
            network.load_state_dict(kept)

    def _play(self, progress: Progress, report: Report) -> None:
        """A round starts new worlds from its own seed, so a resumed run equals one that never stopped."""
        settings, model = self.settings, self.model
        rollout = settings.rollout_steps * settings.envs
        end = min(progress.steps + settings.checkpoint_rollouts * rollout, settings.steps)

        def on_step(*_: object) -> bool:
            report(progress._replace(steps=model.num_timesteps))
            return True

        while (steps := model.num_timesteps) < end:
            model.set_env(self.learner.make_envs(self.curriculum.draw(steps), settings))
            model.set_random_seed(_library_seed(settings, steps))
            spell = min(end - steps, _ROLLOUTS_IN_A_DRAW * rollout if settings.random_scenarios else end)
            model.learn(spell, on_step, log_interval=None, reset_num_timesteps=False)

    def _validate_and_save(self, progress: Progress) -> Progress:
        weights = {name: values.cpu() for name, values in self.learner.network_of(self.model).state_dict().items()}
        if not all(values.isfinite().all() for values in weights.values()):
            raise InputError("training diverged; the best weights so far are kept. Lower learning_rate.")
        steps, rate = self.model.num_timesteps, self.curriculum.validate(self.learner.make_scheduler(weights))
        progress = progress._replace(steps=steps)
        if rate > progress.best_rate:
            note = {"algo": self.settings.algo, "steps": steps, "validation_rate": rate}
            write_tensors(self.folder / runs.WEIGHTS, {name: values.numpy() for name, values in weights.items()}, note)
            progress = progress._replace(best_steps=steps, best_rate=rate)
        save_checkpoint(self.folder / runs.CHECKPOINT, self.model, progress)
        self.curves.record("validation/lead_over_tree_search", rate - progress.oracle_rate)
        for curve, level in ((self.curves, rate), (self.oracle_curve, progress.oracle_rate)):
            curve.record("validation/completion_rate", level)
            curve.dump(steps)
        return progress


def _library_seed(settings: TrainingSettings, steps: int) -> int:
    """For NumPy's and torch's global generators, which take 32 bits."""
    return derive_seed("training", settings.seed, steps) % 2**32
