"""A network's keys, worlds and environments."""

from itertools import product
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import parallel_api_test, parallel_seed_test
from scipy import stats

import edge_env
from edge_env import NETWORK_FEATURES, Agent, InputError, Scenario, load_scenario, run
from edge_env.worlds.whole import draw_world

IDS = [f"EdgeNetwork{name}-v0" for name in ("", "-ThreeCells", "-TwoModels", "-Split", "-Mimo", "-Noma")]
SERVER, MODEL, SPLIT = {"position": (0, 0)}, {"profile": "tx2"}, {"blocks": 1, "feature_bits": 1, "device_seconds": 0}


@pytest.mark.parametrize("memory", [0, 0.9])
def test_zero_forcing_sums_rayleigh_powers(memory):
    snr = draw_world(load_scenario("mimo", fading_correlation=memory, epochs=500), 0).snr
    for age in (0, 5):
        assert stats.kstest(snr[:, age], "gamma", (3, 0, 0.1)).pvalue > 1e-3
    assert np.corrcoef(snr[:, 2], snr[:, 3])[0, 1] == pytest.approx(memory**2, abs=0.02)


def test_the_mean_gain_follows_the_distance_and_servers_fade_apart():
    table = {"time_s": np.arange(9000) / 100, "x": [200, 5, 0] * 3000, "y": [0, 0, 50] * 3000}
    scenario = Scenario(trace=table, servers=[SERVER, {"position": (500, 0)}], **{"trace_columns.count": ""})
    world = draw_world(scenario, 0)
    assert world.snr.reshape(3000, 3, -1).mean(axis=(0, 2)) == pytest.approx(
        0.1 * np.array([2, 0.1, 0.5]) ** -3.76, 0.02
    )
    assert stats.spearmanr(*world.routes.upload[::3, :, 1].T).statistic == pytest.approx(0, abs=0.05)


def test_a_hotspot_takes_its_share_and_the_rest_are_uniform():
    env = gym.make("EdgeNetwork-v0").unwrapped
    env.reset(seed=0)
    places = env.simulator.places(0, np.arange(20_000))
    inside = np.hypot(*(places - (140, 130)).T) <= 60
    assert inside.mean() == pytest.approx(0.4 + 0.6 * np.pi * 60**2 / 140_000, abs=0.01)
    assert stats.kstest(places[places[:, 0] > 200, 1], "uniform", (0, 350)).pvalue > 1e-3


def test_models_form_one_chain_and_a_log_may_name_them():
    scenario = load_scenario("two-models", **{"models.0.share": 1.5, "models.1.deadline": (3, 3)})
    world = draw_world(scenario.replace(epochs=300), 0)
    assert scenario.latency.block_seconds[:, 0].sum() == pytest.approx(2 * (0.04 + 0.0157))
    assert np.bincount(world.exit)[1:] / len(world.exit) == pytest.approx([0.25] * 3 + [0.05] * 5, abs=0.015)
    assert (world.deadline - world.arrival)[world.model == 1] == pytest.approx(3)
    logged = draw_world(
        scenario.replace(trace={"time_s": [0, 1, 5], "Model": ["Five-Exits", 1, 2], "exit": [2, 2, 5]}), 0
    )
    assert (logged.entry.tolist(), logged.exit.tolist()) == ([4, 1, 4], [5, 2, 8])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"servers": [SERVER]}, "area"),
        ({"area": (1, 1)}, "without servers"),
        ({"servers": [{}], "area": (1, 1)}, "position is missing"),
        ({"servers": [SERVER | {"gpu_sped": 1}], "area": (1, 1)}, "Did you mean 'gpu_speed'"),
        ({"servers": [SERVER] * 65, "area": (1, 1)}, "at most 64"),
        ({"servers": [SERVER] * 64, "area": (1, 1), "splits": [SPLIT] * 4}, "320 routes"),
        ({"servers": [SERVER | {"profile": "five-exits"}], "area": (1, 1)}, "as many exits"),
        ({"servers": [SERVER], "area": (1, 1), "snr_log": [1]}, "snr_log"),
        ({"servers.0.gpu_speed": 2}, "0 servers"),
        ({"models": [MODEL] * 9}, "at most 8"),
        ({"models": [MODEL], "profile": "t4"}, "its own profile"),
        ({"models": [MODEL | {"load_seconds": 1}], "splits": [SPLIT]}, "load_seconds"),
        ({"models": [MODEL] * 2, "trace": {"time_s": [0], "model": [0]}}, "unknown model '0'"),
        ({"splits": [SPLIT | {"blocks": 3}]}, "leave the server a block"),
        ({"streams": 2}, "antennas"),
    ],
)
def test_keys_without_a_meaning_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Scenario(**keys)


@pytest.mark.parametrize("env_id", IDS)
def test_each_id_passes_the_checker_and_draws_its_frames(env_id):
    check_env(gym.make(env_id).unwrapped, skip_render_check=True)
    for mode in ("rgb_array", "ansi"):
        env = gym.make(env_id, render_mode=mode)
        env.reset(seed=0)
        before = env.render()
        env.step(env.action_space.sample())
        assert not np.array_equal(env.render(), before)


@pytest.mark.parametrize(
    ("action", "seen"), list(product(["scores", "values", "weights"], ["rows", "flat", "summary"]))
)
def test_every_mode_works_alone_in_a_vector_and_as_an_agent(action, seen):
    scenario = load_scenario("three-cells", arrival_rate=60, splits=[SPLIT | {"device_seconds": 0.4}], epochs=5)
    keys = {"scenario": scenario, "action": action, "observation": seen, "details": True}
    native, singles = gym.make_vec(IDS[0], 2, **keys), gym.make_vec(IDS[0], 2, "sync", **keys)
    assert data_equivalence(native.reset(seed=0), singles.reset(seed=0), exact=True)
    for actions in (native.action_space.sample() for _ in range(8)):
        assert data_equivalence(step := native.step(actions), singles.step(actions), exact=True)
        assert step[0] in native.observation_space
    assert run(Agent(lambda _: np.zeros(native.single_action_space.shape), native), scenario, 0).completed > 30


def test_the_papers_ids_take_one_route_only():
    assert gym.make("EdgeInference-v0", scenario="mimo").observation_space.shape[1] == 10
    with pytest.raises(InputError, match="EdgeNetwork-v0"):
        gym.make("EdgeInference-v0", scenario="two-models")
    with pytest.raises(InputError, match="routes"):
        gym.make(IDS[0]).reset(options={"noma_level_db": 0})
    with pytest.raises(InputError, match="EdgeNetwork-v0"):
        run(Agent(np.zeros_like, gym.make("EdgeInference-v0")), load_scenario("noma"), 0)


def test_the_further_features_by_hand():
    env = gym.make("EdgeNetwork-Split-v0", trace={"time_s": [0], "exit": [3], "snr": [0], "slo_s": [2]})
    observation = env.reset(seed=0)[0][0]
    home = dict(zip(NETWORK_FEATURES, observation[0].tolist(), strict=True))
    assert not observation[1:].any()
    expected = {
        "home": 1,
        "waited": 1,
        "upcoming": 0.56,
        "log_mean_bandwidth": np.log(0.002),
        "band_demand": np.log(1.002),
    }
    assert {name: home[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert [env.step(env.action_space.low)[0][0, :, 0].tolist() for _ in range(3)] == [[1, 1, 0], [1, 1, 0], [1, 1, 1]]


@pytest.mark.filterwarnings("ignore:reset ignores")
def test_pettingzoos_own_tests_pass():
    parallel_api_test(edge_env.parallel_env("three-cells", epochs=20), num_cycles=50)
    parallel_seed_test(lambda: edge_env.parallel_env("noma", epochs=20), num_cycles=30)


def test_the_higher_score_gets_a_task_and_the_reward_may_be_a_servers_own():
    keys = {"trace": {"time_s": [0], "x": [5], "y": [0]}, "servers": [SERVER, SERVER]}
    for reward, expected in (("own", [0, 1]), ("completed", [1, 1])):
        env = edge_env.parallel_env("paper", reward=reward, **keys)
        observations, _ = env.reset(seed=0)
        assert np.array_equal(np.hstack(list(observations.values())), env.state())
        scores = {agent: np.full(env.action_space(agent).shape, n / 2) for n, agent in enumerate(env.agents)}
        assert list(env.step(scores)[1].values()) == expected


def test_the_tools_work_on_a_network_in_a_file(cli):
    Path("site").mkdir()
    Path("site/p.csv").write_text("batch,block1_ms,block2_ms\n1,1,4\n30,30,90")
    Path("site/net.toml").write_text(
        'base = "three-cells"\narrival_rate = 60\nepochs = 6\nmodels = [{profile = "p.csv"}, {profile = "tx2"}]\n'
        "splits = [{blocks = 1, feature_bits = 100, device_seconds = 0.1}]"
    )
    where, policies = "--scenario=site/net.toml", ["packed", "static-batch", "index,weights=[-1,0,0,0,1,0,0,0]"]
    assert cli("evaluate", where, *(f"--policy={name}" for name in policies), "--report=r.html")[0] == 0
    assert all(f"By {name}" in Path("r.html").read_text() for name in ("server", "model", "split"))
    vary = ("--vary=servers.0.gpu_speed=0.1,1", "--vary=splits.device_seconds=0,9", "--vary=models.1.share=1")
    assert cli("sweep", where, *vary, "--policy=tree-search", "--seeds=1", "--jobs=1", "--out=out")[0] == 0
    assert len({line.split(",")[4] for line in Path("out/summary.csv").read_text().splitlines()}) == 3
    assert cli("plan", where, "--policy=fifo", "--seeds=2", "--jobs=1", "--target=0.9")[0] == 0
    assert cli("animate", where, "--policy=packed", "--out=a.gif")[0] == 0
    assert "6: 3 servers, 2 uploads" in cli("inspect", "site/net.toml")[1]
