"""Run a scheduler on one world, to the end."""

from collections.abc import Iterable
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from edge_env.epoch.problem import Scheduler
from edge_env.scenarios.scenario import Scenario
from edge_env.simulation import dynamics
from edge_env.simulation.simulator import Simulator
from edge_env.simulation.world import count_tasks


@dataclass(frozen=True)
class Outcome:
    """What became of a world's tasks: generated = completed + expired + overflowed."""

    generated: int
    completed: int
    expired: int
    overflowed: int
    latency: np.ndarray
    """Seconds from request to result for each task, in arrival order; NaN for a lost one. Empty for a bound."""
    band_seconds: float
    """For how long the whole band would have been busy with the uploads."""
    gpu_seconds: float
    decision_seconds: float | None = None
    """The median wall-clock time of a decision; a mean would count loading and compiling."""


def run(scheduler: Scheduler, scenario: Scenario, seed: int) -> Outcome:
    """Let tasks arrive for the scenario's epochs, then drain the queue. Empty queues need no decision."""
    epochs = scenario.evaluation_epochs
    simulator = Simulator(scenario, last_epoch=epochs)
    simulator.start(0, seed)
    generated = count_tasks(scenario, simulator.system, seed)
    log = dynamics.Log(latency=np.full(generated, np.nan), busy=np.zeros(2), counts=simulator.state.counts[0].copy())
    if hasattr(scheduler, "reset"):
        scheduler.reset(seed)

    nobody, times = np.empty(0, np.int64), []
    epoch, waiting = 1, len(simulator.problem(0))
    while epoch < epochs or waiting:
        chosen = nobody
        if waiting:
            problem = simulator.problem(0)
            began = perf_counter()
            answer = scheduler(problem)
            times.append(perf_counter() - began)
            chosen = problem.checked(answer)
        epoch, waiting = epoch + 1, simulator.serve(chosen, log)

    completed, expired, overflowed = log.counts.tolist()
    band, gpu = log.busy.tolist()
    typical = float(np.median(times)) if times else None
    return Outcome(generated, completed, expired, overflowed, log.latency, band, gpu, typical)


def completion_rate(scheduler: Scheduler, scenario: Scenario, seeds: Iterable[int]) -> float:
    """Completed over generated, on these worlds together; 1 if no task arrives."""
    outcomes = [run(scheduler, scenario, seed) for seed in seeds]
    generated = sum(outcome.generated for outcome in outcomes)
    return sum(outcome.completed for outcome in outcomes) / generated if generated else 1.0
