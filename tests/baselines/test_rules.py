import pytest

from baselines import Clipper, Index, best_channel, earliest_deadline, index, nexus, tree_search
from edge_env import InputError, LatencyProfile, Problem, load_scenario
from edge_env.simulation.rollout import completion_rate
from edge_env.simulation.simulator import Simulator


def problem(slack, bandwidth=None):
    """A task takes 1 s, and the slot holds three."""
    return Problem(
        bandwidth=bandwidth or [0] * len(slack),
        budget=[min(value, 3) for value in slack],
        exit=[1] * len(slack),
        profile=LatencyProfile([[1]], extra_seconds=[1]),
        slack=slack,
        slot=3,
    )


def test_the_simple_orders():
    assert earliest_deadline(problem([9, 2, 8, 7])).tolist() == [1, 3]
    assert best_channel(problem([9] * 4, [0.5, 0.4, 0.9, 0.1])).tolist() == [3, 1, 0]


def test_nexus_drops_a_head_that_would_shrink_its_batch():
    assert nexus(problem([9, 2, 8, 7])).tolist() == [3, 2, 0]
    assert nexus(problem([9, 2])).tolist() == [1, 0]


def test_clipper_grows_until_latency_refuses_but_not_when_the_band_does():
    clipper = Clipper()
    assert [len(clipper(problem([9] * 5))) for _ in range(4)] == [1, 2, 3, 3]
    assert clipper.size == pytest.approx(3.6)
    clipper(problem([9] * 5, [0.6] * 5))
    assert clipper.size == pytest.approx(4.6)
    clipper.reset(0)
    assert clipper.size == 1


@pytest.mark.parametrize("scheduler", [earliest_deadline, nexus, Index([1] * 8)])
def test_a_rule_says_when_it_lacks_the_slack(scheduler):
    with pytest.raises(InputError, match="slack"):
        scheduler(Problem(bandwidth=[0], budget=[1], exit=[1], profile=LatencyProfile([[1]])))


def test_the_index_rule_is_tuned_on_its_own_seeds_and_beats_the_oracle(monkeypatch):
    seeds, start, scenario = [], Simulator.start, load_scenario("paper", epochs=300)
    with monkeypatch.context() as patch:
        patch.setattr(
            Simulator, "start", lambda self, env, seed, epochs: seeds.append(seed) or start(self, env, seed, epochs)
        )
        index._tune.cache_clear()
        tuned = Index.tuned(scenario)
    assert min(seeds) >= 2**32
    assert completion_rate(tuned, scenario, [0, 1]) > completion_rate(tree_search, scenario, [0, 1]) + 0.015
