"""Scenarios drawn at random, over the ranges that the benchmark covers. `docs/suite.md` lists the ranges.

Independent draws of each key would nearly always leave the server idle or swamped. So a scenario starts from a slot
and a batch size. The GPU's speed, the size of an upload and the arrival rate are then set so that about one such batch
is computed, uploaded and arrives in each slot.

The order of the draws is part of what a seed means.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from edge_env import Scenario, load_profile
from edge_env.inputs.profiles import BUILT_IN

NETWORKS = ("servers", "models", "splits", "noma")
"""The kinds of network scenario: several servers, several models, devices that compute a part, or NOMA uploads."""

_Keys = dict[str, Any]
_BAND_HZ = 2e7
"""The band's width. It is not drawn, so this repeats a scenario's default."""
_MEAN_GAIN = 1e-3
"""A channel's mean power gain. It is not drawn, so this repeats a scenario's default."""
_BAND_STRETCH = 1.4
"""By picking good channels, a scheduler uploads about this many times as much as it could at the mean SNR."""
_SERVER_POSITIONS = ((100, 100), (300, 100), (200, 270))
"""In metres. A network of servers has the first two, or all three."""


def random_scenario(generator: np.random.Generator, network: str | None = None) -> Scenario:
    """Draw a scenario whose load is near what its server and its band can carry.

    Args:
        generator: The source of all draws.
        network: One of `NETWORKS`, or None for a plain scenario.

    Returns:
        The scenario. Its drawn numbers have three significant digits.
    """
    profile = str(generator.choice(list(BUILT_IN)))
    slot = _log_uniform(generator, 0.02, 0.3)
    largest_batch = 48 if network else 128
    batch = round(_log_uniform(generator, 0.8, largest_batch))
    early_exit = network == "splits" or _happens(generator, 0.85)
    snr_db = float(generator.integers(12, 31))
    keys: _Keys = {"profile": profile, "slot": slot, "early_exit": early_exit, "snr_db": snr_db}

    # The GPU computes the batch in a little under a slot.
    keys["gpu_speed"] = _rounded(1.05 * _batch_seconds(profile, batch, early_exit) / slot)

    # At the mean SNR, uploading the batch takes `band_demand` times the band.
    if network == "noma":
        band_demand = _log_uniform(generator, 0.9, 3)
    else:
        band_demand = _log_uniform(generator, 0.12, 2.2)
    streams = 1
    if not network and _happens(generator, 0.1):
        streams = 2
        keys |= {"antennas": 4, "streams": streams}
    task_share = min(band_demand / batch, 0.5)
    keys["feature_bits"] = _rounded(task_share * slot * _BAND_HZ * _bits_per_hertz(snr_db, streams))

    keys["deadline"] = _draw_deadlines(generator, slot)

    # Tasks arrive about as fast as the scarcer of the GPU and the band can take them.
    load = generator.uniform(0.6, 1.3)
    arrival_rate = load * batch * min(1, _BAND_STRETCH / band_demand) / slot

    keys |= _draw_variability(generator, slot)
    network_keys, load_factor = _draw_network(generator, network, keys)
    return Scenario(**keys | network_keys, arrival_rate=_rounded(load_factor * arrival_rate))


def _batch_seconds(profile_name: str, batch: int, early_exit: bool) -> float:
    """The time of a batch whose tasks leave evenly at all exits, or without early exits all at the last."""
    profile = load_profile(profile_name)
    exits = np.full(batch, profile.exits)
    if early_exit:
        exits -= np.arange(batch) * profile.exits // batch
    _, block_seconds = profile.batch(exits)
    return float(block_seconds.sum())


def _bits_per_hertz(snr_db: float, streams: int) -> float:
    """Roughly the spectral efficiency at the mean SNR. Two streams come with four antennas, which triple the gain."""
    antenna_gain = 2 * streams - 1
    return streams * np.log2(1 + antenna_gain * _MEAN_GAIN * 10 ** (snr_db / 10))


def _draw_deadlines(generator: Generator, slot: float) -> tuple[float, float]:
    """The shortest and the longest deadline, in seconds."""
    shortest_slots = _log_uniform(generator, 1.5, 6)
    longest_slots = shortest_slots * _log_uniform(generator, 1.1, 5)
    longest_slots = min(max(longest_slots, 2.4), 15)
    return _rounded(shortest_slots * slot), _rounded(longest_slots * slot)


def _draw_variability(generator: Generator, slot: float) -> _Keys:
    """The keys of bursts, slow fading and jitter, each of which some scenarios have."""
    keys: _Keys = {}
    if _happens(generator, 0.25):
        peak = _log_uniform(generator, 1.5, 2.2)
        calm = _rounded((3 - peak) / 2)  # It lasts twice as long as the peak, so the mean factor is 1.
        keys["burst_factors"] = (calm, peak)
        keys["burst_seconds"] = (_rounded(16 * slot), _rounded(8 * slot))
    if _happens(generator, 0.3):
        keys["coherence_seconds"] = _rounded(_log_uniform(generator, 1, 20) * slot)
        keys["shadowing_db"] = float(generator.integers(0, 9))
    if _happens(generator, 0.2):
        keys["compute_jitter"] = _log_uniform(generator, 0.05, 0.25)
    return keys


def _draw_network(generator: Generator, kind: str | None, keys: _Keys) -> tuple[_Keys, float]:
    """Draw the keys that turn the plain scenario `keys` into a network. Also return a factor for its arrival rate."""
    if kind == "servers":
        servers = _draw_servers(generator)
        return servers, len(servers["servers"])
    if kind == "models":
        return _draw_models(generator, keys), 0.8
    if kind == "splits":
        return _draw_splits(generator, keys), 1.2
    if kind == "noma":
        return {"noma_level_db": keys["snr_db"] - float(generator.integers(25, 32))}, 1.3
    return {}, 1.0


def _draw_servers(generator: Generator) -> _Keys:
    """Two or three servers, and a hotspot that holds some of the devices."""
    positions = _SERVER_POSITIONS[: generator.integers(2, 4)]
    x, y = generator.integers(80, 200, 2).tolist()
    radius = 60
    share = _rounded(generator.uniform(0, 0.6))
    return {
        "servers": [{"position": position} for position in positions],
        "area": (400, 350),
        "hotspot": (x, y, radius, share),
    }


def _draw_models(generator: Generator, keys: _Keys) -> _Keys:
    """Two models on one GPU, each of which takes up to a fifth of a slot to load."""
    load_seconds = _rounded(generator.uniform(0, 0.2) * keys["slot"] * keys["gpu_speed"])
    first = keys["profile"]
    second = {"tx2": "five-exits", "five-exits": "tx2"}.get(first, first)
    models = [{"profile": profile, "load_seconds": load_seconds} for profile in (first, second)]
    return {"profile": "tx2", "models": models}  # The models name the profiles, so this key goes back to its default.


def _draw_splits(generator: Generator, keys: _Keys) -> _Keys:
    """Draw one or two blocks after which a device may stop computing and upload. The later uploads fewer bits."""
    bits = np.sort(generator.uniform(1, 4, 2))[::-1] * keys["feature_bits"]
    seconds = np.sort(generator.uniform(0.5, 4, 2)) * keys["slot"]
    splits = [
        {"blocks": index + 1, "feature_bits": _rounded(bits[index]), "device_seconds": _rounded(seconds[index])}
        for index in range(generator.integers(1, 3))
    ]
    return {"splits": splits}


def _log_uniform(generator: Generator, low: float, high: float) -> float:
    """Draw a rounded number whose log is uniform between those of the ends."""
    return _rounded(low * (high / low) ** generator.random())


def _happens(generator: Generator, chance: float) -> bool:
    """Draw True with this probability."""
    return generator.random() < chance


def _rounded(value: float) -> float:
    """Round to three significant digits, so that a drawn scenario is easy to read and to write down."""
    return float(f"{value:.3g}")
