"""Scenarios drawn at random, over the ranges that the benchmark covers. `docs/suite.md` lists them."""

from typing import Any

import numpy as np

from edge_env import LatencyProfile, Scenario, load_profile
from edge_env.inputs.profiles import BUILT_IN

NETWORKS = ("servers", "models", "splits", "noma")


def random_scenario(generator: np.random.Generator, network: str | None = None) -> Scenario:
    """With one route, or else with one of `NETWORKS`."""

    def between(low: float, high: float) -> float:
        return _short(low * (high / low) ** generator.random())

    def happens(chance: float) -> bool:
        return generator.random() < chance

    name, slot, batch = (
        str(generator.choice(list(BUILT_IN))),
        between(0.02, 0.3),
        round(between(0.8, 48 if network else 128)),
    )
    early_exit, snr_db = network == "splits" or happens(0.85), float(generator.integers(12, 31))
    speed = _short(1.05 * _seconds(load_profile(name), batch, early_exit) / slot)
    # What a batch would ask of the band at the mean SNR. Picking good channels fits about 1.4 of that into it.
    demand, streams = between(0.9, 3) if network == "noma" else between(0.12, 2.2), 1
    keys: dict[str, Any] = {"profile": name, "gpu_speed": speed, "early_exit": early_exit, "snr_db": snr_db}
    if not network and happens(0.1):
        streams = 2
        keys |= {"antennas": 4, "streams": streams}
    spectral = streams * np.log2(1 + (2 * streams - 1) * 1e-3 * 10 ** (snr_db / 10))
    bits = _short(min(demand / batch, 0.5) * slot * 2e7 * spectral)
    shortest = between(1.5, 6)
    longest = min(max(shortest * between(1.1, 5), 2.4), 15)
    rate = generator.uniform(0.6, 1.3) * batch * min(1, 1.4 / demand) / slot
    keys |= {"slot": slot, "feature_bits": bits, "deadline": (_short(shortest * slot), _short(longest * slot))}
    if happens(0.25):
        peak = between(1.5, 2.2)
        keys |= {
            "burst_factors": (_short((3 - peak) / 2), peak),
            "burst_seconds": (_short(16 * slot), _short(8 * slot)),
        }
    if happens(0.3):
        keys |= {"coherence_seconds": _short(between(1, 20) * slot), "shadowing_db": float(generator.integers(0, 9))}
    if happens(0.2):
        keys |= {"compute_jitter": between(0.05, 0.25)}
    more, factor = _network(generator, network, keys)
    return Scenario(**keys | more, arrival_rate=_short(factor * rate))


def _network(generator: np.random.Generator, kind: str | None, keys: dict[str, Any]) -> tuple[dict[str, Any], float]:
    """Its keys, and about how many times the load of one plain server it holds."""
    slot, bits = keys["slot"], keys["feature_bits"]
    if kind == "servers":
        places = [(100, 100), (300, 100), (200, 270)][: generator.integers(2, 4)]
        hotspot = (*generator.integers(80, 200, 2).tolist(), 60, _short(generator.uniform(0, 0.6)))
        return {"servers": [{"position": own} for own in places], "area": (400, 350), "hotspot": hotspot}, len(places)
    if kind == "models":
        load = _short(generator.uniform(0, 0.2) * slot * keys["gpu_speed"])
        other = {"tx2": "five-exits", "five-exits": "tx2"}.get(keys["profile"], keys["profile"])
        return {
            "profile": "tx2",
            "models": [{"profile": own, "load_seconds": load} for own in (keys["profile"], other)],
        }, 0.8
    if kind == "splits":
        sizes, waits = np.sort(generator.uniform(1, 4, 2))[::-1] * bits, np.sort(generator.uniform(0.5, 4, 2)) * slot
        splits = [
            {"blocks": n + 1, "feature_bits": _short(sizes[n]), "device_seconds": _short(waits[n])} for n in (0, 1)
        ]
        return {"splits": splits[: generator.integers(1, 3)]}, 1.2
    if kind == "noma":
        return {"noma_level_db": keys["snr_db"] - float(generator.integers(25, 32))}, 1.3
    return {}, 1.0


def _seconds(profile: LatencyProfile, batch: int, early_exit: bool) -> float:
    """Of a batch whose tasks leave evenly at all exits, or all at the last."""
    exits = profile.exits - np.arange(batch) * profile.exits // batch * early_exit
    return float(profile.batch(exits)[1].sum())


def _short(value: float) -> float:
    return float(f"{value:.3g}")
