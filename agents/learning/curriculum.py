"""Which scenarios a run trains and validates on."""

import math
from itertools import product

import numpy as np

from agents.learning.random_scenarios import NETWORKS, random_scenario
from agents.settings import TrainingSettings
from edge_env import InputError, Scenario, load_scenario
from edge_env.epoch.problem import Scheduler
from edge_env.simulation.rollout import completion_rate
from edge_env.worlds.seeds import derive_seed

_RANDOM_ROWS, _NETWORKS, _VALIDATED = 510, 0.25, 48
"""For random scenarios: the rows of an observation, the part that are networks, and how many validate."""


class Curriculum:
    """The run's scenario with its `ranges` drawn anew in each round, and beside it those of `mix`.

    `random_scenarios` take the place of the run's own.
    """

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
        others = corners + self._mix
        routes = math.lcm(*(other.routes for other in others), 6 if settings.random_scenarios else 1)
        rows = max(other.queue_capacity * other.routes for other in others)
        self._rows = routes * math.ceil(max(rows, _RANDOM_ROWS * settings.random_scenarios) / routes)
        if any(other.is_network != scenario.is_network for other in self._mix) and not settings.context:
            raise InputError("a mix of networks and plain scenarios needs the same features for all. Set context=true.")

    def draw(self, steps: int) -> list[Scenario]:
        """A scenario for each group of twins, for the round that starts after `steps`."""
        generator = np.random.default_rng(derive_seed("training", self._settings.seed, -1 - steps))
        groups = self._settings.envs // self._settings.twins
        mixed = generator.permutation(len(self._mix))
        scenarios = [self._mix[mixed[group % len(mixed)]] for group in range((groups + 1) // 2 if self._mix else 0)]
        while len(scenarios) < groups and self._settings.random_scenarios:
            scenarios.append(self._at_random(generator))
        while len(scenarios) < groups:
            drawn = {key: _between(generator, *ends) for key, ends in self._settings.ranges.items()}
            scenarios.append(self.scenario.replace(**drawn))
        return [scenario.replace(capacity=self._rows // scenario.routes) for scenario in scenarios]

    def _at_random(self, generator: np.random.Generator) -> Scenario:
        """One whose queue mostly fits the rows, since every environment pays for the longest."""
        network = str(generator.choice(NETWORKS)) if generator.random() < _NETWORKS else None
        while True:
            scenario = random_scenario(generator, network)
            if scenario.queue_capacity * scenario.routes <= 1.25 * self._rows:
                return scenario

    def validate(self, scheduler: Scheduler) -> float:
        """The mean completion rate over the run's scenario and its mix, on worlds of their own."""
        settings = self._settings
        seeds = [derive_seed("validation", settings.seed, world) for world in range(settings.validation_worlds)]
        generator = np.random.default_rng(derive_seed("validation", settings.seed, -1))
        drawn = [self._at_random(generator) for _ in range(_VALIDATED * settings.random_scenarios)]
        scenarios = [own.replace(epochs=settings.validation_epochs) for own in (self.scenario, *self._mix, *drawn)]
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
