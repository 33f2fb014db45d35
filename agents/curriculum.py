"""Which scenarios a run trains and validates on."""

from itertools import product

import numpy as np

from agents.settings import TrainingSettings
from edge_env import InputError, Scenario, load_scenario
from edge_env.epoch.problem import Scheduler
from edge_env.simulation.rollout import completion_rate
from edge_env.simulation.seeds import derive_seed


class Curriculum:
    """The run's scenario with its `ranges` drawn anew in each round, and beside it those of `mix`."""

    def __init__(self, scenario: Scenario, settings: TrainingSettings) -> None:
        self._settings = settings
        if scenario.trace is not None:
            scenario = scenario.replace(trace_start="random", trace_part=split(scenario, settings.holdout)[0])
        elif settings.holdout:
            raise InputError("holdout keeps back part of a request log, but the scenario has no trace. Set one.")
        self.scenario, self._mix = scenario, [load_scenario(name) for name in settings.mix]
        corners = [
            scenario.replace(**dict(zip(settings.ranges, ends, strict=True)))
            for ends in product(*settings.ranges.values())
        ]
        self._capacity = max(other.queue_capacity for other in corners + self._mix)

    def draw(self, steps: int) -> list[Scenario]:
        """A scenario for each group of twins, for the round that starts after `steps`."""
        generator = np.random.default_rng(derive_seed("training", self._settings.seed, -1 - steps))
        groups = self._settings.envs // self._settings.twins
        mixed = generator.permutation(len(self._mix))
        scenarios = [self._mix[mixed[group % len(mixed)]] for group in range((groups + 1) // 2 if self._mix else 0)]
        while len(scenarios) < groups:
            drawn = {key: _between(generator, *ends) for key, ends in self._settings.ranges.items()}
            scenarios.append(self.scenario.replace(**drawn))
        return [scenario.replace(capacity=self._capacity) for scenario in scenarios]

    def validate(self, scheduler: Scheduler) -> float:
        """The mean completion rate over the run's scenario and its mix, on worlds of their own."""
        settings = self._settings
        seeds = [derive_seed("validation", settings.seed, world) for world in range(settings.validation_worlds)]
        scenarios = [scenario.replace(epochs=settings.validation_epochs) for scenario in (self.scenario, *self._mix)]
        return float(np.mean([completion_rate(scheduler, scenario, seeds) for scenario in scenarios]))


def split(scenario: Scenario, holdout: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """The `trace_part` to train and validate on, and the one that is held back."""
    start, end = scenario.trace_part or (0.0, 1.0)
    cut = round(end - holdout * (end - start), 9)
    return (start, cut), (cut, end)


def _between(generator: np.random.Generator, low: float, high: float) -> float:
    """Log-uniform where that is possible, since loads and sizes matter by their ratios."""
    if low > 0:
        return float(np.clip(low * (high / low) ** generator.random(), low, high))
    return generator.uniform(low, high)
