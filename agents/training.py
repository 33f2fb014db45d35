"""Train the set policy with PPO, in rounds: play, validate, save."""

from collections.abc import Callable
from pathlib import Path

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import configure

from agents import runs
from agents.adapter import TrainingEnvs
from agents.checkpoint import arrays_of, load_checkpoint, save_checkpoint
from agents.policy import SetPolicy
from agents.runs import Progress
from agents.scheduler import LearnedScheduler
from agents.settings import TrainingSettings
from agents.tensors import write_tensors
from baselines import tree_search
from edge_env import Scenario
from edge_env.problem import Scheduler
from edge_env.rollout import completion_rate
from edge_env.seeds import derive_seed


def train(
    scenario: Scenario, settings: TrainingSettings, folder: Path, resume: bool, report: Callable[[Progress], None]
) -> Progress:
    if resume:
        runs.check_same_run(folder, scenario, settings)
    else:
        runs.check_unused(folder)
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # The weights then do not depend on the number of cores.
    try:
        return _train(scenario, settings, folder, report)
    finally:
        torch.set_num_threads(threads)


def build_model(scenario: Scenario, settings: TrainingSettings) -> PPO:
    model = PPO(
        SetPolicy,  # type: ignore[arg-type]
        TrainingEnvs(scenario, settings.envs, settings.loss_penalty),
        learning_rate=settings.learning_rate,
        n_steps=settings.rollout_steps,
        batch_size=min(settings.batch_size, settings.envs * settings.rollout_steps),
        n_epochs=settings.passes,
        gamma=settings.gamma,
        gae_lambda=settings.gae_lambda,
        clip_range=settings.clip_range,
        policy_kwargs={"width": settings.width, "initial_std": settings.initial_std},
        seed=_library_seed(settings, 0),
        device="cpu",
    )
    # Falls to 0 over the whole run, however many calls of `learn` that takes.
    rollout = settings.envs * settings.rollout_steps
    model.lr_schedule = lambda _: settings.learning_rate * (1 - (model.num_timesteps - rollout) / settings.steps)
    return model


def _train(
    scenario: Scenario, settings: TrainingSettings, folder: Path, report: Callable[[Progress], None]
) -> Progress:
    model = build_model(scenario, settings)
    policy, envs = model.policy, model.env
    assert isinstance(policy, SetPolicy) and isinstance(envs, TrainingEnvs)
    if (folder / runs.CHECKPOINT).exists():
        progress = load_checkpoint(folder / runs.CHECKPOINT, policy)
    else:
        progress = Progress(0, 0, -1.0, _validate(tree_search, scenario, settings))
    model.num_timesteps = progress.steps
    runs.write_record(folder, scenario, settings)
    # Two runs with one tag share a chart in TensorBoard.
    curves, oracle_curve = (
        configure(str(folder / runs.CURVES / name), ["tensorboard"]) for name in ("learned", "tree-search")
    )
    model.set_logger(curves)

    def validate_and_save() -> Progress:
        steps, rate = model.num_timesteps, _validate(LearnedScheduler(policy.network), scenario, settings)
        reached = progress._replace(steps=steps)
        if rate > progress.best_rate:
            write_tensors(folder / runs.WEIGHTS, arrays_of(policy.network), {"steps": steps, "validation_rate": rate})
            reached = reached._replace(best_steps=steps, best_rate=rate)
        save_checkpoint(folder / runs.CHECKPOINT, policy, reached)
        curves.record("validation/lead_over_tree_search", rate - progress.oracle_rate)
        for logger, level in ((curves, rate), (oracle_curve, progress.oracle_rate)):
            logger.record("validation/completion_rate", level)
            logger.dump(steps)
        return reached

    def on_step(*_: object) -> bool:
        report(progress._replace(steps=model.num_timesteps))
        return True

    try:
        if progress.best_rate < 0:
            progress = validate_and_save()
        while progress.steps < settings.steps:
            # Each round starts new worlds from its own seed, so a resumed run equals one that never stopped.
            model.set_random_seed(_library_seed(settings, progress.steps))
            model.set_env(envs, force_reset=True)
            envs.counts = dict.fromkeys(envs.counts, 0)
            round_steps = settings.checkpoint_rollouts * settings.rollout_steps * settings.envs
            steps = min(round_steps, settings.steps - progress.steps)
            model.learn(steps, on_step, log_interval=None, reset_num_timesteps=False)
            curves.record("train/completion_rate", envs.counts["completed"] / max(sum(envs.counts.values()), 1))
            progress = validate_and_save()
    finally:
        curves.close()
        oracle_curve.close()
    report(progress)
    return progress


def _validate(scheduler: Scheduler, scenario: Scenario, settings: TrainingSettings) -> float:
    seeds = [derive_seed("validation", settings.seed, world) for world in range(settings.validation_worlds)]
    return completion_rate(scheduler, scenario.replace(epochs=settings.validation_epochs), seeds)


def _library_seed(settings: TrainingSettings, steps: int) -> int:
    """For NumPy's and torch's global generators, which take 32 bits."""
    return derive_seed("training", settings.seed, steps) % 2**32
