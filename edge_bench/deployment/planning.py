"""How much load a deployment holds: the highest arrival rate that keeps a target completion rate."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np

from edge_bench.comparing import policies
from edge_bench.comparing.assignments import split_list
from edge_bench.running.cells import tally
from edge_bench.running.runner import Runner
from edge_bench.statistics import Estimate
from edge_env import InputError, Scenario
from edge_env.simulation.seeds import tuning_seeds

Key = TypeVar("Key")
Curve = dict[float, Estimate]
"""Completion by arrival rate."""
_PRECISION, _MOST_HALVINGS = 1.05, 11
_TASKS, _DEADLINES, _FEWEST_EPOCHS, _MOST_EPOCHS = 6000, 40, 150, 20_000
"""A world has this many tasks, and lasts this many deadlines, within those numbers of epochs."""
_SLOT_FACTORS = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 0.4, 0.63, 1, 1.6, 2.5, 4, 8, 16)
_FIRST_FACTORS = _SLOT_FACTORS[4:9]
_NOTABLE_GAIN = 0.1


class Capacity(NamedTuple):
    """In tasks/s. 0 means that no rate tried keeps the target; an end of the interval may be 0 or infinite."""

    rate: float
    low: float
    high: float


class Plan(NamedTuple):
    policy: str
    capacity: Capacity
    double_band: Capacity
    double_gpu: Capacity
    best_slot: float | None
    """None for a scheduler that has no slots."""
    at_best_slot: Capacity | None

    @property
    def bottleneck(self) -> str:
        band, gpu = (doubled.rate - self.capacity.rate for doubled in (self.double_band, self.double_gpu))
        if not max(band, gpu) > _NOTABLE_GAIN * self.capacity.rate:
            return "neither"
        return "band" if band > 2 * gpu else "GPU" if gpu > 2 * band else "both"


def plan(runner: Runner, scenario: Scenario, specs: Sequence[str], target: float, seeds: int) -> list[Plan]:
    """The slot is chosen on tuning worlds; every reported rate is measured on the evaluation worlds."""
    best = _best_slots(runner, scenario, [s for s in specs if split_list(s)[0] not in policies.CONTINUOUS], target)
    variants = {
        "as it is": scenario,
        "band": scenario.replace(band_hz=2 * scenario.band_hz),
        "GPU": scenario.replace(gpu_speed=2 * scenario.gpu_speed),
    }
    setups = {(spec, name): (variant, spec) for spec in specs for name, variant in variants.items()}
    found = capacities(runner, setups | {(spec, "slot"): (best[spec], spec) for spec in best}, target, range(seeds))
    return [
        Plan(
            spec,
            found[spec, "as it is"],
            found[spec, "band"],
            found[spec, "GPU"],
            best[spec].slot if spec in best else None,
            found.get((spec, "slot")),
        )
        for spec in specs
    ]


def _best_slots(runner: Runner, scenario: Scenario, specs: list[str], target: float) -> dict[str, Scenario]:
    """Tries some slots around the scenario's own, and goes on outwards while the outermost is the best."""
    worlds = tuning_seeds(2)
    slots = {}
    for factor in _SLOT_FACTORS:
        with suppress(InputError):  # past a limit
            slots[factor] = with_slots_scaled(scenario, factor)
    factors, best = list(slots), {}
    rates: dict[tuple[str, float], float] = {}
    untried = [(spec, factor) for spec in specs for factor in _FIRST_FACTORS if factor in slots]
    while untried:
        trials = {(spec, factor): (slots[factor], spec) for spec, factor in untried}
        rates |= {key: found.rate for key, found in capacities(runner, trials, target, worlds, intervals=False).items()}
        untried = []
        for spec in specs:
            rate, _, best[spec] = max((rate, f == 1, f) for (own, f), rate in rates.items() if own == spec)
            place = factors.index(best[spec])
            near = factors[max(place - 1, 0) : place + 2] if rate else factors  # A far one may be the first to work.
            untried += [(spec, factor) for factor in near if (spec, factor) not in rates]
    return {spec: slots[factor] for spec, factor in best.items()}


def flattery(scenario: Scenario, rate: float) -> float:
    """By what part a capacity of this rate may be too high, since a world's last tasks are served after its end."""
    seconds = _at_rate(scenario, rate).evaluation_epochs * scenario.period
    return scenario.longest_deadline / (min(seconds, len(scenario.requests) / rate) if scenario.trace else seconds)


def capacities(
    runner: Runner,
    setups: Mapping[Key, tuple[Scenario, str]],
    target: float,
    seeds: Sequence[int],
    intervals: bool = True,
) -> dict[Key, Capacity]:
    """The searches advance together, so that each round has work for every core."""
    curves: dict[Key, Curve] = {key: {} for key in setups}
    while rates := {key: r for key, (s, _) in setups.items() if (r := _next_rate(curves[key], s, target, intervals))}:
        points = {key: (_at_rate(setups[key][0], rate), setups[key][1]) for key, rate in rates.items()}
        for key, counts in tally(runner, points, seeds).items():
            curves[key][rates[key]] = counts.rate if counts.generated.any() else Estimate(0, 0, 1)
    return {key: Capacity(*(_crossing(curve, end, target) for end in range(3))) for key, curve in curves.items()}


def _next_rate(curve: Curve, scenario: Scenario, target: float, intervals: bool) -> float | None:
    """Halve or double until the target is bracketed, bisect, and then widen until its interval is bracketed too."""
    first = scenario.latency.fullest(scenario.compute_seconds) / scenario.period or 1 / scenario.period
    if not curve:
        return first
    lowest, highest = min(curve), max(curve)
    can_halve, can_double = lowest > first / 2**_MOST_HALVINGS, highest < first * 2**_MOST_HALVINGS
    kept = max((rate for rate, estimate in curve.items() if estimate.value >= target), default=None)
    if kept is None:
        return lowest / 2 if can_halve else None
    if kept == highest:
        return highest * 2 if can_double else None
    lost = min(rate for rate in curve if rate > kept)
    if lost > _PRECISION * kept:
        return float(f"{math.sqrt(kept * lost):.4g}")
    if not intervals:
        return None
    if all(estimate.low < target for estimate in curve.values()) and lowest > kept / 4:
        return lowest / 1.5
    return highest * 1.5 if curve[highest].high >= target and highest < 4 * kept else None


def _crossing(curve: Curve, end: int, target: float) -> float:
    """The highest rate at which the value (end 0), or an end of its interval, still meets the target."""
    rates = sorted(curve)
    kept = [place for place, rate in enumerate(rates) if curve[rate][end] >= target]
    if not kept or kept[-1] == len(rates) - 1:
        return math.inf if kept else 0.0
    last, beyond = rates[kept[-1] : kept[-1] + 2]
    return float(np.interp(target, [curve[beyond][end], curve[last][end]], [beyond, last]))


def _at_rate(scenario: Scenario, rate: float) -> Scenario:
    scaled = scenario.replace(arrival_rate=rate)
    if scenario.epochs or scenario.trace:
        return scaled
    seconds = max(_TASKS / rate, _DEADLINES * scenario.longest_deadline)
    return scaled.replace(epochs=int(np.clip(seconds / scenario.period, _FEWEST_EPOCHS, _MOST_EPOCHS)))


def with_slots_scaled(scenario: Scenario, factor: float) -> Scenario:
    """Its worlds keep their length in seconds."""
    if factor == 1:
        return scenario
    compute_slot = scenario.compute_slot and float(f"{scenario.compute_slot * factor:.3g}")
    epochs = scenario.epochs and math.ceil(scenario.epochs / factor)
    return scenario.replace(slot=float(f"{scenario.slot * factor:.3g}"), compute_slot=compute_slot, epochs=epochs)
