"""A function draws the world, and everything meets that same world."""

import pickle
import tracemalloc
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import edge_env
from baselines import packed, tree_search
from edge_env import InputError, Problem, Scenario, World, load_profile, load_scenario, run
from edge_env.own_worlds.devices import wandering_devices
from edge_env.seeds import EVALUATION_SEEDS
from edge_env.worlds.whole import draw_world

TWO_SERVERS = [{"position": (0, 0)}, {"position": (400, 0)}]


def fixed(epochs=4, keys=None, **fields):
    return Scenario(world=lambda *_: World(**fields), epochs=epochs, **keys or {})


def cameras(scenario, rng, epochs):
    frames = np.arange(0, epochs * scenario.period, 1 / 8)
    return World(
        arrival=(frames[:, None] + rng.uniform(0, 1 / 8, 12)).ravel(),
        device=np.tile(np.arange(12), len(frames)),
        snr_db=rng.normal(-10, 5, 12) + rng.normal(0, 0.2, (epochs, 12)).cumsum(axis=0),
        gpu_share=rng.choice([0, 0.5, 1], epochs),
    )


def problems_of(scenario, scheduler=lambda problem: []):
    seen = []
    run(lambda problem: (seen.append(problem), scheduler(problem))[1], scenario, 0)
    return seen


def test_a_function_that_gives_nothing_changes_nothing():
    plain = run(tree_search, Scenario(epochs=50), 3)
    own = run(tree_search, fixed(epochs=50), 3)
    assert np.array_equal(plain.latency, own.latency, equal_nan=True)
    assert own.device is None


def test_tasks_are_numbered_in_arrival_order_and_keep_their_columns():
    columns = {"device": [0, 1, 2, 3], "deadline": [2, 1, 3, 1], "exit": [1, 2, 3, 1], "bits": [1e4, 2e4, 0, 1]}
    extra = {"name": ["b", "a", "c", "too late"]}
    scenario = fixed(arrival=[0.2, 0.1, 0.24, 1.0], snr_db=np.zeros((4, 4)), fading=False, extra=extra, **columns)
    first = problems_of(scenario)[0]
    assert first.device.tolist() == [1, 0, 2]
    assert first.extra["name"].tolist() == ["a", "b", "c"]
    assert first.exit.tolist() == [2, 1, 3]
    assert first.slack == pytest.approx([0.6, 1.7, 2.74])
    assert first.bandwidth * 0.25 == pytest.approx([1e-3, 5e-4, 0])  # 0 dB is one bit a second in each of 20 MHz.
    outcome = run(tree_search, scenario, 0)
    assert (outcome.generated, outcome.device.tolist()) == (3, [1, 0, 2])
    assert outcome.extra["name"].tolist() == ["a", "b", "c"]
    assert outcome.airtime == pytest.approx([1e-3, 5e-4, 0])
    copy = pickle.loads(pickle.dumps(first))
    assert (copy.device.tolist(), copy.extra["name"].tolist()) == ([1, 0, 2], ["a", "b", "c"])


def test_a_world_may_have_no_tasks():
    assert run(tree_search, fixed(arrival=[]), 0).generated == 0


def test_a_servers_share_scales_the_budget_and_the_real_time_and_its_last_row_holds():
    scenario = fixed(epochs=3, arrival=[0.0], deadline=[2.0], exit=[1], gpu_share=[1, 0, 0.5])
    problems = problems_of(scenario)
    assert [problem.gpu_share[0] for problem in problems[:4]] == [0, 0.5, 0.5, 0.5]
    assert [problem.budget[0] for problem in problems[:2]] == [0, 0.125]
    assert len(problems) == 6  # It expires as it would at full speed.
    alone = load_profile("tx2").block_seconds[0, 0]
    assert run(tree_search, scenario, 0).latency[0] == pytest.approx(0.5 + 0.25 + 2 * alone)


def test_a_late_tasks_airtime_counts():
    outcome = run(tree_search, load_scenario("busy", epochs=50, compute_jitter=0.5), 0)
    assert outcome.late > 0
    assert np.count_nonzero(outcome.airtime) == outcome.completed + outcome.late
    assert outcome.airtime.sum() == pytest.approx(outcome.band_seconds)


@pytest.mark.parametrize("keys", [{}, {"fading_correlation": 0.9, "shadowing_db": 6}, {"antennas": 3}])
def test_a_devices_tasks_share_its_channel_which_fades_as_the_scenario_says(keys):
    scenario = Scenario(devices=5, epochs=2000, **keys)
    for problem in problems_of(scenario.replace(epochs=10)):
        assert len(set(zip(problem.device, problem.bandwidth, strict=True))) == len(set(problem.device))
    world = draw_world(scenario, 0)
    assert np.bincount(world.device) / len(world.device) == pytest.approx(0.2, abs=0.01)
    recipe = world.prepared.recipe
    fading = (recipe.snr / recipe.mean_snr)[:, :, 0]
    assert fading.mean() == pytest.approx(keys.get("antennas", 1), rel=0.1)
    remembered = np.corrcoef(fading[1:].ravel(), fading[:-1].ravel())[0, 1]
    assert remembered == pytest.approx(keys.get("fading_correlation", 0) ** 2, abs=0.04)
    assert (recipe.mean_snr.std() > 0.01) == ("shadowing_db" in keys)


def test_a_waiting_tasks_home_follows_its_device():
    position = np.array([[[x, 0]] for x in (100, 100, 300, 100)])
    scenario = fixed(arrival=[0.0], deadline=[1.2], position=position, fading=False, keys={"servers": TWO_SERVERS})
    problems = problems_of(scenario)
    assert [problem.server[problem.home][0] for problem in problems] == [0, 1, 0]
    at_100_metres = 1e4 / (20e6 * np.log2(1.1)) / 0.25
    assert problems[1].bandwidth[1] == pytest.approx(at_100_metres)
    assert problems[1].mean_bandwidth[1] == pytest.approx(at_100_metres)


def test_a_blocked_link_serves_nobody():
    outcome = run(packed, fixed(epochs=20, snr_db=np.tile([10, -np.inf], (20, 1))), 0)
    assert set(outcome.device[~np.isnan(outcome.latency)]) == {0}


def test_built_in_devices_keep_their_speed_and_their_area_and_ignore_an_added_outage():
    scenario = load_scenario("moving", epochs=200)
    position = wandering_devices(scenario, np.random.default_rng(0), 200).position
    steps = np.linalg.norm(np.diff(position, axis=0), axis=2)
    assert np.median(steps) == pytest.approx(15 * 0.25)
    assert steps.max() <= 15 * 0.25 + 1e-9
    assert position.min() >= 0 and (position <= (400, 350)).all()
    failing = scenario.replace(world=lambda _, rng, epochs: World(gpu_share=rng.random(epochs)))
    assert np.array_equal(draw_world(failing, 1).upload, draw_world(scenario, 1).upload)


def test_single_vector_and_server_environments_meet_the_evaluations_world():
    scenario = Scenario(world=cameras, epochs=12)
    single = gym.make("EdgeNetwork-v0", scenario=scenario, details=True)
    vector = gym.make_vec("EdgeNetwork-v0", 3, scenario=scenario, threads=2)
    servers = edge_env.parallel_env(scenario)
    single.reset(seed=2)
    vector.reset(seed=0)
    servers.reset(seed=2)
    outcome = run(tree_search, scenario, 2)
    for _ in range(12):
        action = single.unwrapped.action_for(tree_search(single.unwrapped.problem))
        observation, *_, info = single.step(action)
        assert np.array_equal(vector.step(np.stack([action] * 3))[0][2], observation)
        assert np.array_equal(servers.step({"server_0": action})[0]["server_0"], observation)
        assert info["latency"] == tuple(outcome.latency[list(info["served"])])
        assert info["served_devices"] == tuple(outcome.device[list(info["served"])])
        assert info["lost_devices"] == tuple(outcome.device[list(info["lost"])])


def test_an_environment_passes_the_checker_and_goes_on_after_pickling():
    check_env(gym.make("EdgeInference-v0", scenario=fixed(gpu_share=np.ones(4))).unwrapped, skip_render_check=True)
    env = gym.make("EdgeInference-v0", world=cameras, epochs=20)
    env.reset(seed=0)
    action = env.action_space.sample()
    env.step(action)
    copy = pickle.loads(pickle.dumps(env))
    assert data_equivalence([copy.step(action) for _ in range(5)], [env.step(action) for _ in range(5)], exact=True)


def test_the_function_runs_once_for_a_world_and_sizing_sees_no_evaluations():
    calls = []

    def counted(scenario, rng, epochs):
        calls.append((rng.bit_generator.seed_seq.entropy, epochs, scenario.mean_rate))
        return World()

    scenario = Scenario(world=counted, epochs=7)
    assert calls == []
    assert scenario.queue_capacity == Scenario().queue_capacity
    assert all(seed >= EVALUATION_SEEDS for seed, _, _ in calls)
    calls.clear()
    run(tree_search, scenario, 5)
    assert calls == [(5, 7, 100)]


def test_the_default_queue_holds_a_burst_and_a_short_one_counts_its_overflow():
    scenario = fixed(arrival=np.zeros(1000), deadline=np.full(1000, 2))
    assert run(tree_search, scenario, 0).overflowed == 0
    assert run(tree_search, scenario.replace(capacity=600), 0).overflowed == 400


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"arrival": [[0.0]]}, r"arrival must have the shape \(tasks,\)"),
        ({"arrival": [0, np.nan]}, r"arrival\[1\] is nan"),
        ({"arrival": [-1]}, r"arrival\[0\] is -1"),
        ({"arrival": ["now"]}, "arrival must hold real numbers"),
        ({"deadline": [1]}, "deadline is by task, so give the tasks' arrival"),
        ({"arrival": [0, 0], "bits": [1]}, "bits must have a value for each of the 2 arrivals"),
        ({"arrival": [0], "extra": {"p": [1, 2]}}, r"extra\['p'\] must have a value for each"),
        ({"arrival": [0], "exit": [4]}, r"exit\[0\] is 4, but must be from 1 to 3"),
        ({"arrival": [0], "model": [1]}, r"model\[0\] is 1"),
        ({"arrival": [0], "device": [0.5]}, "device must hold whole numbers"),
        ({"arrival": [0], "device": [2], "snr_db": np.zeros((4, 2))}, "device holds 2, but snr_db has 2 devices"),
        ({"snr_db": np.zeros((3, 2))}, "snr_db needs a row for each of the 4 epochs"),
        ({"snr_db": np.zeros(4)}, r"snr_db must have the shape \(epochs, devices\)"),
        ({"snr_db": np.zeros((4, 2, 3))}, "snr_db must have the shape"),
        ({"snr_db": np.full((4, 2), np.nan)}, r"snr_db\[0, 0\] is nan"),
        ({"snr_db": np.zeros((4, 2)), "position": np.zeros((4, 3, 2))}, "snr_db has 2 devices and position 3"),
        ({"position": np.zeros((4, 3, 2))}, "position gives no path loss"),
        ({"position": np.zeros((4, 3))}, "position must have the shape"),
        ({"gpu_share": [1, 1, 2, 1]}, r"gpu_share\[2\] is 2"),
        ({"gpu_share": 0.5}, "gpu_share needs a row for each"),
        ({"fading": False}, "fading=False needs devices"),
    ],
)
def test_a_bad_field_is_named_with_its_function(fields, message):
    with pytest.raises(InputError, match=f"world function .*fixed.*: {message}"):
        run(tree_search, fixed(**fields), 0)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda scenario, rng, epochs: 1 / 0, r"ZeroDivisionError: division by zero \(.*test_own_worlds.py, line"),
        (lambda rng: World(), "it is called with scenario, rng and epochs"),
        (lambda *_: {"arrival": [0]}, "must return an edge_env.World"),
        ("no_such_module:draw", "No module named 'no_such_module'"),
    ],
)
def test_a_function_that_fails_is_named(function, message):
    with pytest.raises(InputError, match=f"world function .*{message}"):
        run(tree_search, Scenario(world=function), 0)


@pytest.mark.parametrize(
    "fields",
    [
        {"arrival": np.broadcast_to(0.0, 10**9)},
        {"arrival": range(10**9)},
        {"snr_db": np.broadcast_to(np.zeros((4, 1)), (4, 10**8))},
        {"snr_db": np.broadcast_to(0.0, (4, 900_000)), "arrival": [0], "deadline": [1000]},
    ],
)
def test_a_vast_array_is_refused_before_it_is_copied(fields):
    tracemalloc.start()
    with pytest.raises(InputError, match=r"may have [\d,]+ numbers"):
        draw_world(fixed(**fields), 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e7


def test_world_and_worlds_are_told_apart():
    for make in (
        lambda: gym.make("EdgeInference-v0", world="training"),
        lambda: gym.make("EdgeInference-v0", worlds=cameras),
        lambda: Scenario(worlds=cameras),
    ):
        with pytest.raises(InputError, match="function that draws the world"):
            make()


def test_code_that_a_file_names_runs_only_with_trust(tmp_path):
    ran = tmp_path / "ran"
    code = f"open({str(ran)!r}, 'w').close()\nimport edge_env\ndraw = lambda *_: edge_env.World(arrival=[0, 0])"
    (tmp_path / "mine.py").write_text(code)
    file = Path(tmp_path, "mine.toml")
    file.write_text('world = "mine.py:draw"\nepochs = 3')
    scenario = load_scenario(file).replace(slot=0.2)
    for play in (lambda: run(tree_search, scenario, 0), lambda: gym.make("EdgeInference-v0", scenario=file)):
        with pytest.raises(InputError, match=r"mine\.toml names the world function .*trust=True"):
            play()
    assert not ran.exists()
    assert run(tree_search, load_scenario(file, trust=True), 0).generated == 2
    env = gym.make("EdgeInference-v0", scenario=file, trust=True)
    env.reset(seed=0)
    assert '"trust"' not in env.spec.to_json()
    assert "trust" not in load_scenario(file, trust=True).model_dump_json().replace(str(tmp_path), "")
    file.write_text('world = "mine.py:draw"\ntrust = true')
    with pytest.raises(InputError, match="cannot trust itself"):
        load_scenario(file)


def test_a_problem_of_ones_own_takes_the_worlds_columns():
    rows = {"bandwidth": [0.1], "budget": [0.1], "exit": [1], "profile": load_profile("tx2")}
    assert (Problem(**rows).device, Problem(**rows).extra, Problem(**rows).gpu_share.tolist()) == (None, {}, [1])
    problem = Problem(**rows, device=[3], extra={"priority": [2]}, gpu_share=[0.5])
    assert (problem.device[0], problem.extra["priority"][0], problem.gpu_share[0]) == (3, 2, 0.5)


def test_a_function_that_draws_from_a_generator_of_its_own_is_refused():
    own = np.random.default_rng(0)
    scenario = Scenario(world=lambda scenario, rng, epochs: World(gpu_share=own.random(epochs)), epochs=4)
    with pytest.raises(InputError, match="gpu_share differs between two calls with one seed"):
        run(tree_search, scenario, 0)


@pytest.mark.parametrize(
    ("mistake", "said"), [(lambda gaps: 1000 * gaps.cumsum(), "Give seconds"), (lambda gaps: gaps, "running sum")]
)
def test_arrivals_in_milliseconds_or_as_gaps_get_a_notice(mistake, said, recwarn):
    gaps = np.random.default_rng(0).exponential(0.01, 500)
    run(tree_search, fixed(epochs=20, arrival=gaps.cumsum()), 0)
    assert not recwarn
    with pytest.warns(UserWarning, match=said):
        run(tree_search, fixed(epochs=20, arrival=mistake(gaps)), 0)
