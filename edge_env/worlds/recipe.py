"""A scenario in the form that compiled code reads."""

from itertools import product
from typing import NamedTuple

import numpy as np

from edge_env.checks.arrays import frozen
from edge_env.checks.limits import MAX_EXITS, MAX_MODELS
from edge_env.epoch.constants import EpochConstants, shared_constants
from edge_env.epoch.feasibility import within
from edge_env.epoch.profile import LatencyProfile
from edge_env.scenarios.keys import GYMNASIUM_EPOCHS
from edge_env.scenarios.scenario import Scenario

_SETTINGS = np.dtype(
    [
        *[(name, "f8") for name in ("slot", "upload_slot", "compute_slot", "period", "last_epoch", "jitter", "real")],
        *[(name, "f8") for name in ("mean_snr", "fading_correlation", "shadowing_db", "mean_arrivals")],
        *[(name, "f8") for name in ("path_loss_exponent", "noma_level", "streams", "starts", "cost", "mean_upload")],
        *[(name, "i8") for name in ("is_routed", "is_uniform")],
        *[(name, "i8") for name in ("capacity", "carry_over", "has_places", "has_splits", "more_paths", "models")],
        *[("rates", "f8", 2), ("stays", "f8", 2), ("area", "f8", 2), ("hotspot", "f8", 4)],
        *[(name, "f8", MAX_MODELS) for name in ("model_odds", "bits", "shortest", "longest")],
        *[("first_block", "i8", MAX_MODELS + 1), ("exit_odds", "f8", MAX_EXITS)],
    ]
)
"""Odds are cumulative: of each model, and of each exit within its model."""
_ROUTE = np.dtype(
    [
        *[(name, "i8") for name in ("server", "split", "layer", "band", "blocks")],
        *[(name, "f8") for name in ("bits", "device_seconds", "per_bit", "x", "y")],
    ]
)
"""Split 0 is the plain upload, and layer 0 the upper. Seconds on the whole band are bits * per_bit / ln(1 + snr)."""


class System(NamedTuple):
    settings: np.ndarray
    """One record."""
    routes: np.ndarray
    tables: np.ndarray
    scales: np.ndarray
    requests: np.ndarray
    """The trace's; empty when arrivals are drawn."""
    logged_snr: np.ndarray
    """The channel log's, by epoch; empty when channels are drawn."""


def setting_of(scenario: Scenario) -> EpochConstants:
    slots = scenario.slot, scenario.compute_seconds
    return shared_constants(scenario.planned_latencies, *slots, scenario.correlation, scenario.is_network)


def build_system(scenario: Scenario, last_epoch: float = np.inf) -> System:
    """`last_epoch` is the decision at which the last arrivals join the queue."""
    mean_snr, paths = 10 ** (scenario.snr_db / 10) * scenario.path_loss, scenario.antennas - scenario.streams + 1
    cost = scenario.feature_bits * (np.log(2) / scenario.band_hz)
    varied = scenario.models, scenario.trace, scenario.snr_log, scenario.shadowing_db, scenario.correlation
    values = {
        "slot": scenario.slot,
        "upload_slot": scenario.upload_seconds,
        "compute_slot": scenario.compute_seconds,
        "period": scenario.period,
        "last_epoch": last_epoch,
        "jitter": scenario.compute_jitter,
        "real": 1 / (1 + scenario.margin),  # a real time over a planned one
        "mean_snr": mean_snr,
        "fading_correlation": scenario.correlation,
        "shadowing_db": scenario.shadowing_db,
        "mean_arrivals": scenario.mean_rate * scenario.period,
        "starts": _starts(scenario, last_epoch),
        "capacity": scenario.queue_capacity,
        "carry_over": scenario.carry_over,
        "rates": np.multiply(scenario.burst_factors, scenario.arrival_rate or 0.0),
        "stays": scenario.burst_seconds if scenario.is_bursty else (np.inf, np.inf),
        "cost": cost,
        "mean_upload": cost / np.log1p(mean_snr * paths),
        "is_uniform": not any(varied),
        "is_routed": scenario.routes > 1 or bool(scenario.servers),
        "has_places": bool(scenario.servers),
        "has_splits": bool(scenario.splits),
        "area": scenario.area or 0,
        "hotspot": scenario.hotspot or 0,
        "path_loss_exponent": scenario.path_loss_exponent,
        "noma_level": 0 if scenario.noma_level_db is None else 10 ** (scenario.noma_level_db / 10),
        "streams": scenario.streams,
        "more_paths": paths - 1,
        "models": len(scenario.model_profiles),
    }
    settings, setting = np.zeros(1, _SETTINGS), setting_of(scenario)
    for name, value in values.items():
        settings[name] = value
    for name, column in _by_model(scenario).items():
        settings[name][0, : len(column)] = column
    arrays = settings, routes_of(scenario), setting.tables, setting.scales, scenario.requests, scenario.logged_snr
    return System(*(frozen(array) if array.flags.writeable else array for array in arrays))


def routes_of(scenario: Scenario) -> np.ndarray:
    """By server, then by split, then by layer."""
    routes = []
    for server, split, layer in product(*map(range, scenario.route_shape)):
        own, cut = scenario.servers[server] if scenario.servers else None, (None, *(scenario.splits or ()))[split]
        upload = (cut.blocks, cut.feature_bits, cut.device_seconds) if cut else (0, np.nan, 0)
        per_bit = np.log(2) / ((own.band_hz if own else None) or scenario.band_hz)
        band = server * scenario.route_shape[2] + layer
        routes.append((server, split, layer, band, *upload, per_bit, *(own.position if own else (0, 0))))
    return np.array(routes, _ROUTE)


def _by_model(scenario: Scenario) -> dict[str, np.ndarray]:
    models, profiles = scenario.models or [scenario], scenario.model_profiles
    shares = np.array([getattr(model, "share", 1.0) for model in models])
    odds = [
        _exit_odds(profile, model.accuracy or scenario.accuracy, scenario.early_exit)  # type: ignore[attr-defined]
        for model, profile in zip(models, profiles, strict=True)
    ]
    return {
        "model_odds": shares.cumsum() / shares.sum(),
        "bits": np.array([getattr(model, "feature_bits", None) or scenario.feature_bits for model in models]),
        **dict(zip(("shortest", "longest"), np.array(scenario.deadlines).T, strict=True)),
        "first_block": np.cumsum([0, *(profile.exits for profile in profiles)]),
        "exit_odds": np.concatenate(odds),
    }


def _starts(scenario: Scenario, last_epoch: float) -> int:
    """At how many of the trace's requests a world may start, with enough of the log left to fill it."""
    if scenario.trace is None or scenario.trace_start == "first":
        return 1
    epochs = last_epoch if np.isfinite(last_epoch) else scenario.epochs or GYMNASIUM_EPOCHS
    arrival = scenario.requests["arrival"]
    return max(1, int(within(epochs * scenario.period, arrival[-1] - arrival).sum()))


def _exit_odds(profile: LatencyProfile, accuracy: tuple[float, float] | None, early_exit: bool) -> np.ndarray:
    odds: np.ndarray
    if not early_exit:
        odds = np.zeros(profile.exits)
    elif accuracy is None or profile.accuracy is None:
        odds = np.arange(1, profile.exits + 1) / profile.exits
    else:
        low, high = accuracy
        odds = (profile.accuracy - low) / (high - low) if high > low else 1.0 * (profile.accuracy >= low)
    odds[-1] = 1  # The last exit also takes the tasks that ask for more than any exit gives.
    return odds.clip(0, 1)
