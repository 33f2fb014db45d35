"""An evaluation's table, as text that the terminal and the pages share."""

import math
from html import escape
from typing import Protocol

from edge_bench.comparing.policies import REFERENCE
from edge_bench.comparing.result import Result
from edge_bench.comparing.totals import PERCENTILES
from edge_bench.output import terminal
from edge_bench.output.encoding import printable
from edge_bench.statistics import Estimate
from edge_env import Scenario
from edge_env.scenarios.sizing import seconds_needed

HEADERS = (
    "policy",
    "completed %\n(95% interval)",
    f"vs {REFERENCE}\n(95% interval)",
    f"latency ms\n{'/'.join(f'p{level}' for level in PERCENTILES)}",
    "decision\nµs",
)
NOTHING = "-"


class Compared(Protocol):
    """What the table needs of an `Evaluation`, which prints itself with this module."""

    @property
    def scenario(self) -> Scenario: ...

    @property
    def seeds(self) -> int: ...

    @property
    def results(self) -> list[Result]: ...


def rows(evaluation: Compared) -> list[tuple[str, ...]]:
    """A row of cells under `HEADERS` for each policy."""
    return [_row(result, evaluation.seeds) for result in evaluation.results]


def _row(result: Result, seeds: int) -> tuple[str, ...]:
    difference = NOTHING
    if result.outcomes is not result.reference:
        difference = points(result.difference, "+", seeds)
    latency = NOTHING
    if result.percentiles:
        latency = "/".join(f"{1000 * seconds:.0f}" for seconds in result.percentiles)
    decision = NOTHING
    if result.decision_seconds is not None:
        decision = f"{1e6 * result.decision_seconds:.0f}"
    return (result.policy, points(result.completion, "", seeds), difference, latency, decision)


def as_text(evaluation: Compared) -> str:
    lines = [extent(evaluation), "", terminal.table_text(HEADERS, rows(evaluation)), *notes(evaluation)]
    return printable("\n".join(lines))


def as_html(evaluation: Compared) -> str:
    def line(tag: str, cells: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    lines = line("th", HEADERS) + "".join(line("td", row) for row in rows(evaluation))
    below = "".join(f"<p>{escape(note)}</p>" for note in notes(evaluation))
    return f"<table><caption>{extent(evaluation)}</caption>{lines}</table>{below}"


def extent(evaluation: Compared) -> str:
    """How much was played, such as "8 seeds of 2,000 epochs, 400,000 tasks"."""
    seeds = f"{evaluation.seeds} seeds"
    if evaluation.seeds == 1:
        seeds = "1 seed"
    epochs = evaluation.scenario.evaluation_epochs
    tasks = evaluation.results[0].totals.generated
    return f"{seeds} of {epochs:,} epochs, {tasks:,} tasks"


def notes(evaluation: Compared) -> list[str]:
    """The lines below the table: first on each policy, then on the whole."""
    lines = []
    for result in evaluation.results:
        if result.options:
            options = ", ".join(f"{key}={value}" for key, value in result.options.items())
            lines.append(f"{result.policy}: {options}")
        lines += result.totals.remarks_on(result.policy)
    if evaluation.results[0].reference is None:
        lines.append(f"No differences: {REFERENCE} stopped at its limit of nodes on this scenario.")
    lines += too_short(evaluation.scenario).values()
    if evaluation.seeds == 1:
        lines.append("An interval needs at least two seeds.")
    return lines


def too_short(scenario: Scenario) -> dict[str, str]:
    """What to say of each slow process that the worlds hold too little of."""
    harm = {"bursts": "rates may be far off and intervals too narrow", "deadlines": "draining the queue flatters rates"}
    seconds = scenario.evaluation_epochs * scenario.period
    log = ", and a log that lasts as long" * (scenario.trace is not None)
    return {
        name: f"The worlds are too short for the {name}, so {harm[name]}. "
        f"They need {math.ceil(needed / scenario.period):,} epochs{log}."
        for name, needed in seconds_needed(scenario, scenario.requests).items()
        if seconds * (1 + 1e-9) < needed
    }


def points(estimate: Estimate | None, sign: str, seeds: int) -> str:
    if estimate is None:
        return NOTHING
    value = f"{100 * estimate.value:{sign}.2f}"
    margin = max(estimate.high - estimate.value, estimate.value - estimate.low)
    return f"{value} ± {100 * margin:.2f}" if seeds > 1 else value
