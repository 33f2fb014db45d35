"""An arrival process of your own: an array of seconds takes a request log's place. Here, heavy-tailed gaps."""

import numpy as np

import edge_bench
import edge_env

gaps = np.random.default_rng(0).pareto(1.5, 10_000)
scenario = edge_env.Scenario(trace=gaps.cumsum(), arrival_rate=100)  # The rate rescales them.
print(edge_bench.evaluate(scenario, ["tree-search", "best-shelf"], seeds=2))
