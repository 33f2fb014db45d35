"""`edge-bench plan`"""

import json
import math
from argparse import Namespace
from typing import Any

from edge_bench import policies, terminal
from edge_bench.arguments import check_writable, scenario_of
from edge_bench.planning import Capacity, Plan, plan
from edge_bench.running.runner import open_runner
from edge_env import InputError
from edge_env.files import write_atomically

FORMAT = 1
_DEFAULT = ("tree-search", "best-shelf", "static-batch")
_HEADERS = (
    "policy",
    "bottleneck",
    "tasks/s\n(95% interval)",
    "twice the\nband",
    "twice the\nGPU",
    "best\nslot s",
    "at that\nslot",
)


def main(arguments: Namespace) -> None:
    if not 0 < arguments.target < 1:
        raise InputError(f"--target is a fraction between 0 and 1, such as 0.99, not {arguments.target}.")
    if arguments.seeds < 2:
        raise InputError("--seeds must be 2 or more, since the answer comes with an interval.")
    scenario, specs = scenario_of(arguments), list(dict.fromkeys(arguments.policy or _DEFAULT))
    check_writable(arguments.json)
    for spec in specs:
        policies.check(spec, scenario)
    with (
        terminal.status() as announce,
        open_runner(
            arguments.out, arguments.jobs, arguments.cluster, lambda n: announce(f"{n:,} cells done")
        ) as runner,
    ):
        plans = plan(runner, scenario, specs, arguments.target, arguments.seeds)

    print(
        f"The highest arrival_rate that completes {100 * arguments.target:g}% of tasks, over {arguments.seeds} seeds:\n"
    )
    terminal.print_table(_HEADERS, map(_row, plans), text_columns=2)
    if any(not each.capacity.rate for each in plans):
        print("\nnone: even at the lightest load tried, poor channels or short deadlines lose too many tasks.")
    if arguments.json:
        saved = {"format": FORMAT, "scenario": scenario.model_dump(mode="json"), "target": arguments.target}
        write_atomically(arguments.json, json.dumps(saved | {"results": list(map(_to_dict, plans))}, indent=2) + "\n")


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
    def plain(value: Any) -> Any:
        if not isinstance(value, Capacity):
            return value
        rate, *interval = (None if math.isinf(end) else end for end in value)
        return {"arrival_rate": rate, "ci95": interval}

    return {name: plain(value) for name, value in each._asdict().items()} | {"bottleneck": each.bottleneck}
