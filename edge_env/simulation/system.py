"""A scenario in the form that compiled code reads."""

from typing import NamedTuple

import numpy as np

from edge_env.checks.arrays import frozen
from edge_env.epoch.feasibility import within
from edge_env.epoch.setting import Setting, shared_setting
from edge_env.scenarios.keys import GYMNASIUM_EPOCHS
from edge_env.scenarios.scenario import Scenario

_SETTINGS = np.dtype(
    [
        *[(name, "f8") for name in ("slot", "compute_slot", "period", "last_epoch", "bits", "upload_cost", "mean_snr")],
        *[(name, "f8") for name in ("fading_correlation", "shadowing_db", "carry_over", "starts")],
        *[("capacity", "i8"), ("mean_arrivals", "f8"), ("mean_upload", "f8")],
        *[(name, "f8") for name in ("upload_slot", "jitter", "real")],
        *[(name, "f8", 2) for name in ("deadline", "rates", "stays")],
    ]
)


class System(NamedTuple):
    settings: np.ndarray
    """One record."""
    tables: np.ndarray
    scales: np.ndarray
    exit_odds: np.ndarray
    """The probability that a task leaves at or before each exit."""
    requests: np.ndarray
    """The trace's; empty when arrivals are drawn."""
    logged_snr: np.ndarray
    """The channel log's, by epoch; empty when channels are drawn."""


def setting_of(scenario: Scenario) -> Setting:
    return shared_setting((scenario.planned_latency,), scenario.slot, scenario.compute_seconds, scenario.correlation)


def build_system(scenario: Scenario, last_epoch: float = np.inf) -> System:
    """`last_epoch` is the decision at which the last arrivals join the queue."""
    values = {
        "slot": scenario.slot,
        "compute_slot": scenario.compute_seconds,
        "period": scenario.period,
        "last_epoch": last_epoch,
        "starts": _starts(scenario, last_epoch),
        "bits": scenario.feature_bits,
        # Seconds on the whole band are this, divided by ln(1 + snr).
        "upload_cost": scenario.feature_bits * np.log(2) / scenario.band_hz,
        "mean_snr": 10 ** (scenario.snr_db / 10) * scenario.path_loss,
        "fading_correlation": scenario.correlation,
        "upload_slot": scenario.upload_seconds,
        "jitter": scenario.compute_jitter,
        "real": 1 / (1 + scenario.margin),  # a real time over a planned one
        "shadowing_db": scenario.shadowing_db,
        "carry_over": scenario.carry_over,
        "capacity": scenario.queue_capacity,
        "mean_arrivals": scenario.mean_rate * scenario.period,
        "deadline": scenario.deadline,
        "rates": np.multiply(scenario.burst_factors, scenario.arrival_rate or 0.0),
        "stays": scenario.burst_seconds if scenario.is_bursty else (np.inf, np.inf),
    }
    settings = np.zeros(1, _SETTINGS)
    for name, value in values.items():
        settings[name] = value
    settings["mean_upload"] = settings["upload_cost"] / np.log1p(settings["mean_snr"])
    setting = setting_of(scenario)
    return System(
        settings=frozen(settings),
        tables=setting.tables,
        scales=setting.scales,
        exit_odds=frozen(_exit_odds(scenario)),
        requests=frozen(scenario.requests),
        logged_snr=frozen(scenario.logged_snr),
    )


def _starts(scenario: Scenario, last_epoch: float) -> int:
    """At how many of the trace's requests a world may start, with enough of the log left to fill it."""
    if scenario.trace is None or scenario.trace_start == "first":
        return 1
    epochs = last_epoch if np.isfinite(last_epoch) else scenario.epochs or GYMNASIUM_EPOCHS
    arrival = scenario.requests["arrival"]
    return max(1, int(within(epochs * scenario.period, arrival[-1] - arrival).sum()))


def _exit_odds(scenario: Scenario) -> np.ndarray:
    profile = scenario.latency
    odds: np.ndarray
    if not scenario.early_exit:
        odds = np.zeros(profile.exits)
    elif scenario.accuracy is None or profile.accuracy is None:
        odds = np.arange(1, profile.exits + 1) / profile.exits
    else:
        low, high = scenario.accuracy
        odds = (profile.accuracy - low) / (high - low) if high > low else 1.0 * (profile.accuracy >= low)
    odds[-1] = 1  # The last exit also takes the tasks that ask for more than any exit gives.
    return odds.clip(0, 1)
