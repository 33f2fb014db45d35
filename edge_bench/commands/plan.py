"""`edge-bench plan`"""

import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from edge_bench.commands.arguments import check_writable, scenario_of, write_json
from edge_bench.comparing import policies
from edge_bench.comparing.assignments import parse_assignments
from edge_bench.comparing.summary import too_short
from edge_bench.comparing.totals import Totals
from edge_bench.deployment.planning import Capacity, Plan, flattery, plan, with_slots_scaled, worlds_at
from edge_bench.output import terminal
from edge_bench.running.runner import open_runner
from edge_env import InputError, Scenario
from edge_env.scenarios.contents import changes_with_the_slot

FORMAT = 1
_DEFAULT = ("tree-search", "best-shelf", "static-batch")
_NOTABLE_FLATTERY = 0.05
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


def main(arguments: Namespace) -> None:
    if not 0 < arguments.target < 1:
        raise InputError(f"--target is a fraction between 0 and 1, such as 0.99, not {arguments.target}.")
    if arguments.seeds < 2:
        raise InputError("--seeds must be 2 or more, since the answer comes with an interval.")
    scenario, notes = _scenario_and_its_load(arguments)
    specs = list(dict.fromkeys(arguments.policy or _DEFAULT))
    check_writable(arguments.json)
    for spec in specs:
        policies.check(spec, scenario)
    with (
        terminal.status() as announce,
        open_runner(
            arguments.out, arguments.jobs, arguments.cluster, lambda n: announce(f"{n:,} cells done")
        ) as runner,
    ):
        keeps_margin = "margin" in parse_assignments(arguments.set)
        plans = plan(runner, scenario, specs, arguments.target, arguments.seeds, keeps_margin)

    notes += [
        *_on_the_model(plans, scenario),
        *_on_the_causes(plans),
        *_on_the_worlds(plans),
        *_on_flattery(plans, scenario),
    ]
    try:
        if arguments.json:
            saved = {"format": FORMAT, "scenario": scenario.model_dump(mode="json"), "target": arguments.target}
            results = list(map(_to_dict, plans))
            write_json(arguments.json, saved | {"results": results, "notes": [*scenario.notices, *notes]})
    finally:
        target = f"{100 * arguments.target:g}%"
        print(f"The highest arrival_rate that completes {target} of tasks, over {arguments.seeds} seeds:\n")
        terminal.print_table(_HEADERS, map(_row, plans), text_columns=2)
        print("", *notes, sep="\n")


def _scenario_and_its_load(arguments: Namespace) -> tuple[Scenario, list[str]]:
    try:
        scenario = scenario_of(arguments)
    except InputError:  # The search sets the rate, so a log's unit need not be known. Any other mistake recurs.
        return scenario_of(arguments, arrival_rate=Scenario().arrival_rate), []
    load = _rate(scenario.arrival_rate or scenario.mean_rate)
    return scenario, [f"For comparison, the scenario as given has {load} tasks/s."]


def _on_the_model(plans: list[Plan], scenario: Scenario) -> Iterator[str]:
    for each in plans:
        if each.margin is not None:
            yield f"{each.policy}: these rates are with margin={each.margin:g}, the best against this compute_jitter."
    if any(each.best_slot for each in plans) and changes_with_the_slot(scenario, scenario.requests):
        way_out = "Give the channel log times" if scenario.snr_log is not None else "Set coherence_seconds"
        yield (
            "The advice on slots rests on a channel that is drawn anew in every slot, which favours short ones. "
            f"{way_out}{'' if scenario.slot_overhead else ', and set slot_overhead'}."
        )
    rates = [each.capacity.rate for each in plans if 0 < each.capacity.rate < math.inf] or [scenario.mean_rate]
    if caveat := too_short(worlds_at(scenario, rates[0])).get("bursts"):
        yield caveat + " Without --epochs, plan sizes them itself." * bool(scenario.epochs)


def _on_the_causes(plans: list[Plan]) -> Iterator[str]:
    """Explain those words in the table that name no hardware."""
    unexplained = [each for each in plans if each.bottleneck != "queue"]
    if any(not each.capacity.rate for each in unexplained):
        yield "none: even at the lightest load tried, poor channels or short deadlines lose too many tasks."
    if any(each.capacity.rate and each.bottleneck == "neither" for each in unexplained):
        yield "neither: doubling the band or the GPU alone gains under 10%. Look at the slot, deadlines and bursts."
    if any(each.bottleneck == "queue" for each in plans):
        yield "queue: most of the lost tasks found no room. Raise capacity, and train an agent with that capacity."


def _on_the_worlds(plans: list[Plan]) -> Iterator[str]:
    """Each policy's notes, once, and the overflow and late tasks just past each of its rates."""
    for each in plans:
        all_misses = sum((miss.totals for miss in each.misses.values()), Totals())
        yield from Totals(notes=all_misses.notes).remarks_on(each.policy)
        for field, (rate, totals) in each.misses.items():
            lost = totals.generated - totals.completed
            subject = f"{each.policy} {_SETUPS[field]}, at {_rate(rate)} tasks/s, loses {lost:,}"
            yield from replace(totals, notes=()).remarks_on(subject)


def _on_flattery(plans: list[Plan], scenario: Scenario) -> Iterator[str]:
    """Warn if the worlds are so short that draining the queue raises a rate notably."""
    measured = []
    for each in plans:
        for capacity in (each.capacity, each.double_band, each.double_gpu):
            measured.append((scenario, capacity.rate))
        if each.best_slot and each.at_best_slot:
            with_best_slot = with_slots_scaled(scenario, each.best_slot / scenario.slot)
            measured.append((with_best_slot, each.at_best_slot.rate))
    most = max((flattery(setup, rate) for setup, rate in measured if 0 < rate < math.inf), default=0)
    if most > _NOTABLE_FLATTERY:
        way_out = "Use more --epochs"
        if scenario.trace:
            way_out = "Use a longer log, and no --epochs"
        yield f"The worlds are short, so a rate may be up to {most:.0%} too high. {way_out}."


def _rate(rate: float) -> str:
    return "none" if not rate else "?" if math.isinf(rate) else f"{rate:.3g}" if rate < 100 else f"{rate:,.0f}"


def _row(each: Plan) -> list[str]:
    rate, low, high = each.capacity
    interval = f" ({_rate(low) if low else 0} to {_rate(high)})" if rate else ""
    slot = [f"{each.best_slot:g}", _rate(each.at_best_slot.rate)] if each.at_best_slot else ["-", "-"]
    return [
        each.policy,
        each.bottleneck,
        _rate(rate) + interval,
        _rate(each.double_band.rate),
        _rate(each.double_gpu.rate),
        *slot,
    ]


def _to_dict(each: Plan) -> dict[str, Any]:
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
    """JSON has no infinity."""
    if math.isinf(rate):
        return None
    return rate
