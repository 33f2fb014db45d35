"""`learned` and `train` in worlds of one's own, and under jitter."""

import numpy as np
import pytest

import agents
import edge_bench
from agents.model.unsteady import at_present_speed
from baselines import packed
from edge_env import InputError, Scenario, World, load_scenario, observe_network, run
from edge_env.seeds import tuning_seeds
from edge_env.simulation.rollout import Rollout, completion_rate

SEEDS = tuning_seeds(2)
THREE_SERVERS = {"servers": load_scenario("three-cells").servers, "area": (400, 350), "arrival_rate": 360}


def repeating(*shares):
    return lambda scenario, rng, epochs: World(gpu_share=np.array(shares)[np.arange(epochs) % len(shares)])


def firing_together(scenario, rng, epochs):
    seconds = np.arange(rng.uniform(), epochs * scenario.period)
    return World(arrival=np.repeat(seconds, 100), device=np.tile(np.arange(100), len(seconds)))


def rate(policy, scenario):
    return completion_rate(edge_bench.scheduler(policy, scenario), scenario, SEEDS)


@pytest.mark.parametrize(
    ("preset", "world"),
    [
        pytest.param("cell-edge", None, id="cell-edge"),
        pytest.param("moving", None, id="moving"),
        pytest.param("paper", repeating(*[1] * 20, *[0] * 10), id="long outages"),
        pytest.param("paper", repeating(1, 0), id="down in every other epoch"),
        pytest.param("paper", repeating(0.2), id="slow"),
        pytest.param("three-cells", repeating((0, 1, 1)), id="one of three down"),
        pytest.param("three-cells", repeating((1, 0.2, 1)), id="one of three slow"),
        pytest.param("three-cells", repeating((1, 0, 0), (0, 1, 0), (0, 0, 1)), id="one of three up, in turns"),
        pytest.param("paper", firing_together, id="firing together"),
    ],
)
def test_learned_is_at_most_a_tenth_of_a_point_below_packed(preset, world):
    scenario = load_scenario(preset, epochs=80, world=world)
    assert rate("learned", scenario) >= rate("packed", scenario) - 0.001


def test_a_slowed_server_looks_like_a_slower_gpu():
    def first_queue(**keys):
        simulator = Rollout(Scenario(deadline=(1, 2), epochs=5, **keys), SEEDS[0]).simulator
        simulator.serve(np.empty(0, np.int64))
        return simulator.problem(0)

    seen = observe_network(at_present_speed(first_queue(world=repeating(0.25))))
    assert len(seen) > 0
    assert seen == pytest.approx(observe_network(first_queue(gpu_speed=0.25)), abs=1e-5)


def test_at_full_speed_learned_decides_as_the_general_weights_do():
    scenario = Scenario(world=firing_together, epochs=30, compute_jitter=0.1)
    learned = run(edge_bench.scheduler("learned", scenario), scenario, SEEDS[0])
    general = run(agents.load("general"), scenario, SEEDS[0])
    np.testing.assert_array_equal(learned.latency, general.latency)


def test_one_world_does_not_change_the_next():
    scenario = Scenario(world=repeating(1, 0, 0.5), epochs=30)
    scheduler = edge_bench.scheduler("learned", scenario)
    np.testing.assert_array_equal(*(run(scheduler, scenario, SEEDS[0]).latency for _ in range(2)))


@pytest.mark.parametrize(
    "keys",
    [{}, {"margin": 0.05}, {"world": repeating(1, 0.8, 0, 1e-300)}, THREE_SERVERS],
    ids=["plain", "margin", "slowed", "three servers"],
)
def test_heeding_jitter_makes_fewer_tasks_late(keys):
    scenario = load_scenario("busy", compute_jitter=0.25, deadline=(0.6, 1), epochs=100, **keys)
    blind = run(edge_bench.scheduler("learned", scenario), scenario, SEEDS[0])
    heeding = run(edge_bench.scheduler("learned,jitter=true", scenario), scenario, SEEDS[0])
    assert heeding.late < blind.late


def test_plain_learned_points_to_the_option_where_there_is_jitter():
    scenario = Scenario(compute_jitter=0.1, epochs=5)
    plain, heeding = edge_bench.evaluate(scenario, ["learned", "learned,jitter=true"], seeds=1).results
    assert "learned,jitter=true" in plain.outcomes[0].notes[0]
    assert heeding.outcomes[0].notes == ()


def test_heeding_jitter_completes_more():
    scenario = load_scenario("busy", compute_jitter=0.25, deadline=(0.6, 1), epochs=300)
    assert rate("learned,jitter=true", scenario) > rate("learned", scenario)


@pytest.mark.parametrize(("options", "cause"), [("jitter=0.1", "true or false"), ("jitter=true,weights=busy", "only")])
def test_a_wrong_use_of_the_jitter_option_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        edge_bench.scheduler(f"learned,{options}", Scenario(compute_jitter=0.1))


def test_training_in_a_users_world_improves_on_the_untrained_network(tmp_path):
    scenario = Scenario(world=firing_together, epochs=100)
    quick = {"envs": 8, "twins": 4, "rollout_steps": 8, "steps": 64, "validation_worlds": 1, "validation_epochs": 60}
    agents.train(scenario, tmp_path, value_rounds=3, **quick)
    untrained = completion_rate(packed, scenario, SEEDS)  # An untrained network values all tasks alike.
    assert completion_rate(agents.load(tmp_path), scenario, SEEDS) > untrained + 0.02
