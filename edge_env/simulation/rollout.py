"""Run a scheduler on one world, to the end."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from edge_env.epoch.problem import Scheduler
from edge_env.scenarios.scenario import Scenario
from edge_env.simulation.records import empty_log
from edge_env.simulation.simulator import Simulator
from edge_env.spaces.modes import Modes
from edge_env.worlds.whole import count_tasks

_NOBODY = np.empty(0, np.int64)


@dataclass(frozen=True)
class Outcome:
    """What became of a world's tasks: generated = completed + expired + overflowed."""

    generated: int
    """How many tasks arrived."""
    completed: int
    """How many got their results by their deadlines."""
    expired: int
    """How many were dropped from the queue unserved, or ended after their deadlines."""
    overflowed: int
    """How many found the queue full."""
    latency: np.ndarray
    """Seconds from request to result for each task in arrival order, or NaN if lost. Empty for the hindsight bound."""
    band_seconds: float
    """For how long the whole band would have been busy with the uploads, summed over the servers."""
    gpu_seconds: float
    """For how long the GPU was busy, summed over the servers."""
    decision_seconds: float | None = None
    """The median wall-clock time of a decision; a mean would count loading and compiling."""
    late: int = 0
    """Those of the expired that were computed, but ended after their deadlines."""
    route: np.ndarray | None = None
    """For each task, the route that completed it, or -1."""
    server_seconds: np.ndarray | None = None
    """A row for each server, with its part of `band_seconds` and its part of `gpu_seconds`."""
    notes: tuple[str, ...] = ()
    """Remarks for whoever reads the result, such as that a wrapper's reset options were ignored."""
    airtime: np.ndarray | None = None
    """For each task, the seconds that its upload took on the whole band, even if it ended late; 0 if it sent nothing.

    Times the transmit power, it is the energy. It is None for the hindsight bound.
    """
    device: np.ndarray | None = None
    """For each task, its device; or None in a world without devices, and for the hindsight bound."""
    extra: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The world function's own columns, by task."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The releases' pickles have no `extra`, which has no default on the class."""
        vars(self).update({"extra": {}} | state)


class Rollout:
    """One world of an evaluation: tasks arrive for the scenario's epochs, and then the queue is drained.

    Advance its `simulator` until `is_over`, and then ask for the `outcome()`.

    Args:
        scenario: The system to play.
        seed: The world's number.
        modes: The kinds of action and observation, for an agent that acts through them.
        capacity: For how many tasks actions and observations have room, if that is more than the scenario needs.
    """

    def __init__(self, scenario: Scenario, seed: int, modes: Modes | None = None, capacity: int = 0) -> None:
        self.seed = seed
        self.epochs = scenario.evaluation_epochs
        self.simulator = Simulator(scenario, last_epoch=self.epochs, modes=modes, capacity=capacity)
        self.simulator.start(0, seed, self.epochs)
        self.simulator.log = empty_log(count_tasks(scenario, self.simulator.worlds[0].recipe, seed))
        self._epoch = self.simulator.state.status["epoch"]
        self.decision_seconds: list[float] = []
        self._notes: dict[str, None] = {}

    def note(self, text: str) -> None:
        """Add a remark to the outcome's `notes`.

        Args:
            text: The remark. However often it is added, it stands there once.
        """
        self._notes[text] = None

    @property
    def is_over(self) -> bool:
        """Whether the last task has arrived and the queue is empty."""
        return self._epoch.item(0) >= self.epochs and not self.simulator.has_tasks(0)

    def outcome(self) -> Outcome:
        """Count what has become of the world's tasks.

        Returns:
            The outcome so far. Its `generated` is that of the whole world, so the counts add up only once `is_over`.
        """
        log = self.simulator.log
        status = self.simulator.state.status[0]
        servers = self.simulator.state.servers[0]
        server_seconds = np.column_stack([servers["total_band_seconds"], servers["total_gpu_seconds"]])
        band_seconds, gpu_seconds = server_seconds.sum(axis=0).tolist()
        typical_decision = None
        if self.decision_seconds:
            typical_decision = float(np.median(self.decision_seconds))
        return Outcome(
            generated=len(log.latency),
            completed=int(status["totals"]["completed"]),
            expired=int(status["totals"]["expired"]),
            overflowed=int(status["totals"]["overflowed"]),
            latency=log.latency,
            band_seconds=band_seconds,
            gpu_seconds=gpu_seconds,
            decision_seconds=typical_decision,
            late=int(status["total_late"]),
            route=log.route,
            server_seconds=server_seconds,
            notes=tuple(self._notes),
            airtime=log.airtime,
            device=self.simulator.devices(0, np.arange(len(log.latency))),
            extra=self.simulator.worlds[0].extra,
        )


class Player(ABC):
    """What `run` takes in place of a scheduler that needs more than each `Problem`. It plays a world by itself."""

    @abstractmethod
    def play(self, scenario: Scenario, seed: int) -> Outcome:
        """Play one world to its end.

        Args:
            scenario: The system to play.
            seed: The world's number.

        Returns:
            What became of the world's tasks.
        """

    @contextmanager
    def evaluation(self) -> Iterator[None]:
        """Enclose the worlds that make up one evaluation, for a player that carries state from one to the next."""
        yield


def run(scheduler: Scheduler | Player, scenario: Scenario, seed: int) -> Outcome:
    """Play one world: let tasks arrive for the scenario's epochs, and then drain the queue.

    Args:
        scheduler: A function from a `Problem` to the indices of the rows to serve, or an `Agent`. A function is not
            asked about an empty queue. If it has a method `reset(seed)`, that is called first.
        scenario: The system to play.
        seed: The world's number.

    Returns:
        What became of the world's tasks.
    """
    if isinstance(scheduler, Player):
        return scheduler.play(scenario, seed)
    rollout = Rollout(scenario, seed)
    if hasattr(scheduler, "reset"):
        scheduler.reset(seed)

    simulator = rollout.simulator
    while not rollout.is_over:
        if not simulator.has_tasks(0):
            simulator.serve(_NOBODY)
            continue
        problem = simulator.problem(0)
        began = perf_counter()
        answer = scheduler(problem)
        rollout.decision_seconds.append(perf_counter() - began)
        chosen = problem.indices(answer)
        if simulator.serve(chosen) < len(chosen):
            raise problem.why_infeasible(chosen)
    return rollout.outcome()


def completion_rate(scheduler: Scheduler, scenario: Scenario, seeds: Iterable[int]) -> float:
    """Measure a scheduler on several worlds together.

    Args:
        scheduler: As for `run`.
        scenario: The system to play.
        seeds: The worlds' numbers.

    Returns:
        The completed tasks over the generated ones, or 1 if no task arrives.
    """
    with scheduler.evaluation() if isinstance(scheduler, Player) else nullcontext():
        outcomes = [run(scheduler, scenario, seed) for seed in seeds]
    generated = sum(outcome.generated for outcome in outcomes)
    if generated == 0:
        return 1.0
    return sum(outcome.completed for outcome in outcomes) / generated
