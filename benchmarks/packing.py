"""How close `pack` comes to HiGHS's optimum, and how much sooner: `python benchmarks/packing.py [SCENARIOS]`"""

import sys
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np
from timing import seconds

import baselines
import edge_env
from edge_env.inputs.profiles import BUILT_IN

SCENARIOS = 40
"""How many random scenarios are drawn, unless the command line says otherwise."""
WARM_UP_EPOCHS = 10
"""The problems of a world's first epochs are left out, since its queue is still filling."""


class Comparison(NamedTuple):
    """`pack` against HiGHS, on one scenario's problems."""

    percent_missed: float
    """Of the optimal value."""
    pack_seconds: float
    """For one problem."""
    highs_seconds: float


def random_scenario(rng: np.random.Generator) -> edge_env.Scenario:
    """Any device, with a slot that holds a batch of 1 to 128, and a band from scarce to ample."""
    profile = str(rng.choice(list(BUILT_IN)))
    batch = round(128 ** rng.random())
    slot = 1.01 * edge_env.load_profile(profile).seconds_up_to(batch)[:, -1].sum()
    return edge_env.Scenario(
        profile=profile,
        slot=slot,
        arrival_rate=rng.uniform(1, 2) * batch / slot,
        deadline=np.sort(slot * 1.5 * 6 ** rng.random(2) + [0, slot]),
        feature_bits=slot * 1e6 / batch * 8 ** rng.uniform(-1, 0.5),
    )


def problems_of(scenario: edge_env.Scenario, count: int = 6) -> list[edge_env.Problem]:
    """The problems of every second epoch, from a world that is played by packing."""
    seen: list[edge_env.Problem] = []

    def record_and_pack(problem: edge_env.Problem) -> np.ndarray:
        seen.append(problem)
        return baselines.packed(problem)

    edge_env.run(record_and_pack, scenario.replace(epochs=WARM_UP_EPOCHS + 3 * count), seed=0)
    return seen[WARM_UP_EPOCHS::2][:count]


def compare(problems: list[edge_env.Problem], sigma: float, rng: np.random.Generator) -> Comparison:
    """Solve each problem both ways, with log-normal values of this spread."""
    packed_value = 0.0
    optimal_value = 0.0
    pack_seconds = 0.0
    highs_seconds = 0.0
    for problem in problems:
        values = rng.lognormal(0, sigma, len(problem))
        began = perf_counter()
        optimum = baselines.milp(problem, values=values)
        highs_seconds += perf_counter() - began
        optimal_value += values[optimum].sum()
        packed_value += values[edge_env.pack(problem, values)].sum()  # This also warms up the call that is timed.
        pack_seconds += seconds(partial(edge_env.pack, problem, values))
    share_found = packed_value / optimal_value if optimal_value else 1
    return Comparison(100 - 100 * share_found, pack_seconds / len(problems), highs_seconds / len(problems))


def time_cells(pack_seconds: float, highs_seconds: float) -> str:
    return f"{1e6 * pack_seconds:.0f} µs | {1000 * highs_seconds:.0f} ms"


def main(scenarios: int) -> None:
    """Print a table in Markdown: random scenarios with unequal values, and then the networks with equal ones."""
    rng = np.random.default_rng(0)
    cases = [problems_of(random_scenario(rng)) for _ in range(scenarios)]
    print("| values | value missed, mean | in the worst scenario | `pack` | HiGHS |\n|---|---|---|---|---|")
    for sigma in (0.1, 1):
        missed, pack_seconds, highs_seconds = np.array([compare(problems, sigma, rng) for problems in cases]).T
        times = time_cells(np.median(pack_seconds), np.median(highs_seconds))
        print(f"| log-normal, σ {sigma} | {missed.mean():.2f}% | {missed.max():.2f}% | {times} |", flush=True)
    for name in ("three-cells", "two-models", "split", "noma"):
        result = compare(problems_of(edge_env.load_scenario(name), count=12), sigma=0, rng=rng)
        times = time_cells(result.pack_seconds, result.highs_seconds)
        print(f"| `{name}`, equal values | {result.percent_missed:.2f}% | | {times} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else SCENARIOS)
