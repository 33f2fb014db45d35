"""The paper's five experiments on completion rate.

Each varies one setting, `x`, and draws a curve for each scheduler. The *oracles* are the paper's own algorithms, which
despite the name do not see the future. The *benchmarks* are what it compares them with: `fifo` and `static-batch`.
Whatever is tuned is tuned on worlds that no curve is measured on.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from baselines import StaticBatch
from edge_bench.comparing.totals import Totals
from edge_bench.running.cells import Tally, tally
from edge_bench.running.runner import Runner
from edge_env import Scenario, load_scenario
from edge_env.seeds import tuning_seeds

ORACLES = ("tree-search", "best-shelf")
DROPS = {"expired": "", "hopeless": ",drop=hopeless"}
"""Each rule by which a benchmark drops waiting tasks (its option `drop`), and what that adds to its name."""
RATES = (2, 5, *range(10, 151, 10))
"""The arrival rates that are played, in tasks per second."""
SLOTS = (0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0)
"""The slot lengths that are played, in seconds."""
ACCURACIES = (0.55, 0.575, 0.6, 0.625, 0.65, 0.675, 0.7, 0.725, 0.749)
"""The means of the tasks' accuracy requirements."""
LATENCIES = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75)
"""The means of the tasks' deadlines, in seconds."""
_SLOT_CHOICES = (0.02, 0.03, 0.05, 0.07, 0.1, 0.14, 0.2, 0.25, 0.3, 0.4, 0.5)
"""The slots among which an oracle's is tuned, in the experiment on latency."""
_TUNING_RATE = 50
"""The tasks per second at which static batching is tuned, except in the experiment on latency."""
_SPARSE_RATE = 20
"""With fewer tasks per second, a world is made longer, so that it has as many tasks as at this rate."""


class Effort(NamedTuple):
    """How much is measured for each point of a figure."""

    seeds: int
    """The number of worlds."""
    seconds: float
    """The simulated time of each world, whatever its slot."""
    problems: int
    """The number of problems on which the tree search's nodes are counted."""


FULL = Effort(seeds=8, seconds=500, problems=1000)
QUICK = Effort(seeds=3, seconds=25, problems=200)


class Setup(NamedTuple):
    """What is played for one point of a curve."""

    scenario: Scenario
    policy: str
    """As `--policy` takes it, with any tuned options."""


_Scenarios: TypeAlias = dict[Any, Scenario]
"""A scenario for each x."""
_Setups: TypeAlias = dict[str, dict[float, Setup]]


class Experiment(NamedTuple):
    """One figure of the paper, measured."""

    title: str
    x_label: str
    note: str
    """What a reader of the figure should know."""
    setups: dict[str, dict[float, Setup]]
    """What was played, by scheduler and then by x."""
    curves: dict[str, dict[float, Tally]]
    """The tasks that were counted, by scheduler and then by x."""
    limit: dict[float, float]
    """By x, the highest completion rate that the GPU allows. It is empty where the paper draws none."""

    def remarks(self) -> list[str]:
        """Return lines on each scheduler's overflow, late tasks and notes, over its whole curve."""
        lines = []
        for name, curve in self.curves.items():
            totals = sum((tally.totals for tally in curve.values()), Totals())
            lines += totals.remarks_on(name)
        return lines


@dataclass(frozen=True)
class _Tuning:
    """A runner's job: find the size and the timeout of static batching."""

    scenario: Scenario
    drop: str

    def describe(self) -> dict[str, Any]:
        return {"kind": "tune static-batch", "scenario": self.scenario.model_dump(mode="json"), "drop": self.drop}

    def run(self) -> dict[str, Any]:
        return StaticBatch().replace(drop=self.drop).tuned(self.scenario).keys_and_values()


class Experiments:
    """The five experiments. Each public method runs one, and returns it as an `Experiment`.

    Args:
        runner: Where the worlds are played.
        effort: How many worlds to play for each point, and how long.
    """

    def __init__(self, runner: Runner, effort: Effort) -> None:
        self._runner = runner
        self._effort = effort

    def rate_full(self) -> Experiment:
        """Vary the arrival rate, with every task running the whole model, without early exits."""
        scenarios = {rate: self._scenario("paper-full", arrival_rate=rate) for rate in RATES}
        seconds_of_a_further_task = load_scenario("paper-full").latency.extra_seconds
        assert seconds_of_a_further_task is not None
        throughput = 1 / seconds_of_a_further_task.sum()
        return self._measure(
            title="Arrival rate, without early exits",
            x_label="Arrival rate (tasks/s)",
            note="Best-shelf is optimal here. The limit is the GPU's throughput with an endless batch.",
            setups=self._with_benchmarks(scenarios, oracles=("best-shelf",)),
            limit={rate: min(1, throughput / rate) for rate in range(RATES[0], RATES[-1] + 1)},
        )

    def slot(self) -> Experiment:
        """Vary the slot's length, with every task running the whole model, without early exits."""
        scenarios = {slot: self._scenario("paper-full", slot=slot) for slot in SLOTS}
        limit = {}
        for slot, scenario in scenarios.items():
            throughput = scenario.latency.fullest(slot) / slot
            limit[slot] = min(1, throughput / _arrival_rate(scenario))
        return self._measure(
            title="Slot length, without early exits",
            x_label="Slot length (s)",
            note="The limit is the largest batch that fits a slot, over the tasks that arrive in one. Draining the "
            "queue at the end lifts a point slightly above it.",
            setups={"best-shelf": _curve("best-shelf", scenarios)},
            limit=limit,
        )

    def rate_exits(self) -> Experiment:
        """Vary the arrival rate, with early exits."""
        scenarios = {rate: self._scenario("paper", arrival_rate=rate) for rate in RATES}
        return self._measure(
            title="Arrival rate, with early exits",
            x_label="Arrival rate (tasks/s)",
            note="Tree-search is the paper's optimal design, and best-shelf its sub-optimal one.",
            setups=self._with_benchmarks(scenarios, ORACLES),
        )

    def accuracy(self) -> Experiment:
        """Vary the accuracy that tasks require, and with it the exits that they take."""
        scenarios = {}
        for mean in ACCURACIES:
            percent = round(100 * mean, 1)
            scenarios[percent] = self._scenario("paper", accuracy=(mean - 0.05, mean + 0.05))
        return self._measure(
            title="Accuracy requirement",
            x_label="Mean accuracy requirement (%)",
            note="Requirements are uniform within 5 points of the mean, clipped to the last exit's 74.9%.",
            setups=self._with_benchmarks(scenarios, ORACLES),
        )

    def latency(self) -> Experiment:
        """Vary the tasks' deadlines."""
        scenarios = {mean: self._scenario("paper", deadline=(mean - 0.25, mean + 0.25)) for mean in LATENCIES}
        oracles = {oracle: self._with_best_slots(oracle, scenarios) for oracle in ORACLES}
        return self._measure(
            title="Latency requirement",
            x_label="Mean latency requirement (s)",
            note="Requirements are uniform within 0.25 s of the mean. The oracles' slots and static batching are tuned "
            "at each point.",
            setups=oracles | self._benchmarks(scenarios, tuned_on=scenarios),
        )

    def _scenario(self, base: str | Scenario, **keys: Any) -> Scenario:
        """The base with these keys changed, and with as many epochs as the effort asks for."""
        scenario = load_scenario(base, **keys)
        stretch = max(1, _SPARSE_RATE / _arrival_rate(scenario))
        return scenario.replace(epochs=round(stretch * self._effort.seconds / scenario.period))

    def _with_benchmarks(self, scenarios: _Scenarios, oracles: tuple[str, ...]) -> _Setups:
        """The oracles' curves and the benchmarks'. Static batching is tuned at one rate, and the default accuracy."""
        tuned_on = {
            x: self._scenario(scenario, arrival_rate=_TUNING_RATE, accuracy=None) for x, scenario in scenarios.items()
        }
        return {oracle: _curve(oracle, scenarios) for oracle in oracles} | self._benchmarks(scenarios, tuned_on)

    def _benchmarks(self, scenarios: _Scenarios, tuned_on: _Scenarios) -> _Setups:
        """Both benchmarks' curves under both drop rules. At each x, static batching is tuned on `tuned_on[x]`."""
        distinct_scenarios = dict.fromkeys(tuned_on.values())
        jobs = [_Tuning(scenario, drop) for scenario in distinct_scenarios for drop in DROPS]
        tuned_options = dict(zip(jobs, self._runner(jobs), strict=True))
        setups: _Setups = {}
        for drop, suffix in DROPS.items():
            curve = {}
            for x, scenario in scenarios.items():
                options = tuned_options[_Tuning(tuned_on[x], drop)]
                policy = f"static-batch,size={options['size']},timeout={options['timeout']},drop={drop}"
                curve[x] = Setup(scenario, policy)
            setups["static-batch" + suffix] = curve
        for suffix in DROPS.values():
            setups["fifo" + suffix] = _curve("fifo" + suffix, scenarios)
        return setups

    def _with_best_slots(self, oracle: str, scenarios: _Scenarios) -> dict[float, Setup]:
        """An oracle's curve, with the slot at each x that completes the most in tuning worlds."""
        trials = {}
        for x, scenario in scenarios.items():
            for slot in _SLOT_CHOICES:
                trials[x, slot] = Setup(self._scenario(scenario, slot=slot), oracle)
        tallies = tally(self._runner, trials, tuning_seeds(max(1, self._effort.seeds // 4)))
        curve = {}
        for x in scenarios:
            completion = {slot: tallies[x, slot].rate.value for slot in _SLOT_CHOICES}
            best_slot = max(completion, key=completion.__getitem__)
            curve[x] = trials[x, best_slot]
        return curve

    def _measure(
        self, title: str, x_label: str, note: str, setups: _Setups, limit: dict[float, float] | None = None
    ) -> Experiment:
        """Play every point of every curve, on the same evaluation worlds."""
        points = {(name, x): setup for name, curve in setups.items() for x, setup in curve.items()}
        tallies = tally(self._runner, points, range(self._effort.seeds))
        curves = {name: {x: tallies[name, x] for x in curve} for name, curve in setups.items()}
        return Experiment(title=title, x_label=x_label, note=note, setups=setups, curves=curves, limit=limit or {})


def _curve(policy: str, scenarios: _Scenarios) -> dict[float, Setup]:
    return {x: Setup(scenario, policy) for x, scenario in scenarios.items()}


def _arrival_rate(scenario: Scenario) -> float:
    assert scenario.arrival_rate  # Only a scenario with a trace may leave it out.
    return scenario.arrival_rate
