"""What a user meets with an empty cache."""

import importlib
import os
import shutil
import subprocess
import sys

import numba
import pytest
from edge_bench.name_clashes import OUR_FOLDER

FIRST_STEP = """
import multiprocessing, gymnasium as gym, edge_env
from edge_env.simulation.dynamics import advance

def step(_):
    env = gym.make("EdgeInference-v0")
    env.reset(seed=0)
    env.step(env.action_space.sample())
    return advance.__wrapped__.stats.cache_misses.total()

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(2, maxtasksperchild=1) as workers:
        print(sum(workers.map(step, range(2), chunksize=1)))
"""
SMALL_ENTRIES = """
from edge_env.machine.compiling import compiled

@compiled
def twice(x): return 2 * x

@compiled
def thrice(x): return 3 * x
"""
SHARED_WITH_PLAIN_NUMBA = """
import numba, numpy as np
from edge_env.machine.compiling import compiled
from edge_env.machine.sorting import descending

def sort_twice(keys):  # With two calls, the sort stays a function of its own.
    return descending(keys)[descending(-keys)]

print(compiled(sort_twice)(np.arange(3.0)), numba.njit(sort_twice)(np.arange(3.0)))
"""


@pytest.fixture
def imported_anew(tmp_path, monkeypatch):
    """Imports a module of `tmp_path` as a new process would: its entries have only what the cache on disk holds."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def unload():
        for name in [name for name in sys.modules if name.startswith("small")]:
            del sys.modules[name]

    def load(name):
        unload()
        return importlib.import_module(name)

    yield load
    unload()


def test_workers_compile_a_first_step_once_say_so_once_and_leave_packing_alone(tmp_path):
    (tmp_path / "first.py").write_text(FIRST_STEP)
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run():
        done = subprocess.run([sys.executable, "first.py"], cwd=tmp_path, env=variables, capture_output=True, text=True)
        return int(done.stdout), done.stderr

    times_compiled, said = run()
    assert times_compiled == 1
    assert said == "edge-inference-env: compiling each part as it is first used. This happens only once.\n"
    compiled = {path.name.split(".")[0] for path in (tmp_path / "cache").rglob("*.nbc")}
    assert "dynamics" in compiled
    assert not compiled & {"packing", "tree"}
    assert run() == (0, "")


def test_machine_code_in_a_read_only_image_is_not_compiled_again(tmp_path):
    (tmp_path / "small.py").write_text(SMALL_ENTRIES)
    program = "import small; small.twice(1)"
    # Permissions would not stop root, so the second run is told that only the user's cache is writable.
    read_only = """
import os, tempfile
writable = tempfile.TemporaryFile
def refuse(dir):
    if not str(dir).startswith(os.environ["XDG_CACHE_HOME"]):
        raise PermissionError
    return writable(dir=dir)
tempfile.TemporaryFile = refuse
"""
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "image"), "XDG_CACHE_HOME": str(tmp_path / "user")}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", code], cwd=tmp_path, env=variables, capture_output=True, text=True, check=True
        )
        for code in (program, read_only + program)
    )
    assert "compiling" in first.stderr
    assert second.stderr == ""
    assert list((tmp_path / "user").rglob("*.nbc"))


def test_a_damaged_or_unwritable_cache_only_costs_compiling(tmp_path, imported_anew):
    def works():
        small = imported_anew("small")
        return (small.twice(1), small.thrice(1)) == (2, 3)

    (tmp_path / "small.py").write_text(SMALL_ENTRIES)
    assert works()
    damaged = [next(tmp_path.rglob("*twice*.nbi")), next(tmp_path.rglob("*thrice*.nbc"))]
    for path in damaged:
        path.write_bytes(b"")
    # In a new process, where numba has not yet loaded its compiler.
    program = "import small; print(small.thrice(1), small.twice(1))"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True) == "3 2\n"
    assert all(path.stat().st_size for path in damaged)
    damaged[0].unlink()
    damaged[0].mkdir()
    assert works()


def test_compiled_code_is_cached_elsewhere_when_the_package_is_read_only(tmp_path, monkeypatch, imported_anew):
    (tmp_path / "small.py").write_text(SMALL_ENTRIES)
    (tmp_path / "__pycache__").touch()  # Permissions would not stop root; a file in the folder's place does.
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert imported_anew("small").twice(1) == 2
    assert list((tmp_path / "cache").rglob("*.nbc"))


def test_it_runs_with_nowhere_to_cache(tmp_path):
    package = tmp_path / "edge_env"
    shutil.copytree(OUR_FOLDER / "edge_env", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__pycache__").touch()
    program = "from edge_env import *; Problem(bandwidth=[], budget=[], exit=[], profile=load_profile('tx2')).admit([])"
    variables = os.environ | {"XDG_CACHE_HOME": str(package / "__pycache__")}
    variables.pop("NUMBA_CACHE_DIR", None)
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=variables, check=True)


def test_a_cached_caller_follows_its_callee_in_another_folder(tmp_path, imported_anew):
    def result_and_cache_hits():
        entry = imported_anew("small_callers.caller").run
        return entry(), entry.stats.cache_hits.total()

    caller, callee = tmp_path / "small_callers/caller.py", tmp_path / "small_callees/callee.py"
    for file in (caller, callee):
        file.parent.mkdir()
        file.with_name("__init__.py").touch()
    decorators = "from edge_env.machine.compiling import compiled, helper\n"
    caller.write_text(decorators + "from small_callees.callee import limit\n@compiled\ndef run(): return limit()")
    callee.write_text(decorators + "LIMIT = 1\n@helper\ndef limit(): return LIMIT")
    assert result_and_cache_hits() == (1, 0)
    assert result_and_cache_hits() == (1, 1)
    callee.write_text(callee.read_text().replace("LIMIT = 1", "LIMIT = 2"))
    assert result_and_cache_hits() == (2, 0)


def test_other_numba_code_does_not_call_an_entrys_own_copy_of_a_function():
    assert subprocess.check_output([sys.executable, "-c", SHARED_WITH_PLAIN_NUMBA], text=True) == "[2 1 0] [2 1 0]\n"
