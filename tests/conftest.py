import compileall
import os
from pathlib import Path

import matplotlib
import pytest
from edge_bench.name_clashes import OUR_FOLDER, OUR_PACKAGES
from hypothesis import HealthCheck, settings

from edge_bench.cli import main
from edge_env.machine import cache

matplotlib.use("agg")  # No test opens a window.
cache.announce_compiling = lambda: None  # Whichever test compiled first would find the line in its stderr.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def quick_processes_and_files():
    """Spares the tests what only costs time: slow starts of their many processes, and waiting for the disk."""
    for package in OUR_PACKAGES:  # With PYTHONDONTWRITEBYTECODE, each process would parse all our source again.
        compileall.compile_dir(OUR_FOLDER / package, quiet=2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).with_name("startup")), prepend=os.pathsep)
        patch.setattr(os, "fsync", os.fstat)  # No test cuts the power. A closed file is still an error.
        yield


@pytest.fixture
def file(tmp_path):
    def write(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `edge-bench` in an empty folder; returns its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def refused(cli):
    """Runs `edge-bench`, checks that it ends as for a user's mistake, and returns the message."""

    def run(*arguments):
        status, _, message = cli(*arguments)
        assert status == 2
        assert 1 <= len(message.strip().splitlines()) <= 2
        return message

    return run
