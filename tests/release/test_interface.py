"""A program written against a release keeps working. Each interface.json is that release's own account."""

import json
import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import interface
import pytest

STORED = Path(__file__).parents[1] / "data/stored"
RELEASES = {
    "e11a6a3": json.loads((STORED / "interface.json").read_text()),
    "efdf74f": json.loads((STORED / "efdf74f/interface.json").read_text()),
}
POSITIONAL, VARIADIC = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"), ("VAR_POSITIONAL", "VAR_KEYWORD")


def takes_every_call_of(old, new):
    """Old parameters keep their names, places and defaults; new ones need no value."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        new_place, new_kind, new_default = now.pop(name, (None, None, None))
        if new_kind != kind or (kind in POSITIONAL and new_place != place) or default not in (None, new_default):
            return False
    return all(default is not None or kind in VARIADIC for _, kind, default in now.values())


@pytest.mark.parametrize(
    ("new", "verdict"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, True),
        (lambda a=0, b=1: 0, True),
        (lambda a, b=2: 0, False),
        (lambda x, b=1: 0, False),
        (lambda a, c=2, b=1: 0, False),
        (lambda a, *, b=1: 0, False),
        (lambda a, b=1, *, c: 0, False),
    ],
)
def test_the_comparison_of_signatures_sees_a_break(new, verdict):
    assert takes_every_call_of(interface.parameters(lambda a, b=1: 0), interface.parameters(new)) == verdict


@pytest.mark.parametrize(("release", "name"), [(each, name) for each in RELEASES for name in RELEASES[each]["names"]])
def test_a_name_keeps_its_members_and_takes_the_same_calls(release, name):
    now = interface.describe(pkgutil.resolve_name(name))
    for member, old in RELEASES[release]["names"][name].items():
        assert member in now
        assert old is None or takes_every_call_of(old, now[member]), member


@pytest.mark.parametrize("package", interface.PACKAGES)
def test_every_module_imports_and_is_an_attribute_of_its_package(package):
    modules = []
    for released in RELEASES.values():
        assert set(released["all"][package]) <= set(import_module(package).__all__)
        modules += [name for name in released["modules"] if name.startswith(f"{package}.")]
    subprocess.run([sys.executable, "-c", "\n".join(f"import {name}; {name}.__doc__" for name in modules)], check=True)


def test_every_class_is_found_where_a_pickle_looks_for_it():
    for name in RELEASES["efdf74f"]["classes"]:
        assert isinstance(pkgutil.resolve_name(name), type), name


@pytest.mark.parametrize("release", RELEASES)
def test_every_flag_id_and_built_in_name_is_still_there(release):
    released = RELEASES[release]
    flags = interface.flags()
    assert {name: flags.get(name) for name in released["flags"]} == released["flags"]
    commands = {name.split()[0] for name in released["flags"]}
    added = [name for name in flags.keys() - released["flags"] if name.split()[0] in commands]
    assert [name for name in added if flags[name][0]] == []  # none is required
    for kind, names in interface.choices().items():
        assert set(released["choices"][kind]) <= set(names)


def test_an_old_path_is_the_module_itself_and_costs_nothing_until_it_is_used():
    assert import_module("edge_env.env") is import_module("edge_env.envs.single")
    program = """
import sys, edge_bench.cli
assert not {"edge_env", "numpy"} & sys.modules.keys()
import edge_env
assert not {"edge_env.env", "edge_env.drawing", "edge_env.rendering.frames"} & sys.modules.keys()
assert edge_env.presets.PRESETS
assert edge_bench.evaluation.Result
"""
    subprocess.run([sys.executable, "-c", program], check=True)
