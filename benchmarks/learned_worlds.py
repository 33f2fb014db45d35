"""Measure `learned` in worlds with devices, outages and bursts, and under jitter. It prints docs/learned.md's tables.

Run `python benchmarks/learned_worlds.py worlds`, or `python benchmarks/learned_worlds.py jitter`.
"""

import sys
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

import agents
from edge_bench import evaluate
from edge_bench.comparing.evaluation import Evaluation
from edge_bench.suites.playing import scenarios_of
from edge_env import Scenario, World, load_scenario

EPOCHS = 500
"""The length of each world in the first table."""


def repeating(*shares: float | tuple[float, ...]) -> Callable[..., World]:
    """Make a world function whose `gpu_share` goes through these values, one an epoch, again and again."""
    return lambda scenario, rng, epochs: World(gpu_share=np.array(shares)[np.arange(epochs) % len(shares)])


def random_outages(scenario: Scenario, rng: Generator, epochs: int) -> World:
    """The server is down in each epoch with a chance of one half."""
    return World(gpu_share=rng.integers(2, size=epochs))


def random_speed(scenario: Scenario, rng: Generator, epochs: int) -> World:
    """The server's share is drawn anew in each epoch."""
    return World(gpu_share=rng.uniform(size=epochs))


def firing_together(scenario: Scenario, rng: Generator, epochs: int) -> World:
    """Once a second, 100 devices each send a task at the same instant."""
    seconds = np.arange(rng.uniform(), epochs * scenario.period)
    return World(arrival=np.repeat(seconds, 100), device=np.tile(np.arange(100), len(seconds)))


def cameras(scenario: Scenario, rng: Generator, epochs: int) -> World:
    """Twelve cameras at 8 frames a second on drifting channels, and one outage of 20 epochs."""
    frames = np.arange(0, epochs * scenario.period, 1 / 8)
    gpu_share = np.ones(epochs)
    start = rng.integers(epochs)
    gpu_share[start : start + 20] = 0
    return World(
        arrival=(frames[:, None] + rng.uniform(0, 1 / 8, 12)).ravel(),
        device=np.tile(np.arange(12), len(frames)),
        snr_db=rng.normal(-10, 5, 12) + rng.normal(0, 0.2, (epochs, 12)).cumsum(axis=0),
        gpu_share=gpu_share,
    )


WORLDS = {
    "`cell-edge`": ("cell-edge", None),
    "`moving`": ("moving", None),
    "100 devices fire together, once a second": ("paper", firing_together),
    "12 cameras, and one outage": ("paper", cameras),
    "down for 20 epochs in 100": ("paper", repeating(*[1] * 80, *[0] * 20)),
    "down in every other epoch": ("paper", repeating(1, 0)),
    "down in half of the epochs, at random": ("paper", random_outages),
    "a random share in each epoch": ("paper", random_speed),
    "a share of 0.5": ("paper", repeating(0.5)),
    "a share of 0.2": ("paper", repeating(0.2)),
    "a share of 0.1": ("paper", repeating(0.1)),
    "`three-cells`, one down for 50 epochs in 100": ("three-cells", repeating(*[(1, 1, 1)] * 50, *[(0, 1, 1)] * 50)),
    "`three-cells`, one at a share of 0.2": ("three-cells", repeating((1, 0.2, 1))),
    "`three-cells`, only one up, in turns": ("three-cells", repeating((1, 0, 0), (0, 1, 0), (0, 0, 1))),
}
"""Each row's preset and world function."""


def print_row(name: str, evaluation: Evaluation) -> None:
    """Print the first policy's completion rate, and the others' paired differences from it."""
    reference, *others = evaluation.results
    cells = [name, f"{100 * reference.completion.value:.2f}"]
    for result in others:
        lead = result.difference
        cells.append(f"{100 * lead.value:+.2f} ± {100 * (lead.high - lead.value):.2f}")
    print("|", " | ".join(cells), "|", flush=True)


def measure_worlds() -> None:
    """Compare the bare general weights, and `learned`, with `packed`."""
    policies = {"packed": "packed", "bare": agents.load("general"), "learned": "learned"}
    for name, (preset, world) in WORLDS.items():
        scenario = load_scenario(preset, epochs=EPOCHS, world=world)
        print_row(name, evaluate(scenario, policies, reference="packed"))


def measure_jitter() -> None:
    """Compare `learned`, without and with its option `jitter`, with `packed-index` where the suite has jitter."""
    scenarios, _ = scenarios_of("v0")
    policies = ["packed-index", "learned", "learned,jitter=true"]
    for name, scenario in scenarios.items():
        if scenario.compute_jitter:
            evaluation = evaluate(scenario, policies, reference="packed-index")
            print_row(f"`{name}` | {scenario.compute_jitter}", evaluation)


if __name__ == "__main__":
    {"worlds": measure_worlds, "jitter": measure_jitter}[sys.argv[1]]()
