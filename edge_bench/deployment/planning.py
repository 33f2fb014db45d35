"""How much load a deployment holds under each policy, what limits that, and which slot and margin suit it best.

The *jitter* is how much real compute times vary. The *margin* is the fraction that a scheduler adds to the profile's
times to allow for it.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from edge_bench.comparing import policies
from edge_bench.comparing.assignments import split_list
from edge_bench.deployment.capacity import Capacity, Curve, Miss, capacities, search
from edge_bench.deployment.own_worlds import check_load_can_be_scaled, why_slots_cannot_be_compared
from edge_bench.deployment.trial_worlds import flattery, worlds_at
from edge_bench.running.runner import Runner
from edge_env import InputError, Scenario
from edge_env.seeds import tuning_seeds

__all__ = ["Capacity", "Curve", "Plan", "capacities", "doubled", "flattery", "plan", "with_slots_scaled", "worlds_at"]

_TUNING_WORLDS = 2
"""On how many worlds each margin and each slot is tried."""
_SLOT_FACTORS = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 0.4, 0.63, 1, 1.6, 2.5, 4, 8, 16)
"""The slots that may be tried, as multiples of the scenario's."""
_FIRST_FACTORS = (1 / 4, 0.4, 0.63, 1, 1.6)
"""The multiples that are always tried."""
_SIGMAS = (0, 0.5, 1, 1.5, 2, 3)
"""The margins to try, in standard deviations of the jitter."""
_LARGEST_MARGIN = 1000
"""No margin that is tried is larger, however great the jitter."""
_NOTABLE_GAIN = 0.1
"""Hardware is a bottleneck only if doubling it raises the capacity by more than this fraction."""


class Plan(NamedTuple):
    """How much load one policy holds: as the scenario is, with more hardware, and at its best slot."""

    policy: str
    """As `--policy` takes it."""
    capacity: Capacity
    """The highest arrival rate that keeps the target, in the scenario as it is."""
    double_band: Capacity
    """The capacity with twice the bandwidth."""
    double_gpu: Capacity
    """The capacity with GPUs that are twice as fast."""
    best_slot: float | None
    """The slot length with the highest capacity, in seconds; None if there are no slots to compare."""
    at_best_slot: Capacity | None
    """The capacity with that slot."""
    margin: float | None = None
    """The margin that all these capacities were measured with, if `plan` chose it."""
    misses: Mapping[str, Miss] = {}
    """What was lost at the first rate past each of these capacities, by the name of its field."""

    @property
    def bottleneck(self) -> str:
        """What limits the capacity: "band", "GPU", "both", "queue" or "neither"."""
        band_gain = self.double_band.rate - self.capacity.rate
        gpu_gain = self.double_gpu.rate - self.capacity.rate
        hardware_helps = max(band_gain, gpu_gain) > _NOTABLE_GAIN * self.capacity.rate
        if not hardware_helps:
            miss = self.misses.get("capacity")
            if miss and miss.is_overflow:
                return "queue"
            return "neither"
        if band_gain > 2 * gpu_gain:
            return "band"
        if gpu_gain > 2 * band_gain:
            return "GPU"
        return "both"


def plan(
    runner: Runner, scenario: Scenario, specs: Sequence[str], target: float, seeds: int, keeps_margin: bool = False
) -> list[Plan]:
    """Find each policy's capacity. Margin and slot are chosen on tuning worlds, and rates measured on others.

    Args:
        runner: Where the worlds are played.
        scenario: The deployment. Its `arrival_rate` is what the search varies.
        specs: Policies, as `--policy` takes them.
        target: The completion rate to keep.
        seeds: How many evaluation worlds to play at each rate.
        keeps_margin: If False, the best margin is searched for in a scenario that has jitter and a margin of 0.

    Returns:
        A plan for each policy, in order.
    """
    check_load_can_be_scaled(scenario)
    stepped = [spec for spec in specs if split_list(spec)[0] not in policies.CONTINUOUS]
    margins = {}
    if scenario.compute_jitter and not (keeps_margin or scenario.margin):
        margins = _best_margins(runner, scenario, stepped, target)
    with_margin = {spec: scenario.replace(margin=margins.get(spec, scenario.margin)) for spec in specs}
    with_best_slot = {}
    if not why_slots_cannot_be_compared(scenario):
        with_best_slot = _best_slots(runner, {spec: with_margin[spec] for spec in stepped}, target)

    setups = {}
    for spec, deployment in with_margin.items():
        setups[spec, "capacity"] = (deployment, spec)
        setups[spec, "double_band"] = (doubled(deployment, "band_hz"), spec)
        setups[spec, "double_gpu"] = (doubled(deployment, "gpu_speed"), spec)
        if spec in with_best_slot:
            setups[spec, "at_best_slot"] = (with_best_slot[spec], spec)
    findings = search(runner, setups, target, range(seeds), intervals=True)

    best_slots = {spec: best.slot for spec, best in with_best_slot.items()}
    plans = []
    for spec in specs:
        by_field = {field: finding for (policy, field), finding in findings.items() if policy == spec}
        rates = {field: finding.capacity for field, finding in by_field.items()}
        plans.append(
            Plan(
                policy=spec,
                capacity=rates["capacity"],
                double_band=rates["double_band"],
                double_gpu=rates["double_gpu"],
                best_slot=best_slots.get(spec),
                at_best_slot=rates.get("at_best_slot"),
                margin=margins.get(spec),
                misses={field: finding.miss for field, finding in by_field.items()},
            )
        )
    return plans


def doubled(scenario: Scenario, key: str) -> Scenario:
    """Double one kind of hardware on every server.

    Args:
        scenario: The deployment.
        key: "band_hz" or "gpu_speed".

    Returns:
        The scenario with twice its own value of that key, and twice that of each server that sets one.
    """
    values = {f"servers.{number}.{key}": getattr(server, key) for number, server in enumerate(scenario.servers or ())}
    values[key] = getattr(scenario, key)
    return scenario.replace(**{name: 2 * value for name, value in values.items() if value})


def with_slots_scaled(scenario: Scenario, factor: float) -> Scenario:
    """Make a scenario's slots longer or shorter, and nothing else.

    Args:
        scenario: The deployment.
        factor: What the upload slot and the compute slot are multiplied by. They are then rounded to three digits.

    Returns:
        A scenario whose worlds keep their length in seconds, and whose channels keep the pace at which they fade.
    """
    if factor == 1:
        return scenario
    if 0 < scenario.fading_correlation < 1:
        scenario = scenario.replace(coherence_seconds=-scenario.period / math.log(scenario.fading_correlation))
    changes = {"slot": _three_digits(scenario.slot * factor)}
    if scenario.compute_slot:
        changes["compute_slot"] = _three_digits(scenario.compute_slot * factor)
    if scenario.epochs or (scenario.world is not None and scenario.trace is None):
        changes["epochs"] = math.ceil(scenario.evaluation_epochs / factor)
    return scenario.replace(**changes)


def _three_digits(seconds: float) -> float:
    return float(f"{seconds:.3g}")


def _best_margins(runner: Runner, scenario: Scenario, specs: list[str], target: float) -> dict[str, float]:
    """For each policy, the margin with the highest capacity in tuning worlds. Of equals, it is the smallest."""
    # The jitter is the standard deviation of a time's logarithm.
    margins = [round(min(math.expm1(sigmas * scenario.compute_jitter), _LARGEST_MARGIN), 3) for sigmas in _SIGMAS]
    trials = {(spec, margin): (scenario.replace(margin=margin), spec) for spec in specs for margin in margins}
    found = capacities(runner, trials, target, tuning_seeds(_TUNING_WORLDS), intervals=False)
    return {spec: max(margins, key=lambda margin: found[spec, margin].rate) for spec in specs}


def _best_slots(runner: Runner, scenarios: dict[str, Scenario], target: float) -> dict[str, Scenario]:
    """Each policy's scenario, with the slots that have the highest capacity in tuning worlds.

    It tries some slots around the scenario's own, and goes on outwards for as long as the outermost is the best.
    """
    scaled = {}  # by factor, and then by policy
    for factor in _SLOT_FACTORS:
        with suppress(InputError):  # Such slots are past one of a scenario's limits.
            scaled[factor] = {spec: with_slots_scaled(scenario, factor) for spec, scenario in scenarios.items()}
    rates: dict[str, dict[float, float]] = {spec: {} for spec in scenarios}  # by policy, and then by factor
    while True:
        trials = {}
        for spec in scenarios:
            for factor in _factors_to_try(rates[spec], possible=list(scaled)):
                trials[spec, factor] = (scaled[factor][spec], spec)
        if not trials:
            return {spec: scaled[_best_factor(rates[spec])][spec] for spec in scenarios}
        found = capacities(runner, trials, target, tuning_seeds(_TUNING_WORLDS), intervals=False)
        for (spec, factor), capacity in found.items():
            rates[spec][factor] = capacity.rate


def _factors_to_try(rates: dict[float, float], possible: list[float]) -> list[float]:
    """The factors of the slot to try next, given the capacities at those that were tried."""
    if not rates:
        return [factor for factor in _FIRST_FACTORS if factor in possible]
    best = _best_factor(rates)
    if rates[best] == 0:
        promising = possible  # Nothing has worked yet, and a far one may be the first that does.
    else:
        place = possible.index(best)
        promising = possible[max(place - 1, 0) : place + 2]
    return [factor for factor in promising if factor not in rates]


def _best_factor(rates: dict[float, float]) -> float:
    """The factor with the highest capacity. Of equals, it is the scenario's own slot, or else the longest."""
    return max(rates, key=lambda factor: (rates[factor], factor == 1, factor))
