"""An evaluation's table, as cells of plain text that the terminal, notebooks and pages share.

`_columns` says what the table holds, `rows` and `notes` fill it in, and each `as_...` function lays it out in one form.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from html import escape
from typing import NamedTuple, Protocol

from edge_bench.comparing.fairness import Fairness
from edge_bench.comparing.policies import REFERENCE
from edge_bench.comparing.result import Result
from edge_bench.comparing.totals import PERCENTILES
from edge_bench.output import markup, terminal
from edge_bench.output.encoding import printable
from edge_bench.statistics import Estimate
from edge_env import Scenario

NOTHING = "-"
"""Stands in a cell that has no value."""
_HARM_OF_SHORT_WORLDS = {
    "bursts": "rates may be far off and intervals too narrow",
    "deadlines": "draining the queue flatters rates",
}
_ROUNDING = 1e-9
"""A world that falls short of a length by no more than this part of it is long enough."""
_METRIC_DIGITS = 4
"""How many significant digits of a user's metric are shown."""
_INTERVAL = "\n(95% interval)"
"""The second line of an estimate's header."""


class Compared(Protocol):
    """The attributes of an `Evaluation` that the table needs. Importing that class here would be circular."""

    @property
    def scenario(self) -> Scenario: ...

    @property
    def seeds(self) -> int: ...

    @property
    def results(self) -> list[Result]: ...

    @property
    def reference(self) -> str: ...


class _Column(NamedTuple):
    header: str
    cell: Callable[[Result], str]


def _completion(result: Result) -> str:
    return points(result.completion, sign="", seeds=result.seeds)


def _difference(result: Result) -> str:
    if result.is_the_reference:
        return NOTHING
    return points(result.difference, sign="+", seeds=result.seeds)


def _latency_ms(result: Result) -> str:
    if not result.percentiles:
        return NOTHING
    return "/".join(f"{1000 * seconds:.0f}" for seconds in result.percentiles)


def _decision_microseconds(result: Result) -> str:
    if result.decision_seconds is None:
        return NOTHING
    return f"{1e6 * result.decision_seconds:.0f}"


def _metric(name: str, result: Result) -> str:
    """Write a user's metric, which may be of any size. Its margin has as many decimals as its value."""
    estimate = result.metrics[name]
    if estimate is None:
        return NOTHING
    numbers = [estimate.value]
    if math.isfinite(_margin(estimate)):
        numbers.append(_margin(estimate))
    largest = max(map(abs, numbers)) or 1
    decimals = max(_METRIC_DIGITS - 1 - math.floor(math.log10(largest)), 0)
    return " ± ".join(f"{number:.{decimals}f}" for number in numbers)


def fairness_cells(fairness: Fairness, seeds: int) -> list[str]:
    """Write how fair a policy was.

    Args:
        fairness: The estimates.
        seeds: How many worlds they rest on. One gives no interval.

    Returns:
        A cell under each of `FAIRNESS_HEADERS`, such as "11.70 ± 2.10" and "0.890 ± 0.012".
    """
    index = NOTHING
    if fairness.jain_index is not None:
        index = f"{fairness.jain_index.value:.3f}"
        if seeds > 1:
            index += f" ± {_margin(fairness.jain_index):.3f}"
    return [points(fairness.worst_device, sign="", seeds=seeds), index]


FAIRNESS_HEADERS = (f"worst device %{_INTERVAL}", f"Jain's index{_INTERVAL}")
"""The headers that a table gains where there are devices."""
_FAIRNESS = (
    _Column(FAIRNESS_HEADERS[0], lambda result: fairness_cells(result.fairness, result.seeds)[0]),
    _Column(FAIRNESS_HEADERS[1], lambda result: fairness_cells(result.fairness, result.seeds)[1]),
)
_POLICY = _Column("policy", lambda result: result.policy)
_RUNS = _Column("runs", lambda result: str(len(result.runs) or NOTHING))
_COMPLETION = _Column(f"completed %{_INTERVAL}", _completion)
_TIMES = (
    _Column("latency ms\n" + "/".join(f"p{level}" for level in PERCENTILES), _latency_ms),
    _Column("decision\nµs", _decision_microseconds),
)


def _difference_from(reference: str) -> _Column:
    return _Column(f"vs {reference}{_INTERVAL}", _difference)


HEADERS = tuple(column.header for column in (_POLICY, _COMPLETION, _difference_from(REFERENCE), *_TIMES))
"""The headers of a plain evaluation. `headers` gives those of any."""


def _columns(evaluation: Compared) -> list[_Column]:
    columns = [_POLICY]
    if any(result.runs for result in evaluation.results):
        columns.append(_RUNS)
    columns += [_COMPLETION, _difference_from(evaluation.reference)]
    if any(result.fairness.worst_device for result in evaluation.results):
        columns += _FAIRNESS
    for name in evaluation.results[0].measured or ():
        columns.append(_Column(f"{name}{_INTERVAL}", partial(_metric, name)))
    return [*columns, *_TIMES]


def headers(evaluation: Compared) -> list[str]:
    """Name the table's columns.

    Args:
        evaluation: What `evaluate` returned.

    Returns:
        A header for each column, of one or two lines.
    """
    return [column.header for column in _columns(evaluation)]


def rows(evaluation: Compared) -> list[tuple[str, ...]]:
    """Fill in the table.

    Args:
        evaluation: What `evaluate` returned.

    Returns:
        For each policy, a row with a cell under each of `headers`.
    """
    columns = _columns(evaluation)
    return [tuple(column.cell(result) for column in columns) for result in evaluation.results]


def extent(evaluation: Compared) -> str:
    """Say how much was played.

    Args:
        evaluation: What `evaluate` returned.

    Returns:
        A text such as "8 seeds of 2,000 epochs, 400,000 tasks".
    """
    seeds = f"{evaluation.seeds} seeds"
    if evaluation.seeds == 1:
        seeds = "1 seed"
    epochs = evaluation.scenario.evaluation_epochs
    first = evaluation.results[0]
    tasks = first.totals.generated // first.run_count
    return f"{seeds} of {epochs:,} epochs, {tasks:,} tasks"


def notes(evaluation: Compared) -> list[str]:
    """Write the lines that stand below the table.

    Args:
        evaluation: What `evaluate` returned.

    Returns:
        Each policy's options and remarks, and then any caveats on the whole evaluation.
    """
    lines = []
    for result in evaluation.results:
        if result.options:
            options = ", ".join(f"{key}={value}" for key, value in result.options.items())
            lines.append(f"{result.policy}: {options}")
        lines += [f"{result.policy}: {remark}" for remark in result.remarks()]
        lines += result.totals.remarks_on(result.policy)
    if evaluation.results[0].reference is None:
        lines.append(f"No differences: {evaluation.reference} stopped at its limit of nodes on this scenario.")
    lines += too_short(evaluation.scenario).values()
    if evaluation.seeds == 1:
        lines.append("An interval needs at least two seeds.")
    return lines


def as_text(evaluation: Compared) -> str:
    """Lay an evaluation out for a console.

    Args:
        evaluation: What `evaluate` returned.

    Returns:
        The `extent`, the table and the `notes`, in characters that stdout can encode.
    """
    table = terminal.table_text(headers(evaluation), rows(evaluation))
    lines = [extent(evaluation), "", table, *notes(evaluation)]
    return printable("\n".join(lines))


def as_html(evaluation: Compared) -> str:
    """Lay an evaluation out for a notebook.

    Args:
        evaluation: What `evaluate` returned.

    Returns:
        The `extent`, the table and the `notes`, as HTML.
    """
    head = _html_row("th", headers(evaluation))
    body = "".join(_html_row("td", row) for row in rows(evaluation))
    below = "".join(f"<p>{escape(note)}</p>" for note in notes(evaluation))
    return f"<table><caption>{extent(evaluation)}</caption>{head}{body}</table>{below}"


def as_latex(evaluation: Compared) -> str:
    """Lay an evaluation out for a paper.

    Args:
        evaluation: What `evaluate` returned.

    Returns:
        The `extent` and the `notes` as comments, and the table.
    """
    return markup.latex(headers(evaluation), rows(evaluation), [extent(evaluation), *notes(evaluation)])


def as_markdown(evaluation: Compared) -> str:
    """Lay an evaluation out in Markdown.

    Args:
        evaluation: What `evaluate` returned.

    Returns:
        The table, the `extent` and the `notes`.
    """
    return markup.markdown(headers(evaluation), rows(evaluation), [extent(evaluation), *notes(evaluation)])


def _html_row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def too_short(scenario: Scenario) -> dict[str, str]:
    """Word a caveat if a scenario's worlds are too short to span many of its bursts, or many times its deadlines.

    Args:
        scenario: What will be evaluated.

    Returns:
        Under "bursts" or "deadlines" or both, a caveat that says how many epochs are needed. Empty if all is well.
    """
    seconds = scenario.evaluation_epochs * scenario.period
    caveats = {}
    for name, needed in scenario.seconds_needed.items():
        if seconds * (1 + _ROUNDING) >= needed:
            continue
        remedy = f"They need {math.ceil(needed / scenario.period):,} epochs"
        if scenario.trace is not None:
            remedy += ", and a log that lasts as long"
        caveats[name] = f"The worlds are too short for the {name}, so {_HARM_OF_SHORT_WORLDS[name]}. {remedy}."
    return caveats


def points(estimate: Estimate | None, sign: str, seeds: int) -> str:
    """Write an estimate of a fraction in percentage points.

    Args:
        estimate: What to write; None gives a dash.
        sign: "+" to show the sign of a positive value too, and otherwise "".
        seeds: How many worlds it rests on. One gives no interval.

    Returns:
        A cell such as "+1.25 ± 0.10". The margin is that of the interval's wider side.
    """
    if estimate is None:
        return NOTHING
    value = f"{100 * estimate.value:{sign}.2f}"
    if seeds < 2:
        return value
    return f"{value} ± {100 * _margin(estimate):.2f}"


def _margin(estimate: Estimate) -> float:
    return max(estimate.high - estimate.value, estimate.value - estimate.low)
