"""The suite's results: the share that a policy saves of the tasks that the one-epoch optimum loses."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from edge_bench.comparing.summary import NOTHING, points
from edge_bench.comparing.totals import Totals, columns_of
from edge_bench.output import terminal
from edge_bench.output.encoding import printable
from edge_bench.running.cells import Tally
from edge_bench.statistics import Estimate, mean_of_ratios

FORMAT = 1
BASELINE = "packed-index"


class Row(NamedTuple):
    scenario: str
    reference: Tally
    played: dict[str, Tally | str]
    """For each policy its counts, or why it cannot play."""


@dataclass(frozen=True, repr=False)
class Scores:
    """What `suite` returns. It prints as a table."""

    version: str
    rows: list[Row]

    def score(self, policy: str, over: str | None = None) -> Estimate | None:
        """The mean share saved, in the scenarios that it played; or its paired lead `over` another policy."""
        return _saved(self.rows, policy, over)

    def unplayed(self, policy: str) -> dict[str, str]:
        """The scenarios that it cannot play, and why."""
        return {row.scenario: cause for row in self.rows if isinstance(cause := row.played[policy], str)}

    def notes(self) -> list[str]:
        """What each policy's worlds have to say besides: overflow, late tasks and its own notes."""
        lines = []
        for policy in self._policies:
            totals = Totals()
            for row in self.rows:
                tally = row.played[policy]
                if isinstance(tally, Tally):
                    totals += tally.totals
            lines += totals.remarks_on(policy)
        return lines

    def to_dict(self) -> dict[str, Any]:
        """What `--json` writes."""
        results = [
            {
                "policy": policy,
                **_plain("score", self.score(policy)),
                "unplayed": self.unplayed(policy),
                "scenarios": [self.flat(row, policy) for row in self.rows],
            }
            for policy in self._policies
        ]
        return {"format": FORMAT, "suite": self.version, "results": results, "notes": self.notes()}

    @staticmethod
    def flat(row: Row, policy: str) -> dict[str, Any]:
        """A policy's result in one scenario, as a row of `suite.csv`."""
        tally = row.played[policy]
        rate = None
        totals = None
        error = None
        if isinstance(tally, str):
            error = tally
        else:
            rate = tally.rate.value
            totals = tally.totals
        saved, saved_low, saved_high = _saved([row], policy) or (None, None, None)
        return {
            "scenario": row.scenario,
            "policy": policy,
            "completion_rate": rate,
            "reference_rate": row.reference.rate.value,
            "saved": saved,
            "saved_low": saved_low,
            "saved_high": saved_high,
            "error": error,
            **columns_of(totals),
        }

    def __repr__(self) -> str:
        headers = ["scenario", "optimum\ncompletes %"]
        for policy in self._policies:
            headers += [f"{policy}\ncompletes %", f"{policy}\nsaves %"]
        lines = [terminal.table_text(headers, [self._cells(row) for row in self.rows])]
        for policy in self._policies:
            lines.append(self._verdict(policy))
            lines += self._excuses(policy)
        lines += self.notes()
        return printable("\n".join(lines))

    @property
    def _policies(self) -> list[str]:
        return list(self.rows[0].played)

    def _points(self, estimate: Estimate | None) -> str:
        seeds = len(self.rows[0].reference.generated)
        return points(estimate, "+", seeds)

    def _cells(self, row: Row) -> list[str]:
        cells = [row.scenario, f"{100 * row.reference.rate.value:.2f}"]
        for policy, tally in row.played.items():
            if isinstance(tally, str):
                cells += [NOTHING, NOTHING]
            else:
                cells += [f"{100 * tally.rate.value:.2f}", self._points(_saved([row], policy))]
        return cells

    def _verdict(self, policy: str) -> str:
        line = f"{policy} scores {self._points(self.score(policy))} in suite {self.version}"
        if unplayed := self.unplayed(policy):
            line += f", on only {len(self.rows) - len(unplayed)} of its {len(self.rows)} scenarios"
        has_baseline = BASELINE in self._policies and policy != BASELINE
        if has_baseline and (lead := self.score(policy, BASELINE)):
            line += f"; {self._points(lead)} against {BASELINE}"
        return line

    def _excuses(self, policy: str) -> list[str]:
        """A line for each reason that keeps the policy from some scenarios."""
        scenarios_by_cause: dict[str, list[str]] = {}
        for scenario, cause in self.unplayed(policy).items():
            scenarios_by_cause.setdefault(cause, []).append(scenario)
        return [f"  cannot play {', '.join(scenarios)}: {cause}" for cause, scenarios in scenarios_by_cause.items()]


def _saved(rows: list[Row], policy: str, over: str | None = None) -> Estimate | None:
    gained, lost = [], []
    for row in rows:
        own, other = row.played[policy], row.played[over] if over else row.reference
        if not isinstance(own, str) and not isinstance(other, str):
            gained.append(own.completed - other.completed)
            lost.append(row.reference.generated - row.reference.completed)
    return mean_of_ratios(np.array(gained), np.array(lost)) if gained else None


def _plain(name: str, estimate: Estimate | None) -> dict[str, Any]:
    return {name: estimate and estimate.value, "ci95": estimate and list(estimate[1:])}
