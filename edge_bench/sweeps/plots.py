"""A sweep's plots: each policy's completion rate and its lead over the tree search, against the first varied key."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from edge_bench.comparing.policies import REFERENCE
from edge_bench.output import plotting
from edge_bench.statistics import Estimate
from edge_bench.sweeps.grid import Sweep
from edge_bench.sweeps.summaries import Summary, shown

_UNITS = {"arrival_rate": "tasks/s", "slot": "s", "compute_slot": "s", "deadline": "s", "gpu_speed": "times"}
_LONGEST_TICK = 24
"""The most characters in the label of a value that is no number."""
_LONGEST_TITLE = 70
"""The most characters in a plot's title."""


class _Axis(NamedTuple):
    """The horizontal axis: the first varied key and its values, or the policies if nothing is varied."""

    key: str
    values: list[Any]

    @classmethod
    def of(cls, sweep: Sweep) -> "_Axis":
        if not sweep.vary:
            return cls("policy", sweep.policies)
        first_key = next(iter(sweep.vary))
        return cls(first_key, sweep.vary[first_key])

    @property
    def is_numeric(self) -> bool:
        return all(type(value) in (int, float) for value in self.values)

    def place_of(self, entry: Summary) -> float:
        """Where an entry is drawn: at its value, or if the values are no numbers, at 0, 1, 2..."""
        value = entry.point.get(self.key, entry.policy)
        if self.is_numeric:
            return value
        return self.values.index(value)

    def label(self, axes: Axes) -> None:
        if self.key in _UNITS:
            axes.set_xlabel(f"{self.key} ({_UNITS[self.key]})")
        else:
            axes.set_xlabel(self.key)
        if not self.is_numeric:
            labels = plotting.plain_labels([str(shown(value)) for value in self.values], _LONGEST_TICK)
            axes.set_xticks(range(len(self.values)), labels, rotation=35, ha="right")


def draw_plots(sweep: Sweep, summaries: list[Summary]) -> Iterator[tuple[str, bytes]]:
    """Draw a plot against the first varied key for each combination of the other keys' values.

    Args:
        sweep: The grid.
        summaries: The entries to draw.

    Yields:
        Each plot's title, and the plot as a PNG file's content.
    """
    other_keys = list(sweep.vary)[1:]
    entries_by_title: dict[str, list[Summary]] = defaultdict(list)
    for entry in summaries:
        title = ", ".join(f"{key}={shown(entry.point[key])}" for key in other_keys)
        entries_by_title[title].append(entry)

    for title, entries in entries_by_title.items():
        png = plotting.to_bytes(_figure(sweep, entries, title))
        yield title or f"Completion rate against {_Axis.of(sweep).key}", png


def _figure(sweep: Sweep, entries: list[Summary], title: str) -> Figure:
    """A panel of completion rates, and beside it one of leads if the tree search ran."""
    looks = plotting.looks(sweep.policies)
    has_leads = any(entry.lead for entry in entries)
    figure, panels = plotting.new_figure(2 if has_leads else 1, width=7.6)

    _draw_curves(panels[0], sweep, entries, lambda entry: entry.rate)
    panels[0].set_ylabel("Completion rate (%)")
    if has_leads:
        _draw_curves(panels[1], sweep, entries, lambda entry: entry.lead)
        panels[1].set_ylabel(f"Lead over {REFERENCE} (points)")
        panels[1].axhline(0, color=looks[REFERENCE]["color"], linewidth=1)

    figure.suptitle(plotting.plain(title, _LONGEST_TITLE))
    plotting.add_legend(figure, looks)
    return figure


def _draw_curves(
    axes: Axes, sweep: Sweep, entries: list[Summary], measure: Callable[[Summary], Estimate | None]
) -> None:
    """Draw a curve for each policy, through those of its entries that have the measure."""
    axis = _Axis.of(sweep)
    for policy, look in plotting.looks(sweep.policies).items():
        points = []
        for entry in entries:
            if entry.policy == policy and (estimate := measure(entry)):
                points.append((axis.place_of(entry), estimate))
        if not points:
            continue
        points.sort()
        estimates = [estimate for _, estimate in points]
        if sweep.seeds == 1:
            estimates = [_without_interval(estimate) for estimate in estimates]
        if not axis.is_numeric:
            look = look | {"linestyle": ""}  # There is nothing between two names.
        plotting.plot_estimates(axes, [place for place, _ in points], estimates, look)
    axis.label(axes)


def _without_interval(estimate: Estimate) -> Estimate:
    return Estimate(estimate.value, low=estimate.value, high=estimate.value)
