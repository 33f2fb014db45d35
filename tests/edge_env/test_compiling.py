"""What a user meets with an empty cache."""

import os
import subprocess
import sys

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
    program = """
from edge_env import *
Problem(bandwidth=[], budget=[], exit=[], profile=load_profile("tx2")).admit([])
"""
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
        subprocess.run([sys.executable, "-c", code], env=variables, capture_output=True, text=True, check=True)
        for code in (program, read_only + program)
    )
    assert "compiling" in first.stderr
    assert second.stderr == ""
    assert list((tmp_path / "user").rglob("*.nbc"))
