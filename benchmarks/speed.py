"""`make bench`: every speed figure of docs/performance.md, each beside its yardstick in the same run.

Name sections to run only those, as in `python benchmarks/speed.py search growth`.
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import cycle, islice
from statistics import median
from typing import Any

import gymnasium as gym
import numpy as np
from plain_search import plain_search
from timing import seconds, side_by_side

import agents
import baselines
import edge_bench
import edge_env
from edge_bench.paper.nodes import fresh_problems

ID, NETWORK = "EdgeInference-v0", "EdgeNetwork-v0"


def row(what: str, ours: str, yardstick: str, value: float, unit: str = "times") -> None:
    print(f"| {what} | {ours} | {yardstick} | {value:,.{2 if value < 10 else 0}f} {unit} |", flush=True)


def stepper(env: Any, steps: int) -> Callable[[], None]:
    """Random actions drawn beforehand, and resets included."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(min(steps, 50 if hasattr(env, "num_envs") else 2000))]
    env.reset(seed=0)

    def single() -> None:
        for action in islice(cycle(actions), steps):
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    def vector() -> None:
        for action in islice(cycle(actions), steps):
            env.step(action)

    return vector if hasattr(env, "num_envs") else single


def environment() -> None:
    cartpole, single, vector, cartpoles, compact, evaluation = side_by_side(
        stepper(gym.make("CartPole-v1"), 16_000),
        stepper(gym.make(ID), 16_000),
        stepper(gym.make_vec(ID, 256), 402),
        stepper(gym.make_vec("CartPole-v1", 256, "vector_entry_point"), 400),
        stepper(gym.make_vec("EdgeInferenceCompact-v0", 256), 100),
        lambda: edge_bench.evaluate("paper", ["tree-search"], seeds=8).to_dict(),
    )
    base, many = 16_000 / cartpole, 256 * 400 / vector  # Two of the vector's 402 steps are resets.
    row("one environment", f"{16_000 / single:,.0f} steps/s", f"CartPole: {base:,.0f}", cartpole / single)
    row("256 environments", f"{many:,.0f} steps/s", f"CartPole: {base:,.0f}", many / base)
    theirs = 256 * 400 / cartpoles
    row("the same", "", f"Gymnasium's vector CartPole: {theirs:,.0f}", many / theirs)
    packed = 256 * 100 / compact
    row("256 compact environments", f"{packed:,.0f} steps/s", f"CartPole: {base:,.0f}", packed / base)
    yardstick = f"16,000 CartPole steps: {cartpole:.3f} s"
    row("evaluating tree-search, 8 x 2,000 epochs", f"{evaluation:.3f} s", yardstick, evaluation / cartpole)


def offers() -> None:
    """In 32 environments on one thread, so that Python's own time hardly counts."""
    grid = [{"position": (100 + 200 * (n % 4), 100 + 200 * (n // 4))} for n in range(16)]
    many = edge_env.Scenario(servers=grid, area=(800, 800), arrival_rate=1600)
    cases = {
        "paper": (ID, "paper", 32, 150),
        "`three-cells`": (NETWORK, "three-cells", 32, 20),
        "16 servers": (NETWORK, many, 2, 15),
    }
    envs = [
        gym.make_vec(env_id, count, scenario=own, threads=1, epochs=10**6) for env_id, own, count, _ in cases.values()
    ]
    times = side_by_side(*(stepper(env, case[-1]) for env, case in zip(envs, cases.values(), strict=True)))
    rows = [case[-1] * sum(map(len, env.unwrapped.problems)) for env, case in zip(envs, cases.values(), strict=True)]
    task, *others = 1e9 * np.divide(times, rows)
    for name, offer in zip(list(cases)[1:], others, strict=True):
        row(f"an offer on {name}", f"{offer:.0f} ns", f"a task on `paper`: {task:.0f} ns", offer / task)


def decisions() -> None:
    problems = recorded("busy")
    works = [partial(solve_all, solver, problems) for solver in (agents.load("busy"), baselines.tree_search)]
    ours, search = (1e6 * time / len(problems) for time in side_by_side(*works))
    row("a decision of `learned` on `busy`", f"{ours:.0f} µs", f"`tree_search`: {search:.1f} µs", ours / search)


def recorded(name: str) -> list[edge_env.Problem]:
    problems: list[edge_env.Problem] = []

    def recording(problem: edge_env.Problem) -> np.ndarray:
        problems.append(problem)
        return baselines.tree_search(problem)

    edge_env.run(recording, edge_env.load_scenario(name, epochs=400), seed=0)
    return problems


def solve_all(solver: Callable[[edge_env.Problem], Any], problems: list[edge_env.Problem]) -> list[list[int]]:
    return [solver(problem) for problem in problems]


def search() -> None:
    for name in ("busy", "five-exits"):
        problems = recorded(name)
        assert all(sorted(plain_search(p)) == sorted(baselines.tree_search(p)) for p in problems)
        works = [partial(solve_all, solver, problems) for solver in (baselines.tree_search, plain_search)]
        ours, plain = (1e6 * time / len(problems) for time in side_by_side(*works, rounds=3))
        highs = seconds(partial(solve_all, baselines.milp, problems[::20])) / len(problems[::20])
        yardstick = f"plain Python: {plain:,.0f} µs (HiGHS: {1000 * highs:.0f} ms)"
        row(f"`tree_search` on `{name}`", f"{ours:.1f} µs", yardstick, plain / ours)


def training() -> None:
    import torch
    from stable_baselines3 import PPO

    from agents.learning.training import build_model
    from agents.settings import TrainingSettings

    torch.set_num_threads(1)  # as in training; stock PPO is no slower for it
    ours, stock = build_model(edge_env.Scenario(), TrainingSettings()), PPO("MlpPolicy", "CartPole-v1", device="cpu")
    times = side_by_side(lambda: ours.learn(16_384), lambda: stock.learn(2048), rounds=3)
    speed, base = 16_384 / times[0], 2048 / times[1]
    row("PPO with the set policy", f"{speed:,.0f} steps/s", f"stock PPO on CartPole: {base:,.0f}", speed / base)


def start_up() -> None:
    def python(*arguments: str, **variables: str) -> Callable[[], object]:
        command = [sys.executable, *arguments]
        return lambda: subprocess.run(command, check=True, capture_output=True, env=os.environ | variables)

    program = f"import edge_env, gymnasium as g; e = g.make('{ID}'); e.reset(); e.step(e.action_space.sample())"
    with tempfile.TemporaryDirectory() as cache:
        first_step = python("-c", program, NUMBA_CACHE_DIR=cache)
        row("import, make, reset and step, the first time", "", "", seconds(first_step), "s")
        cached, helped = side_by_side(first_step, python("-m", "edge_bench", "--help"), rounds=5)
    row("the same, once cached", "", "", cached, "s")
    row("`edge-bench --help`", "", "", helped, "s")


def growth() -> None:
    large = gym.make(ID, arrival_rate=1000, band_hz=2e8, gpu_speed=10)
    small, big = (1e6 * time / 2000 for time in side_by_side(stepper(gym.make(ID), 2000), stepper(large, 2000)))
    row("a step at ten times the load, band and GPU", f"{big:.0f} µs", f"{small:.1f} µs", big / small)

    runs = [partial(edge_env.run, baselines.tree_search, edge_env.Scenario(epochs=n), 0) for n in (2000, 20_000)]
    short, long = side_by_side(*runs, rounds=3)
    row("evaluating 20,000 epochs", f"{long:.2f} s", f"2,000 epochs: {short:.3f} s", long / short)
    runs = [partial(baselines.hindsight_bound, edge_env.Scenario(epochs=n), 0) for n in (200, 2000)]
    short, long = side_by_side(*runs, rounds=1)
    row("the bound on 2,000 epochs", f"{long:.1f} s", f"200 epochs: {short:.2f} s", long / short)

    tracemalloc.start()
    steps, held = stepper(gym.make(ID), 10_000), []
    for _ in range(10):
        steps()
        held.append(tracemalloc.get_traced_memory()[0] / 1000)
    tracemalloc.stop()
    row("memory after 100,000 steps", f"{held[-1]:,.0f} kB", f"after 10,000: {held[0]:,.0f} kB", held[-1] / held[0])


def sweep() -> None:
    """This runs first, since a child's peak is never below its parent's size."""

    def peak(cells: int) -> float:
        """In MB, of the largest process. Linux counts in kB."""
        rates = ",".join(str(50 + rate) for rate in range(cells // 100))
        grid = [f"--vary=arrival_rate={rates}", "--policy=tree-search", "--seeds=100", "--epochs=5"]
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-m", "edge_bench", "sweep", *grid, f"--out={out}"]
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return usage.ru_maxrss / 1000

    few, many = peak(1000), peak(10_000)
    row("memory of a sweep of 10,000 cells", f"{many:.0f} MB", f"1,000 cells: {few:.0f} MB", many / few)


def threads() -> None:
    for envs in (4, 256):
        default, one = side_by_side(*(stepper(gym.make_vec(ID, envs, threads=n), 402) for n in (None, 1)))
        row(f"{envs} environments, default threads", f"{default:.4f} s", f"one thread: {one:.4f} s", one / default)


def search_sizes() -> None:
    """The band and the GPU grow with K, so that both stay as scarce as in `busy` with 40 waiting tasks."""
    sizes = (30, 100, 300, 1000)
    print("\n| D | " + " | ".join(f"K = {tasks:,}" for tasks in sizes) + " |\n" + "|---" * (len(sizes) + 1) + "|")
    for exits in (1, 3, 5, 10):
        profile = edge_env.LatencyProfile([[0.0157 / exits]] * exits, extra_seconds=[0.0112 / exits] * exits)
        cells = []
        for tasks in sizes:
            scenario = edge_env.Scenario(profile=profile, gpu_speed=tasks / 40, band_hz=2e7 * tasks / 40)
            times, stopped = [], 0
            for problem in fresh_problems(scenario, tasks, 5):
                try:
                    times.append(seconds(partial(baselines.tree_search, problem)))
                except baselines.SearchLimitError:
                    stopped += 1
            solved = f"{1000 * median(times):.3g} ms" if times else ""
            cells.append("; ".join(filter(None, [solved, f"{stopped} of 5 stop" if stopped else ""])))
        print(f"| {exits} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    sections = {
        f.__name__: f
        for f in (sweep, environment, offers, decisions, search, training, start_up, growth, threads, search_sizes)
    }
    print("| what | ours | yardstick | result |\n|---|---|---|---|")
    for section in sys.argv[1:] or sections:
        sections[section]()
