"""What is kept of a world, and the counts and notes of many worlds as every output shows them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge_env.simulation.rollout import Outcome

COUNTS = ("generated", "completed", "expired", "overflowed")
"""The tasks that arrived, and the three things that can become of one."""
PERCENTILES = (50, 95, 99)
"""Those of the latency that results report."""
_SUMMED = (*COUNTS, "late")
_MOST_NOTES_SHOWN = 10
"""Of one policy, in a terminal or on a page. JSON and CSV files have them all."""


def record_of(outcome: Outcome) -> dict[str, Any]:
    """Reduce a world's outcome to what a store keeps of it.

    Args:
        outcome: What became of the world's tasks.

    Returns:
        Its counts, its latency percentiles in seconds, and its notes, one a line. It holds no wall-clock time, so
            that it is the same wherever the world was played.
    """
    record = {name: int(getattr(outcome, name)) for name in _SUMMED}
    latency = outcome.latency[~np.isnan(outcome.latency)]
    percentiles: dict[str, float | None] = {}
    for level in PERCENTILES:
        seconds = None
        if len(latency):
            seconds = float(np.percentile(latency, level))
        percentiles[f"latency_p{level}_seconds"] = seconds
    notes = [" ".join(note.splitlines()) for note in outcome.notes]
    return {**record, **percentiles, "notes": "\n".join(notes)}


@dataclass(frozen=True)
class Totals:
    """The counts of some worlds, summed, and their notes, each once. The fields are those of `Outcome`."""

    generated: int = 0
    completed: int = 0
    expired: int = 0
    overflowed: int = 0
    late: int = 0
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, records: Iterable[Mapping[str, Any]]) -> "Totals":
        """Add up the worlds that `record_of` gave. Earlier releases stored fewer counts; a missing one is 0."""
        totals = cls()
        for record in records:
            counts = {name: record.get(name, 0) for name in _SUMMED}
            notes = record.get("notes", "").splitlines()
            totals += cls(**counts, notes=tuple(notes))
        return totals

    def __add__(self, other: "Totals") -> "Totals":
        counts = {name: getattr(self, name) + getattr(other, name) for name in _SUMMED}
        distinct_notes = dict.fromkeys([*self.notes, *other.notes])
        return Totals(**counts, notes=tuple(distinct_notes))

    def to_dict(self) -> dict[str, Any]:
        """The counts and the list of notes by name, for JSON or a row of a CSV file."""
        counts = {name: getattr(self, name) for name in _SUMMED}
        return {**counts, "notes": list(self.notes)}

    def remarks(self) -> list[str]:
        """What a reader of the completion rate should know besides, as lines for a terminal or a page."""
        lines = []
        if self.notes:
            shown = list(self.notes[:_MOST_NOTES_SHOWN])
            if len(self.notes) > len(shown):
                shown.append(f"and {len(self.notes) - len(shown):,} more notes")
            lines.append("; ".join(shown))
        if self.late:
            lines.append(f"{self.late:,} of the expired tasks were computed, but ended late")
        if self.overflowed:
            lines.append(f"{self.overflowed:,} tasks overflowed the queue or the agent's spaces; see capacity")
        return lines

    def remarks_on(self, subject: str) -> list[str]:
        """The lines of `remarks`, each led by its subject, such as a policy's name."""
        return [f"{subject}: {line}" for line in self.remarks()]


def columns_of(totals: Totals | None) -> dict[str, Any]:
    """The totals' columns of a CSV row. Their cells are empty if there are no totals, as nothing was played."""
    if totals is None:
        return dict.fromkeys(Totals().to_dict())
    return totals.to_dict()
