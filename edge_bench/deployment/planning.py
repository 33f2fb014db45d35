"""How much load a deployment holds: the highest arrival rate that keeps a target completion rate."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np

from edge_bench.comparing import policies
from edge_bench.comparing.assignments import split_list
from edge_bench.comparing.totals import Totals
from edge_bench.running.cells import Tally, tally
from edge_bench.running.runner import Runner
from edge_bench.statistics import Estimate, ratio
from edge_env import InputError, Scenario
from edge_env.scenarios.sizing import seconds_needed
from edge_env.worlds.seeds import tuning_seeds

Key = TypeVar("Key")
Curve = dict[float, Estimate]
"""Completion by arrival rate."""
_PRECISION, _MOST_HALVINGS = 1.05, 11
_TASKS, _DEADLINES, _FEWEST_EPOCHS, _MOST_EPOCHS = 6000, 40, 150, 20_000
"""A world has this many tasks, and lasts this many deadlines, within those numbers of epochs."""
_SLOT_FACTORS = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 0.4, 0.63, 1, 1.6, 2.5, 4, 8, 16)
_FIRST_FACTORS = _SLOT_FACTORS[4:9]
_NOTABLE_GAIN = 0.1
_SIGMAS = (0, 0.5, 1, 1.5, 2, 3)
"""The margins to try, in standard deviations of the jitter."""
_LONGEST_STAY = 15
"""In deadlines. By then a queue has long settled to a new rate."""


class Capacity(NamedTuple):
    """In tasks/s. 0 means that no rate tried keeps the target; an end of the interval may be 0 or infinite."""

    rate: float
    low: float
    high: float


class Miss(NamedTuple):
    """The worlds just past a capacity, which show what limits it.

    They are those of the next rate tried, or of the highest if every rate kept the target.
    """

    arrival_rate: float
    totals: Totals

    @property
    def is_overflow(self) -> bool:
        """Whether most of the lost tasks found no room in the queue."""
        return self.totals.overflowed > self.totals.expired


class _Finding(NamedTuple):
    capacity: Capacity
    miss: Miss


class Plan(NamedTuple):
    """How much load one policy holds: as the scenario is, with more hardware, and at its best slot."""

    policy: str
    capacity: Capacity
    double_band: Capacity
    double_gpu: Capacity
    best_slot: float | None
    """None for a scheduler that has no slots."""
    at_best_slot: Capacity | None
    margin: float | None = None
    """The one that all its rates were measured with, if it was chosen."""
    misses: Mapping[str, Miss] = {}
    """For each of the capacities above, by the name of its field."""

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
        keeps_margin: Whether to keep the scenario's margin even if it is 0 and there is jitter.

    Returns:
        A plan for each policy, in order.
    """
    stepped = [spec for spec in specs if split_list(spec)[0] not in policies.CONTINUOUS]
    margins = {}
    if scenario.compute_jitter and not (keeps_margin or scenario.margin):
        margins = _best_margins(runner, scenario, stepped, target)
    with_margin = {spec: scenario.replace(margin=margins.get(spec, scenario.margin)) for spec in specs}
    with_best_slot = _best_slots(runner, {spec: with_margin[spec] for spec in stepped}, target)

    setups = {}
    for spec, given in with_margin.items():
        setups[spec, "capacity"] = (given, spec)
        setups[spec, "double_band"] = (doubled(given, "band_hz"), spec)
        setups[spec, "double_gpu"] = (doubled(given, "gpu_speed"), spec)
        if spec in with_best_slot:
            setups[spec, "at_best_slot"] = (with_best_slot[spec], spec)
    findings = _search(runner, setups, target, range(seeds), intervals=True)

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
    """On every server."""
    own = {f"servers.{n}.{key}": getattr(server, key) for n, server in enumerate(scenario.servers or ())}
    return scenario.replace(
        **{name: 2 * value for name, value in (own | {key: getattr(scenario, key)}).items() if value}
    )


def _best_margins(runner: Runner, scenario: Scenario, specs: list[str], target: float) -> dict[str, float]:
    margins = [round(min(math.expm1(sigmas * scenario.compute_jitter), 1000), 3) for sigmas in _SIGMAS]
    trials = {(spec, margin): (scenario.replace(margin=margin), spec) for spec in specs for margin in margins}
    found = capacities(runner, trials, target, tuning_seeds(2), intervals=False)
    return {spec: max(margins, key=lambda margin: found[spec, margin].rate) for spec in specs}


def _best_slots(runner: Runner, scenarios: dict[str, Scenario], target: float) -> dict[str, Scenario]:
    """Tries some slots around each policy's own, and goes on outwards while the outermost is the best."""
    worlds, specs = tuning_seeds(2), list(scenarios)
    slots = {}
    for factor in _SLOT_FACTORS:
        with suppress(InputError):  # past a limit
            slots[factor] = {spec: with_slots_scaled(scenario, factor) for spec, scenario in scenarios.items()}
    factors, best = list(slots), {}
    rates: dict[tuple[str, float], float] = {}
    untried = [(spec, factor) for spec in specs for factor in _FIRST_FACTORS if factor in slots]
    while untried:
        trials = {(spec, factor): (slots[factor][spec], spec) for spec, factor in untried}
        rates |= {key: found.rate for key, found in capacities(runner, trials, target, worlds, intervals=False).items()}
        untried = []
        for spec in specs:
            rate, _, best[spec] = max((rate, f == 1, f) for (own, f), rate in rates.items() if own == spec)
            place = factors.index(best[spec])
            near = factors[max(place - 1, 0) : place + 2] if rate else factors  # A far one may be the first to work.
            untried += [(spec, factor) for factor in near if (spec, factor) not in rates]
    return {spec: slots[factor][spec] for spec, factor in best.items()}


def flattery(scenario: Scenario, rate: float) -> float:
    """By what part a capacity of this rate may be too high, since a world's last tasks are served after its end."""
    seconds = worlds_at(scenario, rate).evaluation_epochs * scenario.period
    return scenario.longest_deadline / (min(seconds, len(scenario.requests) / rate) if scenario.trace else seconds)


def capacities(
    runner: Runner,
    setups: Mapping[Key, tuple[Scenario, str]],
    target: float,
    seeds: Sequence[int],
    intervals: bool = True,
) -> dict[Key, Capacity]:
    """For each scenario and policy, the highest arrival rate that keeps the target."""
    findings = _search(runner, setups, target, seeds, intervals)
    return {key: finding.capacity for key, finding in findings.items()}


def _search(
    runner: Runner, setups: Mapping[Key, tuple[Scenario, str]], target: float, seeds: Sequence[int], intervals: bool
) -> dict[Key, _Finding]:
    """The searches advance together, so that each round has work for every core."""
    curves: dict[Key, Curve] = {key: {} for key in setups}
    totals: dict[Key, dict[float, Totals]] = {key: {} for key in setups}
    while True:
        rates = {}
        for key, (scenario, _) in setups.items():
            if rate := _next_rate(curves[key], scenario, target, intervals):
                rates[key] = rate
        if not rates:
            return {key: _finding(curves[key], totals[key], target) for key in setups}
        for key, parts in _play_parts(runner, setups, rates, seeds).items():
            curves[key][rates[key]] = _weighted_completion(parts)
            totals[key][rates[key]] = sum((counts.totals for counts, _ in parts), Totals())


def _play_parts(
    runner: Runner, setups: Mapping[Key, tuple[Scenario, str]], rates: Mapping[Key, float], seeds: Sequence[int]
) -> dict[Key, list[tuple[Tally, float]]]:
    """Play each setup at its rate. Returns the counts and the weight of each of its `_parts`."""
    points = {}
    weights = {}
    for key, rate in rates.items():
        scenario, spec = setups[key]
        for number, (part, weight) in enumerate(_parts(scenario, rate)):
            points[key, number] = (part, spec)
            weights[key, number] = weight
    played: dict[Key, list[tuple[Tally, float]]] = {key: [] for key in rates}
    for (key, number), counts in tally(runner, points, seeds).items():
        played[key].append((counts, weights[key, number]))
    return played


def _weighted_completion(parts: list[tuple[Tally, float]]) -> Estimate:
    completed = sum(weight * counts.completed for counts, weight in parts)
    generated = sum(weight * counts.generated for counts, weight in parts)
    if not np.any(generated):
        return Estimate(0, 0, 1)
    return ratio(completed, generated)


def _finding(curve: Curve, totals: dict[float, Totals], target: float) -> _Finding:
    """What a finished search shows. `totals` are those of each rate on the curve."""
    capacity = Capacity(*(_crossing(curve, end, target) for end in range(3)))
    missed = min((rate for rate in curve if rate > capacity.rate), default=max(curve))
    return _Finding(capacity, Miss(missed, totals[missed]))


def _next_rate(curve: Curve, scenario: Scenario, target: float, intervals: bool) -> float | None:
    """Halve or double until the target is bracketed, bisect, and then widen until its interval is bracketed too."""
    first = (sum(own.fullest(scenario.compute_seconds) for own in scenario.latencies) or 1) / scenario.period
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


def _parts(scenario: Scenario, rate: float) -> list[tuple[Scenario, float]]:
    """Worlds that together stand for the scenario at this rate, each with the weight of its counts.

    Long bursts and calms would need endless worlds. So they are cut short, and a steady world stands for the rest.
    """
    longest = _LONGEST_STAY * max(scenario.longest_deadline, scenario.period)
    if (
        scenario.epochs
        or scenario.trace is not None
        or not scenario.is_bursty
        or max(scenario.burst_seconds) <= longest
    ):
        return [(_at_rate(scenario, rate), 1.0)]
    short = np.minimum(scenario.burst_seconds, longest)
    parts = [(_at_rate(scenario.replace(burst_seconds=short), rate), short.sum())]
    for factor, rest in zip(scenario.burst_factors, scenario.burst_seconds - short, strict=True):
        parts += [(_at_rate(scenario.replace(burst_factors=(1, 1)), factor * rate), rest)] if factor and rest else []
    return [(part, seconds / part.evaluation_epochs) for part, seconds in parts]


def worlds_at(scenario: Scenario, rate: float) -> Scenario:
    """Those that hold its bursts, if it has any."""
    return _parts(scenario, rate)[0][0]


def _at_rate(scenario: Scenario, rate: float) -> Scenario:
    scaled = scenario.replace(arrival_rate=rate)
    if scenario.epochs or scenario.trace is not None:
        return scaled
    needed = seconds_needed(scenario, scenario.requests).values()
    seconds = max(_TASKS / rate, _DEADLINES * scenario.longest_deadline, *needed)
    return scaled.replace(epochs=int(np.clip(math.ceil(seconds / scenario.period), _FEWEST_EPOCHS, _MOST_EPOCHS)))


def with_slots_scaled(scenario: Scenario, factor: float) -> Scenario:
    """Its worlds keep their length in seconds, and its channels the pace at which they fade."""
    if factor == 1:
        return scenario
    if 0 < scenario.fading_correlation < 1:
        scenario = scenario.replace(coherence_seconds=-scenario.period / math.log(scenario.fading_correlation))
    compute_slot = scenario.compute_slot and float(f"{scenario.compute_slot * factor:.3g}")
    epochs = scenario.epochs and math.ceil(scenario.epochs / factor)
    return scenario.replace(slot=float(f"{scenario.slot * factor:.3g}"), compute_slot=compute_slot, epochs=epochs)
