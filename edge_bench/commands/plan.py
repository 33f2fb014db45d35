"""`edge-bench plan`: find the highest load that a deployment holds, and what limits it."""

import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from edge_bench.commands.arguments import check_writable, runner_with_status, scenario_of, write_json
from edge_bench.comparing import policies
from edge_bench.comparing.assignments import parse_assignments
from edge_bench.comparing.summary import NOTHING, too_short
from edge_bench.comparing.totals import Totals
from edge_bench.deployment.own_worlds import check_load_can_be_scaled, has_fading, why_slots_cannot_be_compared
from edge_bench.deployment.planning import Capacity, Plan, flattery, plan, with_slots_scaled, worlds_at
from edge_bench.output import terminal
from edge_env import InputError, Scenario
from edge_env.scenarios.contents import changes_with_the_slot

FORMAT = 1
"""The version of what `--json` writes."""
_DEFAULT = ("tree-search", "best-shelf", "static-batch")
"""The policies to plan for, unless others are given."""
_NOTABLE_FLATTERY = 0.05
"""A note warns if short worlds may have raised a rate by more than this fraction of it."""
_NOTABLE_LOAD_GAP = 0.05
"""A note gives a world function's real load if that differs from `arrival_rate` by more than this fraction."""
_HEADERS = (
    "policy",
    "bottleneck",
    "tasks/s\n(95% interval)",
    "twice the\nband",
    "twice the\nGPU",
    "best\nslot s",
    "at that\nslot",
)
_SETUPS = {
    "capacity": "as it is",
    "double_band": "with twice the band",
    "double_gpu": "with twice the GPU",
    "at_best_slot": "at the best slot",
}
"""How a note speaks of each of a plan's capacities."""


def main(arguments: Namespace) -> None:
    """Search for each policy's highest load, write any `--json`, and print the table even if writing fails.

    Args:
        arguments: The parsed command line.
    """
    if not 0 < arguments.target < 1:
        raise InputError(f"--target is a fraction between 0 and 1, such as 0.99, not {arguments.target}.")
    if arguments.seeds < 2:
        raise InputError("--seeds must be 2 or more, since the answer comes with an interval.")
    scenario, notes = _scenario_and_its_load(arguments)
    specs = list(dict.fromkeys(arguments.policy or _DEFAULT))
    check_writable(arguments.json)
    check_load_can_be_scaled(scenario)  # Before --out is made.
    for spec in specs:
        policies.check(spec, scenario)

    with runner_with_status(arguments) as runner:
        keeps_margin = "margin" in parse_assignments(arguments.set)
        plans = plan(runner, scenario, specs, arguments.target, arguments.seeds, keeps_margin)

    notes += _on_the_load(plans, scenario)
    notes += _on_the_margins(plans)
    notes += _on_the_slots(plans, scenario)
    notes += _on_the_bursts(plans, scenario)
    notes += _on_the_causes(plans, scenario)
    notes += _on_the_worlds(plans)
    notes += _on_flattery(plans, scenario)
    try:
        if arguments.json:
            write_json(arguments.json, _answers(scenario, arguments.target, plans, notes))
    finally:
        target = f"{100 * arguments.target:g}%"
        print(f"The highest arrival_rate that completes {target} of tasks, over {arguments.seeds} seeds:\n")
        terminal.print_table(_HEADERS, map(_row, plans), text_columns=2)
        print("", *notes, sep="\n")


def _scenario_and_its_load(arguments: Namespace) -> tuple[Scenario, list[str]]:
    """The scenario, and a note that gives its own load if that is known."""
    try:
        scenario = scenario_of(arguments)
    except InputError:  # The search sets the rate, so a log's unit need not be known. Any other mistake recurs.
        return scenario_of(arguments, arrival_rate=Scenario().arrival_rate), []
    load = _rate(scenario.arrival_rate or scenario.mean_rate)
    if scenario.world is not None:  # Its function may bring another load than the key says.
        return scenario, [f"For comparison, the scenario as given has arrival_rate={load}."]
    return scenario, [f"For comparison, the scenario as given has {load} tasks/s."]


def _on_the_load(plans: list[Plan], scenario: Scenario) -> Iterator[str]:
    """Give the real load at each capacity, where a world function does not bring what `arrival_rate` says."""
    if scenario.world is None:
        return
    for each in plans:
        rate = each.capacity.rate
        if not _is_measured(rate):
            continue
        load = worlds_at(scenario, rate).mean_rate
        if abs(load / rate - 1) > _NOTABLE_LOAD_GAP:
            real_load = f"At {_rate(rate)}, a world has {_rate(load)} tasks/s."
            yield f"{each.policy}: the rates are values of arrival_rate. {real_load}"


def _on_the_margins(plans: list[Plan]) -> Iterator[str]:
    """Name the margin that the search chose for each policy."""
    for each in plans:
        if each.margin is not None:
            yield f"{each.policy}: these rates are with margin={each.margin:g}, the best against this compute_jitter."


def _on_the_slots(plans: list[Plan], scenario: Scenario) -> Iterator[str]:
    """Say why there is no advice on slots, or warn if the channel's model favours short ones."""
    if reason := why_slots_cannot_be_compared(scenario):
        yield f"No best slot was searched for, since {reason}. Write it in seconds, with scenario.period."
    gives_advice = any(each.best_slot for each in plans)
    if not gives_advice or not has_fading(scenario) or not changes_with_the_slot(scenario, scenario.requests):
        return
    way_out = "Set coherence_seconds"
    if scenario.snr_log is not None:
        way_out = "Give the channel log times"
    if not scenario.slot_overhead:
        way_out += ", and set slot_overhead"
    yield (
        f"The advice on slots rests on a channel that is drawn anew in every slot, which favours short ones. {way_out}."
    )


def _on_the_bursts(plans: list[Plan], scenario: Scenario) -> Iterator[str]:
    """Warn if the worlds, at the first capacity that was found, hold too few bursts."""
    found = (each.capacity.rate for each in plans if _is_measured(each.capacity.rate))
    rate = next(found, scenario.mean_rate)
    if caveat := too_short(worlds_at(scenario, rate)).get("bursts"):
        if scenario.epochs and scenario.world is None:
            caveat += " Without --epochs, plan sizes them itself."
        yield caveat


def _on_the_causes(plans: list[Plan], scenario: Scenario) -> Iterator[str]:
    """Explain the table's "none", "neither" and "queue", if it has them."""
    unexplained = [each for each in plans if each.bottleneck != "queue"]
    if any(not each.capacity.rate for each in unexplained):
        causes = "poor channels or short deadlines"
        if scenario.world is not None:
            causes = "poor channels, short deadlines or the world function's own outages and tasks"
        yield f"none: even at the lightest load tried, {causes} lose too many tasks."
    if any(each.capacity.rate and each.bottleneck == "neither" for each in unexplained):
        yield "neither: doubling the band or the GPU alone gains under 10%. Look at the slot, deadlines and bursts."
    if any(each.bottleneck == "queue" for each in plans):
        yield "queue: most of the lost tasks found no room. Raise capacity, and train an agent with that capacity."


def _on_the_worlds(plans: list[Plan]) -> Iterator[str]:
    """Give each policy's notes, and its overflow and late tasks at the first rate past each of its capacities."""
    for each in plans:
        all_misses = sum((miss.totals for miss in each.misses.values()), Totals())
        yield from Totals(notes=all_misses.notes).remarks_on(each.policy)
        for field, (rate, totals) in each.misses.items():
            lost = totals.generated - totals.completed
            subject = f"{each.policy} {_SETUPS[field]}, at {_rate(rate)} tasks/s, loses {lost:,}"
            yield from replace(totals, notes=()).remarks_on(subject)


def _on_flattery(plans: list[Plan], scenario: Scenario) -> Iterator[str]:
    """Warn if a rate may be notably too high, since short worlds serve many tasks after arrivals have ended."""
    measured = []
    for each in plans:
        for capacity in (each.capacity, each.double_band, each.double_gpu):
            measured.append((scenario, capacity.rate))
        if each.best_slot and each.at_best_slot:
            with_best_slot = with_slots_scaled(scenario, each.best_slot / scenario.slot)
            measured.append((with_best_slot, each.at_best_slot.rate))
    most = max((flattery(setup, rate) for setup, rate in measured if _is_measured(rate)), default=0)
    if most > _NOTABLE_FLATTERY:
        way_out = "Use more --epochs"
        if scenario.trace:
            way_out = "Use a longer log, and play all of it"
        yield f"The worlds are short, so a rate may be up to {most:.0%} too high. {way_out}."


def _is_measured(rate: float) -> bool:
    """Whether the search found a capacity: it is 0 if no rate kept the target, and infinite if every rate did."""
    return 0 < rate < math.inf


def _rate(rate: float) -> str:
    """Write a rate in tasks/s, to about three digits."""
    if not rate:
        return "none"
    if math.isinf(rate):
        return "?"
    if rate < 100:
        return f"{rate:.3g}"
    return f"{rate:,.0f}"


def _rate_with_interval(capacity: Capacity) -> str:
    if not capacity.rate:
        return _rate(capacity.rate)
    low = _rate(capacity.low) if capacity.low else "0"
    return f"{_rate(capacity.rate)} ({low} to {_rate(capacity.high)})"


def _row(each: Plan) -> list[str]:
    """A policy's cells under `_HEADERS`."""
    best_slot = NOTHING
    rate_at_best_slot = NOTHING
    if each.at_best_slot:
        best_slot = f"{each.best_slot:g}"
        rate_at_best_slot = _rate(each.at_best_slot.rate)
    return [
        each.policy,
        each.bottleneck,
        _rate_with_interval(each.capacity),
        _rate(each.double_band.rate),
        _rate(each.double_gpu.rate),
        best_slot,
        rate_at_best_slot,
    ]


def _answers(scenario: Scenario, target: float, plans: list[Plan], notes: list[str]) -> dict[str, Any]:
    """What `--json` writes."""
    return {
        "format": FORMAT,
        "scenario": scenario.model_dump(mode="json"),
        "target": target,
        "results": [_to_dict(each) for each in plans],
        "notes": [*scenario.notices, *notes],
    }


def _to_dict(each: Plan) -> dict[str, Any]:
    """One policy's plan as plain data."""
    fields = each._asdict()
    for name, value in fields.items():
        if isinstance(value, Capacity):
            fields[name] = {"arrival_rate": _finite(value.rate), "ci95": [_finite(value.low), _finite(value.high)]}
    fields["misses"] = {
        name: {"arrival_rate": miss.arrival_rate, **miss.totals.to_dict()} for name, miss in each.misses.items()
    }
    fields["bottleneck"] = each.bottleneck
    return fields


def _finite(rate: float) -> float | None:
    """The rate, or None for infinity, which JSON does not have."""
    if math.isinf(rate):
        return None
    return rate
