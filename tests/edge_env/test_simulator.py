import numpy as np
import pytest
import reference
from hypothesis import given, settings
from strategies import own_worlds, scenarios, seeds

from baselines import Fifo, Random, StaticBatch, packed, tree_search
from edge_env import Scenario, observe_network, run
from edge_env.envs.single import EdgeNetworkEnv
from edge_env.worlds.whole import draw_world


@given(scenarios, seeds)
def test_the_environment_equals_the_slow_simulator(scenario, seed):
    env, slow, rng = EdgeNetworkEnv(scenario), reference.SlowSimulator(scenario, seed), np.random.default_rng(seed)
    observation, info = env.reset(seed=seed)
    for _ in range(scenario.epochs):
        problem = env.problem
        assert info == slow.info
        for name in ("bandwidth", "budget", "slack", "exit", "server", "band", "entry"):
            assert getattr(problem, name) == pytest.approx([getattr(task, name) for task in slow.queue])
        rows, present = observation.reshape(-1, observation.shape[-1]), [offer.row for offer in slow.queue]
        assert rows[present] == pytest.approx(observe_network(problem), rel=1e-6)
        assert not np.delete(rows, present, axis=0).any()
        assert observation in env.observation_space
        scores = rng.uniform(-1.1, 1, env.action_space.shape).round(rng.choice([1, 9]))  # with ties and declines
        slow.step(scores.flat[present])
        observation, reward, _, _, info = env.step(scores)
        assert reward == slow.info["completed"]


@given(scenarios, seeds)
def test_an_evaluation_equals_the_slow_simulator(scenario, seed):
    outcome = run(lambda problem: problem.admit(range(len(problem))), scenario, seed)
    slow = reference.SlowSimulator(scenario, seed)
    while slow.epoch < scenario.epochs or slow.waiting:
        slow.step([0] * len(slow.queue))
    expected = [slow.latency.get(task, np.nan) for task in range(len(slow.world.arrival))]
    np.testing.assert_allclose(outcome.latency, expected)
    assert outcome.late == slow.late


def assert_same_epoch(problem, slow):
    tasks = [offer.task for offer in slow.queue]
    assert problem.id.tolist() == tasks
    for name in ("bandwidth", "budget", "slack", "exit", "server", "band", "entry", "home"):
        expected = [getattr(offer, name) for offer in slow.queue]
        np.testing.assert_allclose(getattr(problem, name), expected, atol=1e-9, err_msg=name)
    assert problem.gpu_share.tolist() == [slow.gpu_share(server, slow.epoch) for server in slow.servers]
    np.testing.assert_equal(problem.extra, {name: column[tasks] for name, column in slow.extra.items()})
    if slow.devices:
        assert problem.device.tolist() == slow.world.device[tasks].tolist()
        expected = [slow.mean_bandwidth(offer) for offer in slow.queue]
        np.testing.assert_allclose(problem.mean_bandwidth, expected, rtol=1e-5)
    else:
        assert problem.device is None


@settings(max_examples=120)
@given(own_worlds(), seeds)
def test_a_world_of_ones_own_equals_the_slow_simulator(own_world, seed):
    scenario, world = own_world
    slow = reference.SlowOwnWorld(scenario, seed, world)
    rng = np.random.default_rng(seed)

    def in_step_with_slow(problem):
        while not slow.queue and not slow.is_over():
            slow.step([])
        assert_same_epoch(problem, slow)
        scores = rng.uniform(-2, 1, len(problem))  # A third are declined, so that tasks wait while the world changes.
        slow.step(scores)
        order = np.argsort(-scores)
        return problem.admit(order[scores[order] > -1])

    outcome = run(in_step_with_slow, scenario, seed)
    while not slow.is_over():
        assert not slow.queue
        slow.step([])
    tasks = range(len(slow.world.arrival))
    np.testing.assert_allclose(outcome.latency, [slow.latency.get(task, np.nan) for task in tasks])
    np.testing.assert_allclose(outcome.airtime, [slow.airtime.get(task, 0) for task in tasks])
    np.testing.assert_allclose(outcome.server_seconds[:, 1], slow.gpu_seconds)
    assert outcome.route.tolist() == [slow.route.get(task, -1) for task in tasks]
    np.testing.assert_equal(outcome.device, slow.world.device)
    np.testing.assert_equal(outcome.extra, slow.extra)
    assert (outcome.completed, outcome.late, outcome.overflowed) == (len(slow.latency), slow.late, slow.overflowed)
    assert outcome.completed + outcome.expired + outcome.overflowed == len(tasks)


@given(scenarios, seeds)
def test_tasks_are_conserved_and_none_completes_late(scenario, seed):
    world = draw_world(scenario, seed)
    outcomes = [run(scheduler, scenario, seed) for scheduler in (tree_search, packed, Random(), lambda _: [])]
    outcomes += [Fifo().run(scenario, seed), StaticBatch(size=4, timeout=0.05).run(scenario, seed)]
    for outcome in outcomes:
        assert outcome.generated == outcome.completed + outcome.expired + outcome.overflowed == len(world.arrival)
        assert outcome.completed == np.isfinite(outcome.latency).sum()
        assert not (world.arrival + outcome.latency > world.deadline + 2e-9).any()


@given(scenarios, seeds)
def test_any_feasible_set_can_be_chosen(scenario, seed):
    env, rng = EdgeNetworkEnv(scenario, compute_jitter=0), np.random.default_rng(seed)
    env.reset(seed=seed)
    for _ in range(5):
        problem = env.problem
        chosen = problem.admit(rng.permutation(len(problem))[: rng.integers(len(problem) + 1)])
        action = env.action_for(chosen)
        assert action in env.action_space
        assert env.step(action)[1] == len(chosen)
        assert set(problem.id[chosen]).isdisjoint(env.problem.id)


@given(scenarios, seeds)
def test_different_policies_see_the_same_world(scenario, seed):
    idle, busy = (EdgeNetworkEnv(scenario, capacity=1000) for _ in range(2))
    idle.reset(seed=seed)
    busy.reset(seed=seed)
    for _ in range(8):
        idle.step(idle.action_for([]))
        busy.step(busy.action_for(tree_search(busy.problem)))
        seen = [
            set(env.problem.records[["id", "route", "bandwidth", "slack", "exit"]].tolist()) for env in (busy, idle)
        ]
        assert seen[0] <= seen[1]


def test_a_scheduler_is_reset_before_each_world():
    scheduler, scenario = Random(), Scenario(epochs=20)
    first, _, again = (run(scheduler, scenario, seed) for seed in (3, 4, 3))
    np.testing.assert_array_equal(first.latency, again.latency)


@pytest.mark.parametrize(
    "keys",
    [{}, {"burst_factors": (0.5, 2)}, {"carry_over": False}, {"deadline": (0, 0.6)}, {"compute_slot": 1}],
    ids=str,
)
def test_the_default_capacity_holds_everyone_even_if_nobody_is_served(keys):
    assert run(lambda _: [], Scenario(**keys), 0).overflowed == 0
    assert run(lambda _: [], Scenario(**keys, capacity=8), 0).overflowed > 0
