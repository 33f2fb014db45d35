"""A server that fails, and comes back at half speed: who is lost, and when? Writes failing-server.png."""

import matplotlib.pyplot as plt
import numpy as np

import edge_bench
import edge_env
from edge_bench.comparing.evaluation import Evaluation
from edge_bench.comparing.result import Result

SECONDS = 40  # For how long tasks arrive.
FAILS_AT = 8  # The second at which the server stops,
RETURNS_AT = 12  # at which it goes on at half speed,
MENDED_AT = 20  # and at which it has its full speed again.
BIN_SECONDS = 0.5  # The picture takes together the tasks that arrive within this time.
POLICIES = {
    "tree-search": "tree-search",
    "static-batch": "static-batch,drop=hopeless",
    "fifo": "fifo,drop=hopeless",
}


def failing_server(scenario: edge_env.Scenario, rng: np.random.Generator, epochs: int) -> edge_env.World:
    """Draw a world with Poisson arrivals, whose server fails at the same time in every world."""
    epoch_start = np.arange(epochs) * scenario.period
    gpu_share = np.ones(epochs)
    gpu_share[(epoch_start >= FAILS_AT) & (epoch_start < RETURNS_AT)] = 0
    gpu_share[(epoch_start >= RETURNS_AT) & (epoch_start < MENDED_AT)] = 0.5

    seconds = epochs * scenario.period
    arrival = rng.uniform(0, seconds, rng.poisson(scenario.arrival_rate * seconds))
    # A column in `extra` comes back in each outcome. This one tells us when the lost tasks arrived.
    return edge_env.World(arrival=arrival, gpu_share=gpu_share, extra={"arrival": arrival})


def completed_by_arrival(result: Result, edges: np.ndarray) -> np.ndarray:
    """Work out the percentage completed of the tasks that arrived between each two edges, over all worlds."""
    arrival = np.concatenate([outcome.extra["arrival"] for outcome in result.outcomes])
    latency = np.concatenate([outcome.latency for outcome in result.outcomes])
    generated, _ = np.histogram(arrival, edges)
    completed, _ = np.histogram(arrival[~np.isnan(latency)], edges)  # A lost task's latency is NaN.
    return 100 * completed / generated


def draw(evaluation: Evaluation, path: str) -> None:
    """Plot each policy's completion rate against the time of arrival."""
    edges = np.arange(0, SECONDS + BIN_SECONDS, BIN_SECONDS)
    middles = edges[:-1] + BIN_SECONDS / 2
    figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")
    for result, style in zip(evaluation.results, ("-", "--", "-."), strict=True):
        axes.plot(middles, completed_by_arrival(result, edges), style, label=result.policy)
    axes.axvspan(FAILS_AT, RETURNS_AT, color="0.78", label="server down")
    axes.axvspan(RETURNS_AT, MENDED_AT, color="0.92", label="half speed")
    axes.set(xlabel="Time of arrival (s)", ylabel="Tasks completed (%)", xlim=(0, SECONDS))
    figure.legend(loc="outside upper center", ncols=5, frameon=False, columnspacing=1.2)
    figure.savefig(path, dpi=130)
    plt.close(figure)


def main(policies: dict[str, str] = POLICIES, seeds: int = 32) -> Evaluation:
    """Print the table, draw the picture, and return the evaluation."""
    epochs = round(SECONDS / edge_env.Scenario().period)
    scenario = edge_env.Scenario(world=failing_server, epochs=epochs)
    evaluation = edge_bench.evaluate(scenario, policies, seeds)
    print(evaluation)
    draw(evaluation, "failing-server.png")
    return evaluation


if __name__ == "__main__":
    main()
