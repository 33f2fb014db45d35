"""Which scenarios a run trains and validates on."""

import math
from itertools import product

import numpy as np

from agents.learning.random_scenarios import NETWORKS, random_scenario
from agents.settings import TrainingSettings
from agents.storage.runs import mixed_scenarios
from edge_env import InputError, Scenario
from edge_env.checks.errors import notice
from edge_env.epoch.problem import Scheduler
from edge_env.own_worlds.sampling import why_without_effect
from edge_env.seeds import derive_seed
from edge_env.simulation.rollout import completion_rate

_RANDOM_ROWS = 510
"""With random scenarios, an observation has at least this many rows. More would admit longer queues, and be slower."""
_RANDOM_ROUTES = 6
"""A multiple of every random scenario's number of routes, which is 1, 2 or 3."""
_MOST_OVERFLOW = 1.25
"""A random scenario is kept if its fullest queue has at most this many times an observation's rows. It seldom fills."""
_NETWORK_SHARE = 0.25
"""The chance that a random scenario is a network: one with several routes or models."""
_RANDOM_VALIDATIONS = 48
"""How many random scenarios count in validation."""


class Curriculum:
    """Chooses the scenarios that a run trains and validates on. They do not get harder as it goes on.

    Half of the groups of twins, rounded up, play the scenarios of the setting `mix`, if there are any. The others play
    the run's own scenario, with each key in `ranges` drawn anew; or with `random_scenarios`, a random one instead.
    A lone group starts as one of the others, and then plays the mix in half of the draws.

    Args:
        scenario: The run's scenario.
        settings: The run's settings.
        trust: Whether a world function that a file in `mix` names may run.

    Attributes:
        scenario: The run's scenario, without the part of its request log that is held back.
    """

    def __init__(self, scenario: Scenario, settings: TrainingSettings, trust: bool = False) -> None:
        self._settings = settings
        self.scenario = _without_holdout(scenario, settings.holdout)
        self._mix = mixed_scenarios(settings, trust)
        self._rows = self._rows_for_all()
        mixes_kinds = any(other.is_network != scenario.is_network for other in self._mix)
        if mixes_kinds and not settings.context:
            raise InputError("a mix of networks and plain scenarios needs the same features for all. Set context=true.")
        if settings.ranges and settings.random_scenarios:
            notice("ranges", "no key is drawn from them, since random_scenarios draws whole scenarios. Leave one out")
        if scenario.world is not None:
            _check_against_the_world(scenario, settings)

    def draw(self, steps: int) -> list[Scenario]:
        """Draw the scenarios to train on next.

        Args:
            steps: The steps taken so far, which with the run's seed fix the draw.

        Returns:
            A scenario for each group of twins. Their observations all have the same number of rows.
        """
        settings = self._settings
        # The index is -1 - steps, since `training.py` uses the index `steps` to seed NumPy and torch.
        generator = np.random.default_rng(derive_seed("training", settings.seed, -1 - steps))
        groups = settings.envs // settings.twins
        scenarios = []
        if self._mix:
            scenarios = self._draw_from_mix(generator, _groups_for_mix(generator, groups, steps))
        while len(scenarios) < groups:
            if settings.random_scenarios:
                scenarios.append(self._draw_at_random(generator))
            else:
                scenarios.append(self._draw_from_ranges(generator))
        return [scenario.replace(capacity=self._rows // scenario.routes) for scenario in scenarios]

    def draw_for_value_round(self, rounds_done: int) -> list[Scenario]:
        """Draw the scenarios of one round of `valuing.py`. A negative number of steps keeps them apart from PPO's.

        Args:
            rounds_done: How many value rounds came before this one.

        Returns:
            The scenarios, as `draw` gives them.
        """
        return self.draw(-2 - rounds_done)

    def validate(self, scheduler: Scheduler) -> float:
        """Play a scheduler through the validation worlds, which are the same each time and are not trained on.

        Args:
            scheduler: The one to judge.

        Returns:
            Its mean completion rate over the run's scenario, the mix, and any random scenarios.
        """
        settings = self._settings
        scenarios = [self.scenario, *self._mix]
        if settings.random_scenarios:
            generator = np.random.default_rng(derive_seed("validation", settings.seed, -1))
            scenarios += [self._draw_at_random(generator) for _ in range(_RANDOM_VALIDATIONS)]
        scenarios = [scenario.replace(epochs=settings.validation_epochs) for scenario in scenarios]
        seeds = [derive_seed("validation", settings.seed, world) for world in range(settings.validation_worlds)]
        return float(np.mean([completion_rate(scheduler, scenario, seeds) for scenario in scenarios]))

    def _rows_for_all(self) -> int:
        """Count the rows that hold any scenario's fullest queue, rounded up to a multiple of each one's routes."""
        ranges = self._settings.ranges
        corners = [self.scenario.replace(**dict(zip(ranges, ends, strict=True))) for ends in product(*ranges.values())]
        scenarios = corners + self._mix
        rows = max(_rows_of(scenario) for scenario in scenarios)
        routes = math.lcm(*(scenario.routes for scenario in scenarios))
        if self._settings.random_scenarios:
            rows = max(rows, _RANDOM_ROWS)
            routes = math.lcm(routes, _RANDOM_ROUTES)
        return routes * math.ceil(rows / routes)

    def _draw_from_mix(self, generator: np.random.Generator, count: int) -> list[Scenario]:
        """Take `count` of the mix's scenarios, going round them in a random order."""
        order = generator.permutation(len(self._mix))
        return [self._mix[order[place % len(order)]] for place in range(count)]

    def _draw_from_ranges(self, generator: np.random.Generator) -> Scenario:
        """The run's scenario, with a new value for each key that has a range."""
        keys = {key: _between(generator, low, high) for key, (low, high) in self._settings.ranges.items()}
        return self.scenario.replace(**keys)

    def _draw_at_random(self, generator: np.random.Generator) -> Scenario:
        """Draw random scenarios until one nearly fits the observation, whose size slows every environment down."""
        network = None
        if generator.random() < _NETWORK_SHARE:
            network = str(generator.choice(NETWORKS))
        while True:
            scenario = random_scenario(generator, network)
            if _rows_of(scenario) <= _MOST_OVERFLOW * self._rows:
                return scenario


def split(scenario: Scenario, holdout: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """Divide a scenario's request log into a part for training and a later part for evaluation.

    Args:
        scenario: One with a `trace`. If it has a `trace_part`, only that part is divided.
        holdout: The fraction to hold back.

    Returns:
        The `trace_part` to train and validate on, and the one that is held back. Each is a start and an end, as
            fractions of the log.
    """
    start, end = scenario.trace_part or (0.0, 1.0)
    cut = round(end - holdout * (end - start), 9)  # Rounded, since users are shown it to type.
    return (start, cut), (cut, end)


def _without_holdout(scenario: Scenario, holdout: float) -> Scenario:
    """The scenario to train on: any request log is cut short, and each world starts at a random place in it."""
    if scenario.trace is not None:
        training_part, _ = split(scenario, holdout)
        return scenario.replace(trace_start="random", trace_part=training_part)
    if holdout:
        raise InputError("holdout keeps back part of a request log, but the scenario has no trace. Set one.")
    return scenario


def _check_against_the_world(scenario: Scenario, settings: TrainingSettings) -> None:
    """Refuse a holdout that the world function would defeat, and give notice of settings that it leaves no effect."""
    if settings.holdout:
        parts = [scenario.replace(trace_part=part) for part in split(scenario, settings.holdout)]
        if reason := why_without_effect("trace_part", parts):
            raise InputError(f"holdout would keep nothing back, since {reason}. Leave it out.")
    for key, ends in settings.ranges.items():
        if reason := why_without_effect(key, [scenario.replace(**{key: end}) for end in ends]):
            notice("ranges", f"the range of {key} has no effect, since {reason}")
    if settings.random_scenarios:
        notice("random_scenarios", "they have no world function, so the scenario's counts in validation alone")


def _groups_for_mix(generator: np.random.Generator, groups: int, steps: int) -> int:
    """How many groups of twins play the mix in this draw. A lone group cannot be halved, so it takes turns."""
    if groups > 1:
        return math.ceil(groups / 2)
    if steps == 0:
        return 0
    return int(generator.integers(2))


def _rows_of(scenario: Scenario) -> int:
    """The rows of a scenario's fullest queue: one for each task on each route."""
    return scenario.queue_capacity * scenario.routes


def _between(generator: np.random.Generator, low: float, high: float) -> float:
    """Draw from a range, log-uniformly where that is possible, since loads and sizes matter by their ratios."""
    if low > 0:
        return float(np.clip(low * (high / low) ** generator.random(), low, high))
    return generator.uniform(low, high)
