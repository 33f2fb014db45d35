"""A channel of your own: an array of dB, one for each epoch, takes a channel log's place. Here, Rician fading."""

import numpy as np

import edge_bench
import edge_env

line_of_sight = 0.9
scattered_real, scattered_imaginary = np.random.default_rng(0).normal(0, 0.3, (2, 5000))
gain = (line_of_sight + scattered_real) ** 2 + scattered_imaginary**2  # about 1 on average
snr = 0.03 * gain
scenario = edge_env.Scenario(snr_log=10 * np.log10(snr), epochs=200)
print(edge_bench.evaluate(scenario, ["tree-search", "best-channel"], seeds=2))
