"""Run a scheduler on one world, to the end."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from edge_env.epoch.problem import Scheduler
from edge_env.scenarios.scenario import Scenario
from edge_env.simulation.simulator import Simulator
from edge_env.simulation.stepping import Log
from edge_env.spaces.modes import Modes
from edge_env.worlds.whole import count_tasks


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
    late: int = 0
    """Those of the expired that were computed, but ended after their deadlines."""
    route: np.ndarray | None = None
    """For each task, the route that completed it, or -1."""
    server_seconds: np.ndarray | None = None
    """For each server, its part of `band_seconds` and of `gpu_seconds`."""
    notes: tuple[str, ...] = ()
    """What the scheduler had to say of its answers."""


class Rollout:
    """One world of an evaluation: tasks arrive for the scenario's epochs, and then the queue is drained."""

    def __init__(self, scenario: Scenario, seed: int, modes: Modes | None = None, capacity: int = 0) -> None:
        self.seed, self.epochs = seed, scenario.evaluation_epochs
        self.simulator = Simulator(scenario, 1, self.epochs, None, modes, capacity)
        self.simulator.start(0, seed)
        latency, state = np.full(count_tasks(scenario, self.simulator.system, seed), np.nan), self.simulator.state
        self.log = Log(
            latency,
            np.full(len(latency), -1, np.int16),
            np.zeros((state.busy.shape[1], 2)),
            np.append(state.counts[0], 0),
        )
        self.decision_seconds: list[float] = []
        self._notes: dict[str, None] = {}

    def note(self, text: str) -> None:
        """Add something that a reader of the outcome should know. It stands there once."""
        self._notes[text] = None

    @property
    def is_over(self) -> bool:
        [status] = self.simulator.state.status
        return status["epoch"] >= self.epochs and not status["waiting"]

    def outcome(self) -> Outcome:
        completed, expired, overflowed, late = self.log.counts.tolist()
        band, gpu = self.log.busy.sum(axis=0).tolist()
        typical = float(np.median(self.decision_seconds)) if self.decision_seconds else None
        return Outcome(
            generated=len(self.log.latency),
            completed=completed,
            expired=expired,
            overflowed=overflowed,
            latency=self.log.latency,
            band_seconds=band,
            gpu_seconds=gpu,
            decision_seconds=typical,
            late=late,
            route=self.log.route,
            server_seconds=self.log.busy,
            notes=tuple(self._notes),
        )


class Player(ABC):
    """Takes a scheduler's place, but needs more than each `Problem`, and so plays a world by itself."""

    @abstractmethod
    def play(self, scenario: Scenario, seed: int) -> Outcome: ...

    @contextmanager
    def evaluation(self) -> Iterator[None]:
        """Enclose the worlds that make up one evaluation, for a player that carries state from one to the next."""
        yield


def run(scheduler: Scheduler | Player, scenario: Scenario, seed: int) -> Outcome:
    """Let tasks arrive for the scenario's epochs, then drain the queue. Empty queues need no scheduler."""
    if isinstance(scheduler, Player):
        return scheduler.play(scenario, seed)
    rollout = Rollout(scenario, seed)
    if hasattr(scheduler, "reset"):
        scheduler.reset(seed)

    simulator, nobody = rollout.simulator, np.empty(0, np.int64)
    epoch, waiting = 1, len(simulator.problem(0))
    while epoch < rollout.epochs or waiting:
        chosen = nobody
        if waiting:
            problem = simulator.problem(0)
            began = perf_counter()
            answer = scheduler(problem)
            rollout.decision_seconds.append(perf_counter() - began)
            chosen = problem.checked(answer)
        epoch, waiting = epoch + 1, simulator.serve(chosen, rollout.log)
    return rollout.outcome()


def completion_rate(scheduler: Scheduler, scenario: Scenario, seeds: Iterable[int]) -> float:
    """Completed over generated, on these worlds together; 1 if no task arrives."""
    outcomes = [run(scheduler, scenario, seed) for seed in seeds]
    generated = sum(outcome.generated for outcome in outcomes)
    return sum(outcome.completed for outcome in outcomes) / generated if generated else 1.0
