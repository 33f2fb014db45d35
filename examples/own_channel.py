"""A channel of your own: an array of dB, one for each epoch, takes a channel log's place. Here, Rician fading."""

import numpy as np

import edge_bench
import edge_env

real, imaginary = np.random.default_rng(0).normal(0, 0.3, (2, 5000))
snr = 0.03 * ((0.9 + real) ** 2 + imaginary**2)
scenario = edge_env.Scenario(snr_log=10 * np.log10(snr), epochs=200)
print(edge_bench.evaluate(scenario, ["tree-search", "best-channel"], seeds=2))
