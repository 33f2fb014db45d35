"""Cameras that fire together: the same load is harder to serve when it comes all at once. Writes cameras.png."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np

import edge_bench
import edge_env
from edge_bench.comparing.evaluation import Evaluation

CAMERAS = 100
FRAME_SECONDS = 1.0  # From one of a camera's frames to its next.
SPREADS = (0.0, 0.25, 0.5, 0.75, 1.0)  # The seconds within which all cameras fire.
POLICIES = ("hindsight-bound", "tree-search", "best-channel")


def cameras(scenario: edge_env.Scenario, rng: np.random.Generator, epochs: int, spread: float) -> edge_env.World:
    """Draw a world in which each camera fires after a common trigger, with a delay of its own of up to `spread`."""
    first_trigger = rng.uniform(0, FRAME_SECONDS)  # The cameras know nothing of the server's epochs.
    triggers = np.arange(first_trigger, epochs * scenario.period, FRAME_SECONDS)
    delays = rng.uniform(0, spread, CAMERAS)
    return edge_env.World(
        arrival=np.add.outer(triggers, delays).ravel(),
        device=np.tile(np.arange(CAMERAS), len(triggers)),
    )


def compare(spread: float, epochs: int, seeds: int) -> Evaluation:
    """Play every policy in the same worlds, with deadlines of 0.5 to 1 s."""
    scenario = edge_env.Scenario(world=partial(cameras, spread=spread), deadline=(0.5, 1.0), epochs=epochs)
    return edge_bench.evaluate(scenario, POLICIES, seeds)


def draw(evaluations: dict[float, Evaluation], path: str) -> None:
    """Plot each policy's completion rate against the spread, with its 95% interval."""
    figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
    for row, (policy, style) in enumerate(zip(POLICIES, ("^--", "o-", "s-"), strict=True)):
        estimates = [evaluation.results[row].completion for evaluation in evaluations.values()]
        rate, low, high = 100 * np.transpose(estimates)
        axes.errorbar(list(evaluations), rate, [rate - low, high - rate], fmt=style, capsize=3, label=policy)
    axes.set(xlabel="Time within which all cameras fire (s)", ylabel="Tasks completed (%)", xticks=list(evaluations))
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=130)
    plt.close(figure)


def main(spreads: tuple[float, ...] = SPREADS, epochs: int = 200, seeds: int = 16) -> dict[float, Evaluation]:
    """Print the tables of the least and the greatest spread, draw all, and return the evaluations by spread."""
    evaluations = {spread: compare(spread, epochs, seeds) for spread in spreads}
    for spread in (min(spreads), max(spreads)):
        print(f"All cameras fire within {spread:g} s:")
        print(evaluations[spread])
    draw(evaluations, "cameras.png")
    return evaluations


if __name__ == "__main__":
    main()
