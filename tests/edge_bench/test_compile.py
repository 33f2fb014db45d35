"""`edge-bench compile` leaves nothing to be compiled later."""

import json
import subprocess
import sys
from pathlib import Path

from edge_bench.commands import compile as command

# In a new process, where no other test has called anything.
COMPILE_AND_LIST_THE_ENTRIES = """
import gc, importlib, json, pathlib
from edge_bench.cli import main
from edge_env.own_code.name_clashes import OUR_FOLDER, OUR_PACKAGES
from edge_env.machine.numba_internals import _Entry

assert main(["compile"]) == 0

for package in OUR_PACKAGES:
    for file in (OUR_FOLDER / package).rglob("*.py"):
        if b"edge_env.machine" in file.read_bytes():  # No other can make an entry, and some are slow to import.
            parts = file.relative_to(OUR_FOLDER).with_suffix("").parts
            importlib.import_module(".".join(parts).removesuffix(".__init__"))

entries = {
    f"{entry.py_func.__module__}:{entry.py_func.__name__}": {
        "signatures": len(entry.signatures),
        "is_cached": all(map(entry._is_cached, entry.signatures)),
        "folder": str(entry._cache.cache_path),
    }
    for entry in gc.get_objects()
    if type(entry) is _Entry
}
pathlib.Path("entries.json").write_text(json.dumps(entries))
"""
ONLY_FOR_OLD_PICKLES = "edge_env.simulation.restoring:"


def test_every_entry_has_machine_code_in_the_named_folders_for_just_one_signature(tmp_path):
    words = subprocess.check_output([sys.executable, "-c", COMPILE_AND_LIST_THE_ENTRIES], cwd=tmp_path, text=True)
    everything = json.loads((tmp_path / "entries.json").read_text())
    entries = {name: entry for name, entry in everything.items() if not name.startswith(ONLY_FOR_OLD_PICKLES)}

    assert {name.partition(".")[0] for name in entries} >= {"edge_env", "baselines", "agents"}
    assert {name: entry["signatures"] for name, entry in entries.items() if entry["signatures"] != 1} == {}
    assert [name for name, entry in entries.items() if not entry["is_cached"]] == []

    headline, *folders = words.splitlines()
    assert " s. " in headline
    assert {Path(entry["folder"]).parent for entry in entries.values()} == {Path(line.strip()) for line in folders}


def test_it_is_refused_where_nothing_could_be_kept(refused, monkeypatch):
    monkeypatch.setattr(command, "cache_folder", lambda function: None)
    assert "NUMBA_CACHE_DIR" in refused("compile")
