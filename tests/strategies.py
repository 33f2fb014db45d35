"""Random problems and scenarios for the property tests."""

import numpy as np
from hypothesis import strategies as st

from edge_env import LatencyProfile, Problem, Scenario, World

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


plain_scenarios = st.builds(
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


@st.composite
def networks(draw):
    """Any mixture of the network's keys that is allowed."""
    keys, servers, models = {}, draw(st.integers(0, 3)), draw(st.booleans())
    if servers:
        own = [{}, {"gpu_speed": 0.5}, {"band_hz": 5e6}]
        keys["servers"] = [{"position": (100 * n, 50)} | own[n] for n in range(servers)]
        keys |= {"area": (250, 100), "hotspot": draw(st.sampled_from([None, (20, 50, 30, 0.5)]))}
    if draw(st.booleans()):
        splits = [(1, 2e4, 0.3), (2, 5e3, 0.05)][: 1 + models]
        keys["splits"] = [dict(zip(("blocks", "feature_bits", "device_seconds"), own, strict=True)) for own in splits]
    if models:
        second = {
            "profile": "five-exits",
            "share": 2,
            "feature_bits": 3e4,
            "deadline": (0.4, 0.9),
            "accuracy": (0.6, 0.8),
        }
        keys |= {"profile": "tx2", "models": [{"profile": "t4", "load_seconds": 0.02 * ("splits" not in keys)}, second]}
    keys["antennas"], keys["streams"] = draw(st.sampled_from([(1, 1), (4, 2), (2, 2)]))
    scenario = draw(plain_scenarios).replace(**keys, noma_level_db=draw(st.sampled_from([None, -8])))
    return scenario.replace(arrival_rate=min(scenario.arrival_rate, 50))


scenarios = plain_scenarios | networks()


@st.composite
def tiny_scenarios(draw):
    """With any profile: convex, concave, flat in places, or ending early."""
    table = draw(problems(most=4)).profile.block_seconds
    return Scenario(
        arrival_rate=10,
        epochs=3,
        deadline=draw(st.sampled_from([(0.5, 0.8), (0.3, 1)])),
        feature_bits=draw(st.sampled_from([1e4, 2e5])),
        profile=LatencyProfile(table * draw(st.sampled_from([2, 5, 12]))),
        compute_slot=draw(st.sampled_from([None, 0.1, 0.3])),
        carry_over=draw(st.booleans()),
        noma_level_db=draw(st.sampled_from([None, None, -8])),
    )


@st.composite
def own_worlds(draw, scenarios=scenarios, most_tasks=40):
    """A scenario with a world function, and the `World` that this returns. Any field may be left out."""
    scenario = draw(scenarios)
    # Hypothesis would leave most fields out most of the time, so a plain generator chooses, seeded by all it drew.
    rng = np.random.default_rng([draw(seeds), *repr(scenario.keys_and_values()).encode()])
    devices = rng.integers(1, 5)
    fields = _fields_by_epoch(scenario, rng, devices)
    if rng.random() < 0.75:
        fields |= _fields_by_task(scenario, rng, devices, rng.integers(most_tasks + 1))
    keys = {"arrival_rate": min(scenario.arrival_rate, most_tasks)}
    if rng.random() < 0.2:
        keys["devices"] = int(devices)
        keys["hotspot"] = None
        keys["device_speed"] = 200 if scenario.servers else 0
    if "devices" in keys or fields.keys() & {"device", "snr_db", "position"}:
        fields["fading"] = rng.random() < 0.7
    world = World(**fields)
    return scenario.replace(world=lambda *_: world, **keys), world


def _fields_by_epoch(scenario, rng, devices):
    """With outages, blocked links, and devices that jump about. An array may have more rows than there are epochs."""

    def rows():
        return scenario.epochs + rng.choice([0, 1, 4])

    def perhaps_by_server():
        return (scenario.server_count,) * rng.integers(2)

    fields = {}
    if rng.random() < 0.7:
        fields["gpu_share"] = rng.choice([0, 0.1, 0.5, rng.random(), 1, 1], (rows(), *perhaps_by_server()))
    if rng.random() < 0.35:
        fields["snr_db"] = rng.choice([-np.inf, -25, -15, -10, -10, 5], (rows(), devices, *perhaps_by_server()))
    if rng.random() < 0.5 and (scenario.servers or "snr_db" in fields):
        fields["position"] = rng.uniform((-5, 40), (205, 60), (rows(), devices, 2))
    if fields and rng.random() < 0.2:
        name = rng.choice(list(fields))
        fields[name] = np.broadcast_to(fields[name][0], fields[name].shape)
    return fields


def _fields_by_task(scenario, rng, devices, tasks):
    """In any order, and some after the last epoch. On a grid, tasks arrive together, and just at a decision."""
    arrival = rng.uniform(0, (scenario.epochs + 0.5) * scenario.period, tasks)
    if rng.random() < 0.5:
        arrival = arrival.round(1)
    exits = np.array([profile.exits for profile in scenario.model_profiles])
    model = rng.integers(len(exits), size=tasks)
    optional = {
        "device": rng.integers(devices, size=tasks),
        "deadline": rng.uniform(0, rng.choice([1, 3]), tasks),
        "exit": rng.integers(1, exits[model] + 1),
        "bits": rng.choice([0, 1e4, 8e4, 3e5], tasks),
        "model": model,
        "extra": {"priority": rng.random(tasks)},
    }
    fields = {name: column for name, column in optional.items() if rng.random() < 0.6}
    if "exit" in fields and len(exits) > 1:
        fields["model"] = model
    return fields | {"arrival": arrival}


@st.composite
def routed_problems(draw, most=9):
    """Offers in any order, with any runs of blocks, on servers that differ."""
    rng, plain = np.random.default_rng(draw(seeds)), draw(problems(most))
    server, exit = rng.integers(0, 2, len(plain)), plain.exit
    return Problem(
        **{"bandwidth": plain.bandwidth, "budget": plain.budget, "exit": exit, "entry": rng.integers(1, exit + 1)},
        **{
            "task": rng.integers(0, 6, len(plain)),
            "server": server,
            "band": 2 * server + rng.integers(0, 2, len(plain)),
        },
        profile=[plain.profile, plain.profile.sped_up(2)],
    )


any_problems = problems() | routed_problems()
