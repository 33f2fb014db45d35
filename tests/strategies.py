"""Random problems and scenarios for the property tests."""

import numpy as np
from hypothesis import strategies as st

from edge_env import LatencyProfile, Problem, Scenario

seeds = st.integers(0, 2**40)


@st.composite
def problems(draw, most=9):
    """Values lie on a coarse grid, so ties and sets that fit exactly are common."""
    rng = np.random.default_rng(draw(seeds))
    tasks, exits = draw(st.integers(0, most)), draw(st.integers(1, 4))
    steps = rng.integers(0, 3, (exits, draw(st.integers(1, most + 1))))
    steps[0, 0] += 1
    return Problem(
        bandwidth=rng.integers(1, draw(st.sampled_from([3, 8, 25])), tasks) * 0.05,
        budget=rng.integers(0, draw(st.sampled_from([8, 20, 60])), tasks) * 0.01,
        exit=rng.integers(1, exits + 1, tasks),
        profile=LatencyProfile(block_seconds=steps.cumsum(axis=1) * 0.01),
    )


scenarios = st.builds(
    Scenario,
    arrival_rate=st.sampled_from([2, 40, 160]),
    burst_factors=st.sampled_from([(1, 1), (0, 2)]),
    burst_seconds=st.just((0.5, 0.5)),
    deadline=st.sampled_from([(0.5, 2), (0.1, 0.6), (1, 1)]),
    feature_bits=st.sampled_from([1e4, 8e4]),
    slot=st.sampled_from([0.1, 0.25]),
    compute_slot=st.sampled_from([None, 0.05, 0.4]),
    profile=st.sampled_from(["tx2", "five-exits", LatencyProfile([[0.01, 0.02, 0.02], [0.03, 0.03, 0.09]])]),
    gpu_speed=st.sampled_from([1, 3]),
    early_exit=st.booleans(),
    carry_over=st.booleans(),
    fading_correlation=st.sampled_from([0, 0.9]),
    shadowing_db=st.sampled_from([0, 6]),
    slot_overhead=st.sampled_from([0, 0.04]),
    compute_jitter=st.sampled_from([0, 0, 0.6]),
    margin=st.sampled_from([0, 0.3]),
    capacity=st.sampled_from([None, 5]),
    epochs=st.integers(1, 10),
)
