"""The speed figures of docs/performance.md, each beside its yardstick in the same run.

Name sections to run only those, as in `python benchmarks/speed.py search growth`.
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import gymnasium as gym
import numpy as np
from plain_search import plain_search
from timing import seconds, side_by_side
from workloads import ID, Work, stepper

import agents
import baselines
import edge_bench
import edge_env
from edge_bench.paper.nodes import fresh_problems

NETWORK = "EdgeNetwork-v0"
FIRST_STEP = f"import edge_env, gymnasium as g; e = g.make('{ID}'); e.reset(); e.step(e.action_space.sample())"
FIRST_RESULTS = f"""
import agents, baselines, edge_env, gymnasium as gym
for env in gym.make("{ID}"), gym.make("EdgeInferenceCompact-v0"), gym.make_vec("{ID}", 256, threads=2):
    env.reset()
    env.step(env.action_space.sample())
for scheduler in baselines.tree_search, agents.load("paper"):
    edge_env.run(scheduler, edge_env.Scenario(epochs=5), 0)
"""
CELL_EDGE = """
import edge_env, gymnasium as gym
envs = gym.make_vec("EdgeInference-CellEdge-v0", 256)
envs.reset()
for _ in range(402):
    envs.step(envs.action_space.sample())
"""


def row(what: str, ours: str, yardstick: str, value: float, unit: str = "times") -> None:
    """Print a row of the table."""
    decimals = 2 if value < 10 else 0
    print(f"| {what} | {ours} | {yardstick} | {value:,.{decimals}f} {unit} |", flush=True)


def environment() -> None:
    """Steps per second, against Gymnasium's CartPole."""
    cartpole, single, vector, cartpoles, compact, evaluation = side_by_side(
        stepper(gym.make("CartPole-v1"), 16_000),
        stepper(gym.make(ID), 16_000),
        stepper(gym.make_vec(ID, 256), 402),  # Two of these steps are resets.
        stepper(gym.make_vec("CartPole-v1", 256, "vector_entry_point"), 400),
        stepper(gym.make_vec("EdgeInferenceCompact-v0", 256), 100),
        lambda: edge_bench.evaluate("paper", ["tree-search"], seeds=8).to_dict(),
    )
    cartpole_rate = 16_000 / cartpole
    rates = {
        "one environment": 16_000 / single,
        "256 environments": 256 * 400 / vector,
        "256 compact environments": 256 * 100 / compact,
    }
    for what, rate in rates.items():
        row(what, f"{rate:,.0f} steps/s", f"CartPole: {cartpole_rate:,.0f}", rate / cartpole_rate)
    row("256 environments", "", f"Gymnasium's vector CartPole: {256 * 400 / cartpoles:,.0f}", cartpoles / vector)
    yardstick = f"16,000 CartPole steps: {cartpole:.3f} s"
    row("evaluating tree-search, 8 x 2,000 epochs", f"{evaluation:.3f} s", yardstick, evaluation / cartpole)


def offers() -> None:
    """What an offer costs in a network. In many environments on one thread, Python's own time hardly counts."""
    grid = [{"position": (100 + 200 * column, 100 + 200 * line)} for line in range(4) for column in range(4)]
    sixteen_servers = edge_env.Scenario(servers=grid, area=(800, 800), arrival_rate=1600)
    make = partial(gym.make_vec, threads=1, epochs=10**6)
    envs = [make(ID, 32), make(NETWORK, 32, scenario="three-cells"), make(NETWORK, 2, scenario=sixteen_servers)]
    steps = [150, 20, 15]
    times = side_by_side(*map(stepper, envs, steps))
    rows_in_a_step = [sum(map(len, env.unwrapped.problems)) for env in envs]
    task, *others = 1e9 * np.array(times) / steps / rows_in_a_step
    for name, offer in zip(("`three-cells`", "16 servers"), others, strict=True):
        row(f"an offer on {name}", f"{offer:.0f} ns", f"a task on `paper`: {task:.0f} ns", offer / task)


def decisions() -> None:
    """A decision of the learned scheduler, against the tree search's."""
    problems = recorded("busy")
    learned, tree = microseconds_per_problem(problems, agents.load("busy"), baselines.tree_search)
    row("a decision of `learned` on `busy`", f"{learned:.0f} µs", f"`tree_search`: {tree:.1f} µs", learned / tree)


def search() -> None:
    """The compiled tree search, against the same search in plain Python and against a general solver."""
    for name in ("busy", "five-exits"):
        problems = recorded(name)
        for problem in problems:
            assert sorted(plain_search(problem)) == sorted(baselines.tree_search(problem))
        ours, plain = microseconds_per_problem(problems, baselines.tree_search, plain_search)
        [highs] = microseconds_per_problem(problems[::20], baselines.milp)
        yardstick = f"plain Python: {plain:,.0f} µs (HiGHS: {highs / 1000:.0f} ms)"
        row(f"`tree_search` on `{name}`", f"{ours:.1f} µs", yardstick, plain / ours)


def recorded(name: str) -> list[edge_env.Problem]:
    """The problems that the tree search meets in 400 epochs of a preset."""
    problems = []

    def recording(problem: edge_env.Problem) -> np.ndarray:
        problems.append(problem)
        return baselines.tree_search(problem)

    edge_env.run(recording, edge_env.load_scenario(name, epochs=400), seed=0)
    return problems


def microseconds_per_problem(problems: list[edge_env.Problem], *solvers: Callable[..., Any]) -> list[float]:
    def solve_all(solver: Callable[..., Any]) -> None:
        for problem in problems:
            solver(problem)

    times = side_by_side(*(partial(solve_all, solver) for solver in solvers))
    return [1e6 * time / len(problems) for time in times]


def training() -> None:
    """Our PPO's steps per second, against stock PPO's on CartPole."""
    import torch
    from stable_baselines3 import PPO

    from agents.learning.training import build_model
    from agents.settings import TrainingSettings

    torch.set_num_threads(1)  # as in training; stock PPO is no slower for it
    ours = build_model(edge_env.Scenario(), TrainingSettings())
    stock = PPO("MlpPolicy", "CartPole-v1", device="cpu")
    our_seconds, stock_seconds = side_by_side(lambda: ours.learn(16_384), lambda: stock.learn(2048))
    rate = 16_384 / our_seconds
    stock_rate = 2048 / stock_seconds
    yardstick = f"stock PPO on CartPole: {stock_rate:,.0f}"
    row("PPO with the set policy", f"{rate:,.0f} steps/s", yardstick, rate / stock_rate)


def python(*arguments: str, **variables: str) -> Work:
    """The work of running Python with these arguments and environment variables."""
    command = [sys.executable, *arguments]
    return lambda: subprocess.run(command, check=True, capture_output=True, env=os.environ | variables)


def start_up() -> None:
    """The time to a first result, with an empty cache and with a full one."""
    with tempfile.TemporaryDirectory() as cache:
        first_step = python("-c", FIRST_STEP, NUMBA_CACHE_DIR=cache)
        row("import, make, reset and step, the first time", "", "", seconds(first_step), "s")
        cached, helped = side_by_side(first_step, python("-m", "edge_bench", "--help"))
    row("the same, once cached", "", "", cached, "s")
    row("`edge-bench --help`", "", "", helped, "s")
    with tempfile.TemporaryDirectory() as cache:
        first_results = python("-c", FIRST_RESULTS, NUMBA_CACHE_DIR=cache)
        compiling = seconds(first_results) - seconds(first_results)
    row("compiling the default, compact and vector environments, the tree search and `learned`", "", "", compiling, "s")


def growth() -> None:
    """Ten times the work should take ten times as long, and no more memory."""
    large = gym.make(ID, arrival_rate=1000, band_hz=2e8, gpu_speed=10)
    small, big = (1e6 * time / 2000 for time in side_by_side(stepper(gym.make(ID), 2000), stepper(large, 2000)))
    row("a step at ten times the load, band and GPU", f"{big:.0f} µs", f"{small:.1f} µs", big / small)

    runs = [partial(edge_env.run, baselines.tree_search, edge_env.Scenario(epochs=n), 0) for n in (2000, 20_000)]
    short, long = side_by_side(*runs)
    row("evaluating 20,000 epochs", f"{long:.2f} s", f"2,000 epochs: {short:.3f} s", long / short)
    runs = [partial(baselines.hindsight_bound, edge_env.Scenario(epochs=n), 0) for n in (200, 2000)]
    short, long = side_by_side(*runs, rounds=1)
    row("the bound on 2,000 epochs", f"{long:.1f} s", f"200 epochs: {short:.2f} s", long / short)

    tracemalloc.start()
    ten_thousand_steps = stepper(gym.make(ID), 10_000)
    held = []
    for _ in range(10):
        ten_thousand_steps()
        held.append(tracemalloc.get_traced_memory()[0] / 1000)
    tracemalloc.stop()
    row("memory after 100,000 steps", f"{held[-1]:,.0f} kB", f"after 10,000: {held[0]:,.0f} kB", held[-1] / held[0])


def worlds() -> None:
    """What a world function costs: in a step, with the resets that call it, and as its world grows."""
    for what, make, steps in (("one environment", gym.make, 8000), ("256", partial(gym.make_vec, num_envs=256), 201)):
        edge, paper = side_by_side(*(stepper(make(ID, scenario=name), steps) for name in ("cell-edge", "paper")))
        row(
            f"a step in `cell-edge`, {what}",
            f"{1e6 * edge / steps:,.0f} µs",
            f"`paper`: {1e6 * paper / steps:,.0f} µs",
            edge / paper,
        )

    scenarios = [edge_env.load_scenario("moving", epochs=epochs) for epochs in (2000, 20_000)]
    runs = [partial(edge_env.run, baselines.best_channel, scenario, 0) for scenario in scenarios]
    short, long = side_by_side(*runs, rounds=3)
    row("evaluating 20,000 epochs of `moving`", f"{long:.2f} s", f"2,000 epochs: {short:.2f} s", long / short)
    short, long = map(peak_megabytes, runs)
    row("its peak memory", f"{long:.0f} MB", f"2,000 epochs: {short:.0f} MB", long / short)


def peak_megabytes(work: Work) -> float:
    """The most memory that Python and NumPy held at once for this work."""
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def processes() -> None:
    """The memory of whole processes. This runs first, since a child's peak is never below its parent's size."""
    few = sweep_megabytes(1000)
    many = sweep_megabytes(10_000)
    row("memory of a sweep of 10,000 cells", f"{many:.0f} MB", f"1,000 cells: {few:.0f} MB", many / few)
    row("memory of a process with 256 environments of `cell-edge`", "", "", process_megabytes("-c", CELL_EDGE), "MB")


def sweep_megabytes(cells: int) -> float:
    rates = ",".join(str(50 + rate) for rate in range(cells // 100))
    grid = [f"--vary=arrival_rate={rates}", "--policy=tree-search", "--seeds=100", "--epochs=5"]
    with tempfile.TemporaryDirectory() as out:
        return process_megabytes("-m", "edge_bench", "sweep", *grid, f"--out={out}")


def process_megabytes(*arguments: str) -> float:
    """The peak memory of Python with these arguments, or of its largest child. Linux counts it in kB."""
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss / 1000


def threads() -> None:
    """What the default number of threads gains over one."""
    for envs in (4, 256):
        default, one = side_by_side(*(stepper(gym.make_vec(ID, envs, threads=n), 402) for n in (None, 1)))
        row(f"{envs} environments, default threads", f"{default:.4f} s", f"one thread: {one:.4f} s", one / default)


def search_sizes() -> None:
    """A table of its own: the tree search's time, by the number of exits and of tasks."""
    sizes = (30, 100, 300, 1000)
    print("\n| D | " + " | ".join(f"K = {tasks:,}" for tasks in sizes) + " |\n" + "|---" * (len(sizes) + 1) + "|")
    for exits in (1, 3, 5, 10):
        print(f"| {exits} | " + " | ".join(search_time(exits, tasks) for tasks in sizes) + " |", flush=True)


def search_time(exits: int, tasks: int) -> str:
    """Of five problems. The band and the GPU grow, so that both stay as scarce as in `busy` with 40 waiting tasks."""
    profile = edge_env.LatencyProfile([[0.0157 / exits]] * exits, extra_seconds=[0.0112 / exits] * exits)
    scenario = edge_env.Scenario(profile=profile, gpu_speed=tasks / 40, band_hz=2e7 * tasks / 40)
    times = []
    stopped = 0
    for problem in fresh_problems(scenario, tasks, 5):
        try:
            times.append(seconds(partial(baselines.tree_search, problem)))
        except baselines.SearchLimitError:
            stopped += 1
    parts = []
    if times:
        parts.append(f"{1000 * median(times):.3g} ms")
    if stopped:
        parts.append(f"{stopped} of 5 stop")
    return "; ".join(parts)


SECTIONS = (
    processes,
    environment,
    worlds,
    offers,
    decisions,
    search,
    training,
    start_up,
    growth,
    threads,
    search_sizes,
)

if __name__ == "__main__":
    by_name = {section.__name__: section for section in SECTIONS}
    print("| what | ours | yardstick | result |\n|---|---|---|---|")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
