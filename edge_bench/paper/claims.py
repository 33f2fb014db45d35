"""The paper's claims, each with the rule that decides it. The rules are not to be fitted to the measurements."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edge_bench.paper.experiments import DROPS, Experiment
from edge_bench.paper.nodes import Nodes
from edge_bench.statistics import ratio

HEADERS = ("claim", "paper says", "we measure", "holds if", "verdict")


class Claim(NamedTuple):
    subject: str
    paper: str
    measured: str
    rule: str
    holds: bool

    def row(self) -> tuple[str, ...]:
        return (*self[:4], "holds" if self.holds else "does not hold")


def judge(experiments: dict[str, Experiment], nodes: dict[tuple[int, int], Nodes]) -> list[Claim]:
    full, exits = experiments["rate-full"], experiments["rate-exits"]
    return [
        _headline(full),
        *_gains(full, "best-shelf", "no early exits", "more than 100%", 1.0),
        *_gains(exits, "tree-search", "early exits", "about 100%", 0.9),
        _sparse(full),
        _knee(full),
        _slot(experiments["slot"]),
        _accuracy(experiments["accuracy"]),
        _pruning(nodes[5, 32]),
    ]


def _headline(full: Experiment) -> Claim:
    rate = full.curves["best-shelf"][100].rate
    measured = f"{rate.value:.1%} ({rate.low:.1%} to {rate.high:.1%})"
    subject = "Completion at 100 tasks/s, no early exits (calibration: the profile is fitted to this limit)"
    return Claim(subject, "83.5%", measured, "within 1 point", abs(rate.value - 0.835) <= 0.01)


def _gains(experiment: Experiment, oracle: str, setting: str, paper: str, least: float) -> Iterator[Claim]:
    ours = experiment.curves[oracle][100].completed
    for benchmark in ("fifo", "static-batch"):
        for drop, suffix in DROPS.items():
            theirs = experiment.curves[benchmark + suffix][100].completed
            gain = ratio(ours - theirs, theirs, (-1.0, np.inf))
            measured = f"{gain.value:.0%} ({gain.low:.0%} to {gain.high:.0%})"
            subject = f"Gain over {benchmark}, drop={drop}, at 100 tasks/s, {setting}"
            yield Claim(subject, paper, measured, f"above {least:.0%}", gain.value > least)


def _sparse(full: Experiment) -> Claim:
    oracle = full.curves["best-shelf"]
    leads = {rate: fifo.lead_over(oracle[rate]) for rate, fifo in full.curves["fifo"].items() if rate <= 10}
    measured = "; ".join(f"{100 * lead.value:+.2f} points at {rate} tasks/s" for rate, lead in leads.items())
    rule = "its paired interval is above 0 at some rate up to 10 tasks/s"
    return Claim(
        "Single-instance (fifo) at sparse load",
        "slightly ahead",
        measured,
        rule,
        any(lead.low > 0 for lead in leads.values()),
    )


def _knee(full: Experiment) -> Claim:
    curve = {rate: tally.rate.value for rate, tally in full.curves["best-shelf"].items() if rate % 10 == 0}
    knee = list(curve)[1 + int(np.diff(list(curve.values()), 2).argmin())]
    rule = "the sharpest bend, in steps of 10, is at 80 to 100"
    return Claim("Knee of the curve, no early exits", "near 90 tasks/s", f"at {knee} tasks/s", rule, 80 <= knee <= 100)


def _slot(experiment: Experiment) -> Claim:
    curve = experiment.curves["best-shelf"]
    rates = np.array([tally.rate.value for tally in curve.values()])
    best = rates.max()
    near = np.array(list(curve))[rates >= best - 0.03]
    measured = (
        f"{rates[0]:.0%}, then within 3 points of {best:.0%} from {near[0]} to {near[-1]} s, then {rates[-1]:.0%}"
    )
    rule = "both ends are 5 points below the best, and the plateau spans a factor of 2"
    holds = best - max(rates[0], rates[-1]) >= 0.05 and near[-1] >= 2 * near[0]
    return Claim("Completion as the slot grows", "rise, plateau, fall", measured, rule, bool(holds))


def _accuracy(experiment: Experiment) -> Claim:
    shelf = experiment.curves["best-shelf"]
    gaps = [100 * tree.lead_over(shelf[mean]).value for mean, tree in experiment.curves["tree-search"].items()]
    measured = f"{gaps[0]:.1f} and {gaps[-1]:.1f} points, against {max(gaps):.1f} at most"
    rule = "each is under 1 point and under a quarter of the largest"
    holds = max(gaps[0], gaps[-1]) < min(1, max(gaps) / 4)
    return Claim("Best-shelf's gap to the optimum at both ends of accuracy", "closes", measured, rule, holds)


def _pruning(nodes: Nodes) -> Claim:
    saving = nodes.ratio_of_means
    measured = (
        f"{saving.value:.1f} times ({saving.low:.1f} to {saving.high:.1f}); median ratio {nodes.median_ratio:.1f}"
    )
    rule = "the ratio of the means is 9 to 15"
    return Claim("Fewer nodes with pruning, D = 5, K = 32", "about 12 times", measured, rule, 9 <= saving.value <= 15)
