"""An evaluation's table, as text that the terminal and the pages share."""

from __future__ import annotations

import math
from html import escape
from typing import TYPE_CHECKING

from edge_bench.comparing.policies import REFERENCE
from edge_bench.output import terminal
from edge_bench.output.encoding import printable
from edge_bench.statistics import Estimate
from edge_env import Scenario
from edge_env.scenarios.sizing import seconds_needed

if TYPE_CHECKING:
    from edge_bench.comparing.evaluation import Evaluation, Result

PERCENTILES = (50, 95, 99)
HEADERS = (
    "policy",
    "completed %\n(95% interval)",
    f"vs {REFERENCE}\n(95% interval)",
    f"latency ms\n{'/'.join(f'p{level}' for level in PERCENTILES)}",
    "decision\nµs",
)
NOTHING = "-"


def rows(evaluation: Evaluation) -> list[tuple[str, ...]]:
    return [
        (
            result.policy,
            points(result.completion, "", evaluation.seeds),
            NOTHING if result.outcomes is result.reference else points(result.difference, "+", evaluation.seeds),
            "/".join(f"{1000 * seconds:.0f}" for seconds in result.percentiles or ()) or NOTHING,
            NOTHING if result.decision_seconds is None else f"{1e6 * result.decision_seconds:.0f}",
        )
        for result in evaluation.results
    ]


def as_text(evaluation: Evaluation) -> str:
    lines = [extent(evaluation), "", terminal.table_text(HEADERS, rows(evaluation)), *notes(evaluation)]
    return printable("\n".join(lines))


def as_html(evaluation: Evaluation) -> str:
    def line(tag: str, cells: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    lines = line("th", HEADERS) + "".join(line("td", row) for row in rows(evaluation))
    below = "".join(f"<p>{escape(note)}</p>" for note in notes(evaluation))
    return f"<table><caption>{extent(evaluation)}</caption>{lines}</table>{below}"


def extent(evaluation: Evaluation) -> str:
    seeds, epochs = evaluation.seeds, evaluation.scenario.evaluation_epochs
    tasks = evaluation.results[0].counts("generated").sum()
    return f"{seeds} seed{'s' * (seeds > 1)} of {epochs:,} epochs, {tasks:,} tasks"


def notes(evaluation: Evaluation) -> list[str]:
    found = [note for result in evaluation.results for note in _notes_on(result)]
    if evaluation.results[0].reference is None:
        found.append(f"No differences: {REFERENCE} stopped at its limit of nodes on this scenario.")
    found += too_short(evaluation.scenario).values()
    return found if evaluation.seeds > 1 else [*found, "An interval needs at least two seeds."]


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


def _notes_on(result: Result) -> list[str]:
    found = []
    if result.options:
        found.append(f"{result.policy}: " + ", ".join(f"{key}={value}" for key, value in result.options.items()))
    if notes := [note for outcome in result.outcomes for note in outcome.notes]:
        found.append(f"{result.policy}: " + "; ".join(notes))
    if late := result.counts("late").sum():
        found.append(f"{result.policy}: {late:,} of the expired tasks were computed, but ended late")
    if overflowed := result.counts("overflowed").sum():
        found.append(f"{result.policy}: {overflowed:,} tasks overflowed the queue or the agent's spaces; see capacity")
    return found


def points(estimate: Estimate | None, sign: str, seeds: int) -> str:
    if estimate is None:
        return NOTHING
    value = f"{100 * estimate.value:{sign}.2f}"
    margin = max(estimate.high - estimate.value, estimate.value - estimate.low)
    return f"{value} ± {100 * margin:.2f}" if seeds > 1 else value
