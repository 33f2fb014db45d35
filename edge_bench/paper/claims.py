"""The paper's claims, each with the rule that decides it. The rules are not to be fitted to the measurements."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edge_bench.paper.experiments import DROPS, Experiment
from edge_bench.paper.nodes import NodeCounts, Nodes
from edge_bench.statistics import ratio

HEADERS = ("claim", "paper says", "we measure", "holds if", "verdict")
_HEADLINE_RATE = 100
"""The tasks per second at which the paper states its completion rate and its gains."""


class Claim(NamedTuple):
    """One statement of the paper, against our measurement."""

    subject: str
    paper: str
    """What the paper says of the subject."""
    measured: str
    rule: str
    """What the measurement must show for the claim to hold."""
    holds: bool

    def row(self) -> tuple[str, ...]:
        """Return the claim as a table's row, with a cell for each of `HEADERS`."""
        verdict = "holds" if self.holds else "does not hold"
        return self.subject, self.paper, self.measured, self.rule, verdict


def judge(experiments: dict[str, Experiment], nodes: NodeCounts) -> list[Claim]:
    """Hold the results against each of the paper's claims.

    Args:
        experiments: The experiments by name. The claims are about "rate-full", "rate-exits", "slot" and "accuracy".
        nodes: The result of `count_nodes`.

    Returns:
        The claims, each with its verdict.
    """
    without_exits = experiments["rate-full"]
    with_exits = experiments["rate-exits"]
    return [
        _headline(without_exits),
        *_gains(without_exits, oracle="best-shelf", setting="no early exits", paper="more than 100%", least=1.0),
        *_gains(with_exits, oracle="tree-search", setting="early exits", paper="about 100%", least=0.9),
        _sparse(without_exits),
        _knee(without_exits),
        _slot(experiments["slot"]),
        _accuracy(experiments["accuracy"]),
        _pruning(nodes[5, 32]),
    ]


def _headline(experiment: Experiment) -> Claim:
    """Test the claim that best-shelf completes 83.5% of the tasks at the headline rate."""
    rate = experiment.curves["best-shelf"][_HEADLINE_RATE].rate
    return Claim(
        subject="Completion at 100 tasks/s, no early exits (calibration: the profile is fitted to this limit)",
        paper="83.5%",
        measured=f"{rate.value:.1%} ({rate.low:.1%} to {rate.high:.1%})",
        rule="within 1 point",
        holds=abs(rate.value - 0.835) <= 0.01,
    )


def _gains(experiment: Experiment, oracle: str, setting: str, paper: str, least: float) -> Iterator[Claim]:
    """Test the claims that the oracle completes about twice what each benchmark does: a gain above `least`."""
    by_oracle = experiment.curves[oracle][_HEADLINE_RATE].completed
    for benchmark in ("fifo", "static-batch"):
        for drop, suffix in DROPS.items():
            by_benchmark = experiment.curves[benchmark + suffix][_HEADLINE_RATE].completed
            gain = ratio(by_oracle - by_benchmark, by_benchmark, limits=(-1.0, np.inf))
            yield Claim(
                subject=f"Gain over {benchmark}, drop={drop}, at 100 tasks/s, {setting}",
                paper=paper,
                measured=f"{gain.value:.0%} ({gain.low:.0%} to {gain.high:.0%})",
                rule=f"above {least:.0%}",
                holds=gain.value > least,
            )


def _sparse(experiment: Experiment) -> Claim:
    """Test the claim that when tasks are few, serving each at once is slightly better than waiting for an epoch."""
    oracle = experiment.curves["best-shelf"]
    fifo = experiment.curves["fifo"]
    leads = {rate: fifo[rate].lead_over(oracle[rate]) for rate in fifo if rate <= 10}
    return Claim(
        subject="Single-instance (fifo) at sparse load",
        paper="slightly ahead",
        measured="; ".join(f"{100 * lead.value:+.2f} points at {rate} tasks/s" for rate, lead in leads.items()),
        rule="its paired interval is above 0 at some rate up to 10 tasks/s",
        holds=any(lead.low > 0 for lead in leads.values()),
    )


def _knee(experiment: Experiment) -> Claim:
    """Test the claim that completion starts to fall near 90 tasks/s."""
    curve = experiment.curves["best-shelf"]
    evenly_spaced = [rate for rate in curve if rate % 10 == 0]
    bends = np.diff([curve[rate].rate.value for rate in evenly_spaced], n=2)  # at each rate but the first and the last
    knee = evenly_spaced[1 + int(bends.argmin())]
    return Claim(
        subject="Knee of the curve, no early exits",
        paper="near 90 tasks/s",
        measured=f"at {knee} tasks/s",
        rule="the sharpest bend, in steps of 10, is at 80 to 100",
        holds=80 <= knee <= 100,
    )


def _slot(experiment: Experiment) -> Claim:
    """Test the claim that as the slot grows, completion rises, stays level, and falls."""
    curve = experiment.curves["best-shelf"]
    slots = np.array(list(curve))
    completion = np.array([tally.rate.value for tally in curve.values()])
    best = completion.max()
    plateau = slots[completion >= best - 0.03]
    both_ends_are_low = best - max(completion[0], completion[-1]) >= 0.05
    plateau_is_wide = plateau[-1] >= 2 * plateau[0]
    return Claim(
        subject="Completion as the slot grows",
        paper="rise, plateau, fall",
        measured=(
            f"{completion[0]:.0%}, then within 3 points of {best:.0%} from {plateau[0]} to {plateau[-1]} s, "
            f"then {completion[-1]:.0%}"
        ),
        rule="both ends are 5 points below the best, and the plateau spans a factor of 2",
        holds=bool(both_ends_are_low and plateau_is_wide),
    )


def _accuracy(experiment: Experiment) -> Claim:
    """Test the claim that when nearly all tasks take the same exit, best-shelf is as good as the tree search."""
    shelf = experiment.curves["best-shelf"]
    tree = experiment.curves["tree-search"]
    gaps = [100 * tree[accuracy].lead_over(shelf[accuracy]).value for accuracy in tree]
    return Claim(
        subject="Best-shelf's gap to the optimum at both ends of accuracy",
        paper="closes",
        measured=f"{gaps[0]:.1f} and {gaps[-1]:.1f} points, against {max(gaps):.1f} at most",
        rule="each is under 1 point and under a quarter of the largest",
        holds=max(gaps[0], gaps[-1]) < min(1, max(gaps) / 4),
    )


def _pruning(nodes: Nodes) -> Claim:
    """Test the claim that pruning by Theorem 1 cuts the tree search's nodes to about a twelfth."""
    saving = nodes.ratio_of_means
    return Claim(
        subject="Fewer nodes with pruning, D = 5, K = 32",
        paper="about 12 times",
        measured=(
            f"{saving.value:.1f} times ({saving.low:.1f} to {saving.high:.1f}); median ratio {nodes.median_ratio:.1f}"
        ),
        rule="the ratio of the means is 9 to 15",
        holds=9 <= saving.value <= 15,
    )
