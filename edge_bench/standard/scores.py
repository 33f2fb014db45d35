"""The suite's results: the share that a policy saves of the tasks that the one-epoch optimum loses."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from edge_bench.comparing.summary import NOTHING, points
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

    def to_dict(self) -> dict[str, Any]:
        """What `--json` writes."""
        results = [
            {"policy": policy, **_plain("score", self.score(policy)), "unplayed": self.unplayed(policy)}
            | {"scenarios": [self.flat(row, policy) for row in self.rows]}
            for policy in self.rows[0].played
        ]
        return {"format": FORMAT, "suite": self.version, "results": results}

    @staticmethod
    def flat(row: Row, policy: str) -> dict[str, Any]:
        own = row.played[policy]
        rate, error = (None, own) if isinstance(own, str) else (own.rate.value, None)
        saved = zip(("saved", "saved_low", "saved_high"), _saved([row], policy) or [None] * 3, strict=True)
        rates = {"completion_rate": rate, "reference_rate": row.reference.rate.value}
        return {"scenario": row.scenario, "policy": policy, **rates, **dict(saved), "error": error}

    def __repr__(self) -> str:
        policies, seeds = list(self.rows[0].played), len(self.rows[0].reference.generated)
        headers = ["scenario", "optimum\ncompletes %"]
        headers += [f"{policy}\n{what} %" for policy in policies for what in ("completes", "saves")]
        cells = [[row.scenario, f"{100 * row.reference.rate.value:.2f}"] for row in self.rows]
        for own, row in zip(cells, self.rows, strict=True):
            for policy, counts in row.played.items():
                rate = NOTHING if isinstance(counts, str) else f"{100 * counts.rate.value:.2f}"
                own += [rate, points(_saved([row], policy), "+", seeds)]
        lines = [terminal.table_text(headers, cells)]
        for policy in policies:
            unplayed = self.unplayed(policy)
            part = f", on only {len(self.rows) - len(unplayed)} of its {len(self.rows)} scenarios" * bool(unplayed)
            lead = self.score(policy, BASELINE) if BASELINE in policies and policy != BASELINE else None
            versus = f"; {points(lead, '+', seeds)} against {BASELINE}" * bool(lead)
            lines.append(
                f"{policy} scores {points(self.score(policy), '+', seeds)} in suite {self.version}{part}{versus}"
            )
            for cause in dict.fromkeys(unplayed.values()):
                lines.append(
                    f"  cannot play {', '.join(name for name in unplayed if unplayed[name] == cause)}: {cause}"
                )
        return printable("\n".join(lines))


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
