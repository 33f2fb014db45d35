"""Every baseline meets the world that a function draws."""

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import own_worlds, seeds, tiny_scenarios

import baselines
from baselines import Clipper, Fifo, Index, PackedIndex, StaticBatch, TwoChoices, hindsight_bound, least_loaded, nexus
from baselines.home_routes import on_home_routes
from edge_env import InputError, LatencyProfile, Problem, Scenario, World, load_scenario, run
from edge_env.worlds.whole import draw_world

A_SECOND_EACH = LatencyProfile([[1]], extra_seconds=[1])
TWO_SERVERS = [{"position": (0, 0)}, {"position": (400, 0)}]
ONE_AT_A_TIME = [Fifo(), StaticBatch(size=1, timeout=0)]
LOST = np.nan


def by_the_second(epochs, keys=None, **fields):
    """An epoch is a second, and so is a task's work. At 0 dB, so is the upload of one bit."""
    world = World(**fields)
    return Scenario(world=lambda *_: world, epochs=epochs, slot=1, band_hz=1, profile=A_SECOND_EACH, **keys or {})


@pytest.mark.parametrize("benchmark", ONE_AT_A_TIME)
def test_continuous_work_advances_at_each_epochs_share_and_pauses_at_0(benchmark):
    tasks = {"arrival": [0.5, 0.5], "deadline": [99, 99], "bits": [0, 0]}
    outcome = benchmark.run(by_the_second(4, gpu_share=[1, 0, 0.25, 0.5], **tasks), 0)
    assert outcome.latency + 0.5 == pytest.approx([3.5, 5.5])
    assert outcome.gpu_seconds == pytest.approx(4)


@pytest.mark.parametrize("benchmark", ONE_AT_A_TIME)
@pytest.mark.parametrize(("last_share", "late"), [(0, 0), (1e-300, 1)])
def test_continuous_time_ends_although_a_server_never_comes_back(benchmark, last_share, late):
    tasks = {"arrival": [0, 1.5, 1.6], "deadline": [9, 9, 9], "bits": [0, 0, 0]}
    outcome = benchmark.run(by_the_second(3, gpu_share=[1, 1, last_share], **tasks), 0)
    assert outcome.latency == pytest.approx([1, LOST, LOST], nan_ok=True)
    assert (outcome.expired, outcome.late, outcome.band_seconds) == (2, late, 0)
    if last_share == 0:
        assert outcome.gpu_seconds == pytest.approx(1.5)


@pytest.mark.parametrize("benchmark", ONE_AT_A_TIME)
def test_in_continuous_time_a_task_goes_to_its_devices_home_on_arrival(benchmark):
    snr_db = [[[0, -30]]] + [[[-30, 0]]] * 3
    tasks = {"arrival": [3.5, 0.5, 1.5], "deadline": [2, 9, 9], "bits": [50, 1, 2], "extra": {"name": list("cab")}}
    outcome = benchmark.run(by_the_second(4, {"servers": TWO_SERVERS}, snr_db=snr_db, fading=False, **tasks), 0)
    assert outcome.route.tolist() == [0, 1, -1]
    assert outcome.latency == pytest.approx([2, 3, LOST], nan_ok=True)
    assert outcome.airtime == pytest.approx([1, 2, 1 if isinstance(benchmark, Fifo) else 2])  # abandoned at 5.5 s
    assert (outcome.device.tolist(), outcome.extra["name"].tolist()) == ([0, 0, 0], list("abc"))


@pytest.mark.parametrize("scheduler", [nexus, least_loaded, Fifo(), StaticBatch(size=8, timeout=0.05)])
def test_a_share_that_never_changes_is_a_slower_gpu(scheduler):
    plain = load_scenario("three-cells", epochs=20)
    speeds = np.array([0.5, 1, 0.25])
    slowed = plain.replace(world=lambda *_: World(gpu_share=np.tile(speeds, (20, 1))))
    servers = [
        server.replace(gpu_speed=(server.gpu_speed or 1) * speed)
        for server, speed in zip(plain.servers, speeds, strict=True)
    ]
    play = getattr(scheduler, "run", lambda scenario, seed: run(scheduler, scenario, seed))
    np.testing.assert_allclose(play(slowed, 0).latency, play(plain.replace(servers=servers), 0).latency)


def on_three_servers(gpu_share, tasks=6):
    """Each task has an offer to each server. Its home is the server of its own number, counted round."""
    task, server = np.divmod(np.arange(3 * tasks), 3)
    return Problem(
        bandwidth=np.zeros(len(task)),
        budget=9 * np.array(gpu_share)[server],
        slack=np.full(len(task), 9),
        slot=9,
        exit=np.ones(len(task)),
        profile=A_SECOND_EACH,
        task=task,
        server=server,
        home=(task % 3 == server).astype(int),
        device=10 + task,
        extra={"priority": -task},
        gpu_share=gpu_share,
    )


def test_each_servers_problem_has_the_worlds_columns():
    seen = []

    def look(problem, server):
        seen.append((problem.device.tolist(), problem.extra["priority"].tolist(), problem.gpu_share.tolist()))
        return np.empty(0, int)

    on_home_routes(on_three_servers([1, 0.5, 0]), look)
    assert seen == [([10, 13], [0, -3], [1]), ([11, 14], [-1, -4], [0.5]), ([12, 15], [-2, -5], [0])]


def test_two_choices_draws_no_server_that_is_down():
    assert len(TwoChoices()(on_three_servers([0, 0, 1], tasks=9))) == 9
    assert len(TwoChoices()(on_three_servers([0, 0, 0]))) == 0


def test_clipper_keeps_its_size_through_an_outage():
    clipper = Clipper()
    for share in (1, 1, 0, 0, 0):
        clipper(on_three_servers([share, 1, 1]))
    assert clipper.size == 3


@pytest.mark.parametrize("tune", [Index.tuned, PackedIndex.tuned, StaticBatch().tuned])
def test_tuning_notices_other_draws_of_a_function_and_asks_for_no_more_epochs(tune, monkeypatch):
    monkeypatch.setattr(baselines.index, "_EFFORT", baselines.index._EFFORT._replace(rounds=2))
    monkeypatch.setattr(baselines.packed_index, "_ROUNDS", 2)
    state = {}

    def bursts(scenario, rng, epochs):
        tasks = state["tasks"]
        deadline = rng.uniform(0.3, state["deadline"], tasks)
        return World(arrival=rng.uniform(0, 0.5, tasks), deadline=deadline, gpu_share=[1, 1, 0, 0.5])

    def tuned(**changes):
        state.update(changes)
        found = tune(Scenario(world=bursts, epochs=4))
        return (found.size, found.timeout) if isinstance(found, StaticBatch) else found.weights.tolist()

    first = tuned(tasks=40, deadline=1.5)
    assert tuned(tasks=10, deadline=0.6) != first
    assert tuned(tasks=40, deadline=1.5) == first


def test_static_batch_tunes_its_timeout_to_the_worlds_own_deadlines():
    def in_pairs(scenario, rng, epochs):
        """Only a batch of both serves both in time, and a lone task must not wait for long."""
        return World(arrival=[0, 0.002, 0.1], deadline=[0.03] * 3, bits=[0] * 3)

    scenario = Scenario(world=in_pairs, epochs=1, profile=LatencyProfile([[0.02, 0.02]]))
    assert StaticBatch().run(scenario, 0).completed == 3


def test_a_function_that_cannot_draw_a_tuning_world_is_told_why_it_was_asked():
    scenario = Scenario(world=lambda _, rng, epochs: World(gpu_share=np.append(np.zeros(1000), np.ones(epochs - 1000))))
    with pytest.raises(InputError, match="Tuning asked it for 300 epochs"):
        Index.tuned(scenario)


@settings(max_examples=80)
@given(own_worlds(tiny_scenarios(), most_tasks=5), seeds, st.sampled_from([None, 1, 2]))
def test_the_bound_is_never_below_the_hindsight_optimum(own_world, seed, window):
    scenario, world = own_world
    optimum = reference.hindsight_optimum(reference.SlowOwnWorld(scenario, seed, world))
    assert hindsight_bound(scenario, seed, window).completed >= optimum


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=40)
@given(own_worlds(), seeds)
def test_every_baseline_plays_every_task_and_no_stepped_one_exceeds_the_bound(own_world, seed):
    scenario, _ = own_world
    world = draw_world(scenario, seed)
    rules = ["tree_search", "best_shelf", "earliest_deadline", "best_channel", "nexus", "packed", "least_loaded"]
    stateful = [Clipper(), TwoChoices(), baselines.ProportionalFair(), Index([-1] * 8), PackedIndex([0.5] * 10)]
    stepped = [run(scheduler, scenario, seed) for scheduler in [getattr(baselines, rule) for rule in rules] + stateful]
    assert max(outcome.completed for outcome in stepped) <= hindsight_bound(scenario, seed, window=4).completed

    continuous = [Fifo().run(scenario, seed), StaticBatch(size=4, timeout=0.05, drop="hopeless").run(scenario, seed)]
    for outcome in stepped + continuous:
        assert outcome.completed + outcome.expired + outcome.overflowed == len(world.arrival)
        assert not (world.arrival + outcome.latency > world.deadline + 4e-9).any()
        assert np.isfinite([outcome.band_seconds, outcome.gpu_seconds, outcome.airtime.sum()]).all()
        np.testing.assert_equal(outcome.device, world.device)


@pytest.mark.parametrize("keys", [{}, {"servers": TWO_SERVERS, "area": (400, 10)}])
def test_the_bound_goes_by_each_epochs_share(keys):
    # Thirty tasks wait through three decisions, and a whole slot would hold eight.
    world = World(arrival=[0] * 30, deadline=[40] * 30, bits=[0] * 30, gpu_share=[1, 0.5, 0, 0.25])
    scenario = Scenario(world=lambda *_: world, epochs=4, slot=8, profile=A_SECOND_EACH, **keys)
    servers = scenario.server_count
    assert hindsight_bound(scenario, 0).completed == run(baselines.packed, scenario, 0).completed == (4 + 2) * servers
