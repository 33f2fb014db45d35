"""How much load a deployment holds: the highest arrival rate that keeps a target completion rate."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from edge_bench import policies
from edge_bench.assignments import split_list
from edge_bench.running.cells import tally
from edge_bench.running.runner import Runner
from edge_bench.statistics import Estimate
from edge_env import Scenario
from edge_env.seeds import derive_seed

Key = TypeVar("Key")
Curve = dict[float, Estimate]
"""Completion by arrival rate."""
_PRECISION, _MOST_HALVINGS = 1.05, 11
_TASKS, _FEWEST_EPOCHS, _MOST_EPOCHS = 6000, 150, 20_000
_SLOT_FACTORS = (1 / 8, 1 / 4, 0.4, 0.63, 1, 1.6)
_NOTABLE = 1.1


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
        band, gpu = self.double_band.rate, self.double_gpu.rate
        if max(band, gpu) <= _NOTABLE * self.capacity.rate:
            return "neither"
        return "band" if band > _NOTABLE * gpu else "GPU" if gpu > _NOTABLE * band else "both"


def plan(runner: Runner, scenario: Scenario, specs: Sequence[str], target: float, seeds: int) -> list[Plan]:
    """The slot is chosen on tuning worlds; every reported rate is measured on the evaluation worlds."""
    slotted = [spec for spec in specs if split_list(spec)[0] not in policies.CONTINUOUS]
    slots = [_with_slots_scaled(scenario, factor) for factor in _SLOT_FACTORS]
    trials = {(spec, s.slot): (s, spec) for spec in slotted for s in slots}
    tried = capacities(runner, trials, target, [derive_seed("tuning", 0, world) for world in range(2)])
    variants = {
        "as it is": scenario,
        "band": scenario.replace(band_hz=2 * scenario.band_hz),
        "GPU": scenario.replace(gpu_speed=2 * scenario.gpu_speed),
    }
    best = {spec: max(slots, key=lambda s, spec=spec: (tried[spec, s.slot].rate, s == scenario)) for spec in slotted}  # type: ignore[misc]
    setups = {(spec, name): (variant, spec) for spec in specs for name, variant in variants.items()}
    found = capacities(runner, setups | {(spec, "slot"): (best[spec], spec) for spec in best}, target, range(seeds))
    best_slots = {spec: chosen.slot for spec, chosen in best.items()}
    return [
        Plan(
            spec,
            found[spec, "as it is"],
            found[spec, "band"],
            found[spec, "GPU"],
            best_slots.get(spec),
            found.get((spec, "slot")),
        )
        for spec in specs
    ]


def capacities(
    runner: Runner, setups: Mapping[Key, tuple[Scenario, str]], target: float, seeds: Sequence[int]
) -> dict[Key, Capacity]:
    """The searches advance together, so that each round has work for every core."""
    curves: dict[Key, Curve] = {key: {} for key in setups}
    while rates := {key: r for key, (s, _) in setups.items() if (r := _next_rate(curves[key], s, target))}:
        points = {key: (_at_rate(setups[key][0], rate), setups[key][1]) for key, rate in rates.items()}
        for key, counts in tally(runner, points, seeds).items():
            curves[key][rates[key]] = counts.rate if counts.generated.any() else Estimate(0, 0, 1)
    return {key: Capacity(*(_crossing(curve, end, target) for end in range(3))) for key, curve in curves.items()}


def _next_rate(curve: Curve, scenario: Scenario, target: float) -> float | None:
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
    return scaled.replace(epochs=int(np.clip(_TASKS / rate / scenario.period, _FEWEST_EPOCHS, _MOST_EPOCHS)))


def _with_slots_scaled(scenario: Scenario, factor: float) -> Scenario:
    if factor == 1:
        return scenario
    compute_slot = scenario.compute_slot and float(f"{scenario.compute_slot * factor:.3g}")
    return scenario.replace(slot=float(f"{scenario.slot * factor:.3g}"), compute_slot=compute_slot)
