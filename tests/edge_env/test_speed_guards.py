"""What the fast paths must not break. Speed itself is measured by `make bench`."""

import _thread
import importlib
import math
import multiprocessing
import os
import subprocess
import sys
import threading

import gymnasium as gym
import numba
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from stable_baselines3.common.vec_env import SubprocVecEnv

from baselines import SearchLimitError, paper_search, tree_search
from edge_bench.paper.nodes import fresh_problems
from edge_env import LatencyProfile, Scenario
from edge_env.machine.fingerprint import fingerprint
from edge_env.machine.logarithm import log
from edge_env.machine.sorting import descending


def episode(threads):
    envs = gym.make_vec("EdgeInference-v0", 37, threads=threads, epochs=7)
    envs.action_space.seed(0)
    return [envs.reset(seed=0), *(envs.step(envs.action_space.sample()) for _ in range(20))]


@pytest.mark.parametrize("threads", [2, 5, 64])
def test_results_are_identical_for_any_thread_count(threads):
    assert data_equivalence(episode(threads), episode(1), exact=True)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forked_workers_run_after_threads_have():
    expected = episode(2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert data_equivalence(pool.apply_async(episode, [2]).get(60), expected, exact=True)
    asynchronous = gym.make_vec("EdgeInference-v0", 2, "async", {"context": "fork"})
    subprocesses = SubprocVecEnv([lambda: gym.make("EdgeInference-v0")] * 2, "fork")
    subprocesses.seed(0)
    asynchronous.reset(seed=0)
    subprocesses.reset()
    actions = asynchronous.action_space.sample()
    assert np.array_equal(asynchronous.step(actions)[0], subprocesses.step(actions)[0])
    asynchronous.close()
    subprocesses.close()


compiled_descending = numba.njit(lambda keys: descending(keys))


@given(st.integers(0, 700), st.integers(0, 99))
def test_sorting_equals_numpys_stable_sort(count, seed):
    rng = np.random.default_rng(seed)
    keys = rng.choice([-np.inf, -1e300, 0, 0.5, 1e300, np.inf], count) + rng.integers(0, 3, count) * rng.choice(
        [1e-12, 1]
    )
    assert compiled_descending(keys).tolist() == np.argsort(-keys, kind="stable").tolist()


def test_the_logarithm_agrees_with_the_librarys():
    ours = numba.njit(lambda x: log(x))
    for x in [*np.geomspace(1e-300, 1e300, 2001), *np.linspace(0.5, 2, 2001), 1 + 1e-15]:
        assert ours(x) == pytest.approx(math.log(x), rel=1e-15, abs=0)


def hard_problem():
    profile = LatencyProfile([[0.00157]] * 10, extra_seconds=[0.00112] * 10)
    return fresh_problems(Scenario(profile=profile, gpu_speed=5, band_hz=1e8), 200, 1)[0]


def test_a_search_past_its_limit_says_so():
    for limit in (10, 100_000):
        with pytest.raises(SearchLimitError, match=f"limit of {limit:,} nodes"):
            paper_search(hard_problem(), max_nodes=limit)


def test_a_long_search_gives_the_same_set_as_a_quick_one():
    problem = fresh_problems(Scenario(profile="five-exits", gpu_speed=3, band_hz=6e7), 120, 1)[0]
    chosen, nodes = paper_search(problem, prune=False)
    assert nodes > 50_000
    assert chosen.tolist() == tree_search(problem).tolist()


def test_ctrl_c_stops_an_endless_search():
    problem = hard_problem()
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        paper_search(problem, prune=False, max_nodes=10**18)


@pytest.mark.parametrize(
    ("changed", "old", "new", "is_noticed"),
    [
        ("constants.py", "LIMIT = 3", "LIMIT = 4", True),
        ("constants.py", "OTHER = 5", "OTHER = 6", True),
        ("constants.py", "arange(2000)", "arange(2000) * (np.arange(2000) != 1000)", True),
        ("constants.py", '"f8"', '"f4"', True),
        ("constants.py", "UNUSED = 1", "UNUSED = 2", False),
        ("callee.py", "+ constants", "- constants", True),
        ("callee.py", "Adds.", "Adds up.", False),
    ],
)
def test_the_cache_follows_whatever_is_compiled_in_from_any_file(tmp_path, monkeypatch, changed, old, new, is_noticed):
    files = {
        "constants.py": 'import numpy as np\nLIMIT = 3\nOTHER = 5\nUNUSED = 1\nROW = np.dtype([("x", "f8")])\n'
        "TABLE = np.arange(2000)",
        "callee.py": "import constants\nfrom constants import LIMIT, TABLE\n"
        'from edge_env.machine.compiling import inlined\n@inlined\ndef helper():\n    """Adds."""\n'
        "    return TABLE[LIMIT] + constants.OTHER",
        "caller.py": "import numpy as np\nfrom callee import helper\nfrom constants import ROW\n"
        "from edge_env.machine.compiling import compiled\n@compiled\ndef run():\n    return np.zeros(helper(), ROW)",
    }
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def key():
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        found = fingerprint(importlib.import_module("caller").run)
        for name in files:
            del sys.modules[name.removesuffix(".py")]
        return found

    before = key()
    files[changed] = files[changed].replace(old, new)
    assert (key() != before) == is_noticed


def test_the_caches_keys_are_the_same_in_every_process():
    program = """
import gc, agents, baselines, edge_env.envs.vector
from edge_env.machine.fingerprint import fingerprint
ours = [each for each in gc.get_objects() if str(type(each).__module__).startswith("edge_env.machine")]
print(sorted(fingerprint(each) for each in ours if hasattr(each, "py_func")))
"""
    first, second = (subprocess.check_output([sys.executable, "-c", program]) for _ in range(2))
    assert first == second
    assert first.count(b",") > 50
