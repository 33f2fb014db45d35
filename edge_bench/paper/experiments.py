"""The five experiments on completion rate."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from baselines import StaticBatch
from edge_bench.comparing.totals import Totals
from edge_bench.running.cells import Tally, tally
from edge_bench.running.runner import Runner
from edge_env import Scenario, load_scenario
from edge_env.worlds.seeds import tuning_seeds

ORACLES = ("tree-search", "best-shelf")
DROPS = {"expired": "", "hopeless": ",drop=hopeless"}
"""Each drop rule, and what it adds to a benchmark's name."""
RATES = (2, 5, *range(10, 151, 10))
SLOTS = (0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0)
ACCURACIES = (0.55, 0.575, 0.6, 0.625, 0.65, 0.675, 0.7, 0.725, 0.749)
LATENCIES = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75)
_SLOT_CHOICES = (0.02, 0.03, 0.05, 0.07, 0.1, 0.14, 0.2, 0.25, 0.3, 0.4, 0.5)
_TUNING_RATE = 50


class Effort(NamedTuple):
    seeds: int
    seconds: float
    """Simulated, in each world. Changing the slot leaves it the same."""
    problems: int


FULL, QUICK = Effort(8, 500, 1000), Effort(3, 25, 200)


class Setup(NamedTuple):
    scenario: Scenario
    policy: str


class Experiment(NamedTuple):
    title: str
    x_label: str
    note: str
    setups: dict[str, dict[float, Setup]]
    curves: dict[str, dict[float, Tally]]
    """Both by scheduler, then by x."""
    limit: dict[float, float]
    """The most that the GPU could complete, where the paper draws it."""

    def remarks(self) -> list[str]:
        """Each scheduler's overflow, late tasks and notes, over its whole curve."""
        lines = []
        for name, curve in self.curves.items():
            totals = sum((tally.totals for tally in curve.values()), Totals())
            lines += totals.remarks_on(name)
        return lines


@dataclass(frozen=True)
class _Tuning:
    scenario: Scenario
    drop: str

    def describe(self) -> dict[str, Any]:
        return {"kind": "tune static-batch", "scenario": self.scenario.model_dump(mode="json"), "drop": self.drop}

    def run(self) -> dict[str, Any]:
        return StaticBatch().replace(drop=self.drop).tuned(self.scenario).keys_and_values()


class Experiments:
    def __init__(self, runner: Runner, effort: Effort) -> None:
        self._runner, self._effort = runner, effort

    def rate_full(self) -> Experiment:
        whole = load_scenario("paper-full").latency.extra_seconds
        assert whole is not None
        return self._measure(
            "Arrival rate, without early exits",
            "Arrival rate (tasks/s)",
            "Best-shelf is optimal here. The limit is the GPU's throughput with an endless batch.",
            self._with_benchmarks({r: self._scenario("paper-full", arrival_rate=r) for r in RATES}, ORACLES[1:]),
            {rate: min(1, 1 / whole.sum() / rate) for rate in range(RATES[0], RATES[-1] + 1)},
        )

    def slot(self) -> Experiment:
        scenarios = {slot: self._scenario("paper-full", slot=slot) for slot in SLOTS}
        return self._measure(
            "Slot length, without early exits",
            "Slot length (s)",
            "The limit is the largest batch that fits a slot, over the tasks that arrive in one. Draining the "
            "queue at the end lifts a point slightly above it.",
            {"best-shelf": {slot: Setup(scenario, "best-shelf") for slot, scenario in scenarios.items()}},
            {slot: min(1, s.latency.fullest(slot) / slot / (s.arrival_rate or 0)) for slot, s in scenarios.items()},
        )

    def rate_exits(self) -> Experiment:
        return self._measure(
            "Arrival rate, with early exits",
            "Arrival rate (tasks/s)",
            "Tree-search is the paper's optimal design, and best-shelf its sub-optimal one.",
            self._with_benchmarks({rate: self._scenario("paper", arrival_rate=rate) for rate in RATES}),
        )

    def accuracy(self) -> Experiment:
        scenarios = {round(100 * a, 1): self._scenario("paper", accuracy=(a - 0.05, a + 0.05)) for a in ACCURACIES}
        return self._measure(
            "Accuracy requirement",
            "Mean accuracy requirement (%)",
            "Requirements are uniform within 5 points of the mean, clipped to the last exit's 74.9%.",
            self._with_benchmarks(scenarios),
        )

    def latency(self) -> Experiment:
        scenarios = {mean: self._scenario("paper", deadline=(mean - 0.25, mean + 0.25)) for mean in LATENCIES}
        return self._measure(
            "Latency requirement",
            "Mean latency requirement (s)",
            "Requirements are uniform within 0.25 s of the mean. The oracles' slots and static batching are tuned "
            "at each point.",
            {oracle: self._with_best_slot(oracle, scenarios) for oracle in ORACLES}
            | self._benchmarks(scenarios, scenarios),
        )

    def _scenario(self, base: str | Scenario, **keys: Any) -> Scenario:
        scenario = load_scenario(base, **keys)
        stretch = max(1, 20 / (scenario.arrival_rate or 0))  # Sparse arrivals need longer for enough tasks.
        return scenario.replace(epochs=round(stretch * self._effort.seconds / scenario.period))

    def _with_benchmarks(
        self, scenarios: dict[Any, Scenario], oracles: tuple[str, ...] = ORACLES
    ) -> dict[str, dict[float, Setup]]:
        tuned_on = {x: self._scenario(s, arrival_rate=_TUNING_RATE, accuracy=None) for x, s in scenarios.items()}
        setups = {oracle: {x: Setup(scenario, oracle) for x, scenario in scenarios.items()} for oracle in oracles}
        return setups | self._benchmarks(scenarios, tuned_on)

    def _benchmarks(
        self, scenarios: dict[Any, Scenario], tuned_on: dict[Any, Scenario]
    ) -> dict[str, dict[float, Setup]]:
        jobs = list(dict.fromkeys(_Tuning(scenario, drop) for scenario in tuned_on.values() for drop in DROPS))
        tuned = dict(zip(jobs, self._runner(jobs), strict=True))
        setups: dict[str, dict[float, Setup]] = {}
        for drop, suffix in DROPS.items():
            spec = "static-batch,size={size},timeout={timeout},drop={drop}".format_map
            setups["static-batch" + suffix] = {
                x: Setup(s, spec(tuned[_Tuning(tuned_on[x], drop)])) for x, s in scenarios.items()
            }
        for suffix in DROPS.values():
            setups["fifo" + suffix] = {x: Setup(scenario, "fifo" + suffix) for x, scenario in scenarios.items()}
        return setups

    def _with_best_slot(self, oracle: str, scenarios: dict[float, Scenario]) -> dict[float, Setup]:
        choices = {
            (x, slot): Setup(self._scenario(s, slot=slot), oracle)
            for x, s in scenarios.items()
            for slot in _SLOT_CHOICES
        }
        seeds = tuning_seeds(max(1, self._effort.seeds // 4))
        tallies = tally(self._runner, choices, seeds)
        return {
            x: choices[max(((x, slot) for slot in _SLOT_CHOICES), key=lambda at: tallies[at].rate.value)]
            for x in scenarios
        }

    def _measure(
        self,
        title: str,
        x_label: str,
        note: str,
        setups: dict[str, dict[float, Setup]],
        limit: dict[float, float] | None = None,
    ) -> Experiment:
        points = {(name, x): setup for name, curve in setups.items() for x, setup in curve.items()}
        tallies = tally(self._runner, points, range(self._effort.seeds))
        curves = {name: {x: tallies[name, x] for x in curve} for name, curve in setups.items()}
        return Experiment(title, x_label, note, setups, curves, limit or {})
