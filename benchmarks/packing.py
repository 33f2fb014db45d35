"""How close `pack` comes to HiGHS's optimum, and how much sooner. Takes a number of random scenarios."""

import sys
from functools import partial

import numpy as np
from timing import seconds

import baselines
import edge_env
from edge_env.inputs.profiles import BUILT_IN


def random_scenario(rng: np.random.Generator) -> edge_env.Scenario:
    """Any device, with a slot that holds a batch of 1 to 128, and a band from scarce to ample."""
    profile, batch = str(rng.choice(list(BUILT_IN))), round(128 ** rng.random())
    slot = 1.01 * edge_env.load_profile(profile).seconds_up_to(batch)[:, -1].sum()
    return edge_env.Scenario(
        profile=profile,
        slot=slot,
        arrival_rate=rng.uniform(1, 2) * batch / slot,
        deadline=np.sort(slot * 1.5 * 6 ** rng.random(2) + [0, slot]),
        feature_bits=slot * 1e6 / batch * 8 ** rng.uniform(-1, 0.5),
    )


def epochs_of(scenario: edge_env.Scenario, count: int = 6) -> list[edge_env.Problem]:
    seen: list[edge_env.Problem] = []

    def recording(problem: edge_env.Problem) -> np.ndarray:
        seen.append(problem)
        return edge_env.pack(problem, np.ones(len(problem)))

    edge_env.run(recording, scenario.replace(epochs=10 + 3 * count), 0)
    return seen[10::2][:count]


def compare(problems: list[edge_env.Problem], sigma: float, rng: np.random.Generator) -> tuple[float, float, float]:
    """The value missed in %, and the seconds of each."""
    ours = best = our_time = their_time = 0.0
    for problem in problems:
        values, chosen = rng.lognormal(0, sigma, len(problem)), []
        their_time += seconds(lambda: chosen.append(baselines.milp(problem, values=values)))  # noqa: B023
        ours, best = ours + values[edge_env.pack(problem, values)].sum(), best + values[chosen[0]].sum()
        our_time += seconds(partial(edge_env.pack, problem, values))
    return 100 - 100 * (ours / best if best else 1), our_time / len(problems), their_time / len(problems)


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    cases = [epochs_of(random_scenario(generator)) for _ in range(int(sys.argv[1]) if sys.argv[1:] else 40)]
    print("| values | value missed, mean | in the worst scenario | `pack` | HiGHS |\n|---|---|---|---|---|")
    for spread in (0.1, 1):
        missed, quick, slow = np.array([compare(problems, spread, generator) for problems in cases]).T
        times = f"{1e6 * np.median(quick):.0f} µs | {1000 * np.median(slow):.0f} ms"
        print(f"| log-normal, σ {spread} | {missed.mean():.2f}% | {missed.max():.2f}% | {times} |", flush=True)
    for name in ("three-cells", "two-models", "split", "noma"):
        missed, quick, slow = compare(epochs_of(edge_env.load_scenario(name), 12), 0, generator)
        print(f"| `{name}`, equal values | {missed:.2f}% | | {1e6 * quick:.0f} µs | {1000 * slow:.0f} ms |", flush=True)
