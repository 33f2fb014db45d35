"""Units, copies and integer types change nothing, and the keys that keep the model from flattering."""

import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from strategies import scenarios, seeds

from baselines import Fifo, StaticBatch, best_shelf, hindsight_bound, tree_search
from edge_env import InputError, LatencyProfile, Scenario, load_scenario, run
from edge_env.machine.threads import cpu_quota
from edge_env.simulation.simulator import Simulator
from edge_env.worlds.whole import draw_world


def in_other_units(scenario, factor):
    times = ("slot", "compute_slot", "slot_overhead", "deadline", "burst_seconds")
    keys = {key: np.multiply(getattr(scenario, key), factor) for key in times if getattr(scenario, key)}
    rates = {key: getattr(scenario, key) / factor for key in ("arrival_rate", "band_hz", "gpu_speed")}
    for name, key, power in (
        ("servers", "band_hz", -1),
        ("servers", "gpu_speed", -1),
        ("splits", "device_seconds", 1),
        ("models", "deadline", 1),
    ):
        own = {f"{name}.{n}.{key}": getattr(table, key) for n, table in enumerate(getattr(scenario, name) or ())}
        keys |= {place: np.multiply(value, factor**power) for place, value in own.items() if value}
    return scenario.replace(**keys, **rates)


def counts(scenario, seed, factor=1):
    outcomes = [run(scheduler, scenario, seed) for scheduler in (tree_search, best_shelf)]
    outcomes += [
        Fifo(drop="hopeless").run(scenario, seed),
        StaticBatch(size=4, timeout=0.1 * factor).run(scenario, seed),
    ]
    return [(outcome.generated, outcome.completed, outcome.late) for outcome in outcomes]


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """Its first and last lines make a rate of 50 leave it in steps of 0.1 s."""
    path = tmp_path_factory.mktemp("log") / "log.csv"
    path.write_text("time_s\n" + "\n".join(f"{step / 10}" for step in [*np.repeat(range(30), 5)[:-1], 30]))
    return path


@given(scenarios, seeds, st.floats(-2.6, 7), st.booleans())
def test_scaling_all_times_changes_nothing(log, scenario, seed, exponent, is_logged):
    if is_logged:
        scenario = scenario.replace(trace=log, arrival_rate=50, epochs=None, deadline=(0.3, 0.3), slot=0.1)
    assert counts(in_other_units(scenario, 10**exponent), seed, 10**exponent) == counts(scenario, seed)


@pytest.mark.parametrize("start", [0, 1234.5, 1_700_000_000.1])
def test_a_request_at_an_epochs_start_belongs_to_that_epoch(file, start):
    scenario = Scenario(trace=file("time_s\n" + "\n".join(f"{start + n / 10:.1f}" for n in range(44))), slot=0.1)
    assert draw_world(scenario, 0).epoch.tolist() == list(range(44))
    assert run(tree_search, scenario, 0).generated == scenario.evaluation_epochs == 44


def test_every_kind_of_copy_is_checked_and_worked_out_anew():
    scenario, change = Scenario(), {"gpu_speed": 0.5, "arrival_rate": 400}
    for copy in (scenario.model_copy(update=change), scenario.__replace__(**change), scenario.copy(update=change)):
        assert (copy.latency, copy.queue_capacity) == (Scenario(**change).latency, Scenario(**change).queue_capacity)
    with pytest.raises(InputError, match="slot"):
        scenario.model_copy(update={"slot": -1})


@pytest.mark.parametrize("kind", [np.uint64, np.int8, np.uint8])
def test_numpys_integers_work_like_pythons(kind):
    def episode(number):
        envs = gym.make_vec("EdgeInference-v0", number(4), threads=number(2), max_episode_steps=number(2))
        envs.reset(seed=number(126))
        return [envs.step(np.zeros(envs.action_space.shape, kind))[0].tobytes() for _ in range(4)]

    assert episode(int) == episode(kind)
    simulator = Simulator(Scenario(), kind(2))
    for env in range(2):
        simulator.start(kind(env), kind(1))
    for actions in (np.zeros((2, simulator.capacity)), np.zeros((simulator.capacity, 2), kind).T):
        assert np.array_equal(*simulator.step(actions))


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "max 100000"}, math.inf),
        ({"cpu.max": "800000 100000", "pod/cpu.max": "150000 100000", "pod/box/cpu.max": "max 100000"}, 1.5),
        ({"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
    ],
)
def test_a_containers_quota_is_found(tmp_path, files, cores):
    for name, text in {f"sys/fs/cgroup/{n}": t for n, t in files.items()}.items() | {
        ("proc/self/cgroup", "0::/pod/box")
    }:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


@pytest.mark.parametrize(("slot", "expected"), [(0.25, 66.3), (0.1, 68.8), (0.04, 64.6)])
def test_a_channel_that_fades_at_a_fixed_pace_gains_little_from_short_slots(slot, expected):
    outcome = run(
        tree_search, load_scenario("narrow-uplink", coherence_seconds=2.373, slot=slot, epochs=int(1500 / slot)), 0
    )
    assert 100 * outcome.completed / outcome.generated == pytest.approx(expected, abs=0.7)


def test_coherence_replaces_a_presets_correlation_but_is_refused_beside_one():
    scenario = load_scenario("slow-fading", coherence_seconds=1)
    assert scenario.correlation == pytest.approx(math.exp(-0.25))
    assert scenario.replace(fading_correlation=0.5).correlation == 0.5
    with pytest.raises(InputError, match="Give one"):
        Scenario(coherence_seconds=1, fading_correlation=0.5)
    with pytest.raises(InputError, match="slot_overhead"):
        Scenario(slot_overhead=0.25)


def test_jitter_is_log_normal_and_a_margin_leaves_the_real_times(file):
    keys = {"trace": file("time_s\n" + "\n".join(map(str, range(0, 2000, 2)))), "profile": LatencyProfile([[0.01]])}
    scenario = Scenario(**keys, feature_bits=1e-9, compute_jitter=0.3, margin=0.5, slot_overhead=0.1)
    for outcome, waited in ((run(tree_search, scenario, 0), 0.5), (Fifo().run(scenario, 0), 0)):
        logs = np.log((outcome.latency - waited) / 0.01)
        assert stats.kstest(logs[~np.isnan(logs)], "norm", (0, 0.3)).pvalue > 1e-3


def test_a_margin_trades_late_tasks_for_smaller_batches():
    scenario = load_scenario("busy", compute_jitter=0.2, deadline=(0.6, 0.75), epochs=100)
    bare, careful = (run(tree_search, scenario.replace(margin=margin), 0) for margin in (0, 0.6))
    assert bare.expired >= bare.late > 5 * careful.late
    assert careful.completed <= hindsight_bound(scenario.replace(margin=0.6), 0).completed < bare.completed
