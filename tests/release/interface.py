"""What programs can be written against, as plain data. `python tests/release/interface.py` prints it for a release."""

import argparse
import inspect
import json
import pkgutil
from importlib import import_module

import gymnasium as gym
from pydantic import BaseModel

PACKAGES = ("edge_env", "baselines", "agents", "edge_bench")
BESIDE_ALL = (
    *("edge_env.env:EdgeInferenceEnv", "edge_env.vector:EdgeInferenceVectorEnv", "edge_env.trace:Trace"),
    *("edge_env.rollout:Outcome", "edge_env.rollout:completion_rate", "edge_env.world:draw_world"),
    *("edge_env.seeds:derive_seed", "edge_env.channel:read_channel", "edge_env.scenario:TraceColumns"),
    *("agents.set_policy:SetPolicy", "agents.packing:pack", "agents.packing:pack_all", "agents.runs:Progress"),
    *("agents.settings:TrainingSettings", "agents.adapter:TrainingEnvs", "edge_bench.statistics:Estimate"),
    *("edge_bench.evaluation:Evaluation", "edge_bench.evaluation:Result", "edge_bench.cli:main"),
    "edge_bench.resnet:three_exits",
    *("edge_env.envs.single:EdgeNetworkEnv", "edge_env.envs.vector:EdgeNetworkVectorEnv"),
    *("edge_env.envs.parallel:ServersEnv", "edge_env.envs.single:single_env", "edge_env.simulation.modes:Modes"),
    *("edge_env.simulation.rollout:Player", "edge_env.simulation.world:World", "edge_env.epoch.setting:Setting"),
    *("edge_env.epoch.summary:summarise", "edge_env.epoch.packing:pack", "edge_env.simulation.seeds:tuning_seeds"),
    *("edge_env.scenarios.network:Server", "edge_env.scenarios.network:Model", "edge_env.scenarios.network:Split"),
    *("agents.inference:ValueScheduler", "agents.network:SetNetwork", "agents.random_scenarios:random_scenario"),
    *("agents.models:model_as_agent", "agents.models:file_as_agent", "agents.exporting:write_onnx"),
    *("agents.recording:Demonstrations", "baselines.milp:TimeLimitWarning", "baselines.tree:SearchResult"),
    *("edge_bench.standard.scores:Scores", "edge_bench.standard.playing:scenarios_of"),
    *("edge_bench.comparing.report:write_report", "edge_bench.statistics:ratio", "edge_bench.running.store:Store"),
)
"""Returned by the names in `__all__`, named in stored files, or of use to a researcher."""


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else plain(p.default)] for p in found]


def plain(default):
    return repr(default) if isinstance(default, str | int | float | tuple | list | None) else type(default).__name__


def describe(thing):
    """Parameters by member; None for one that is not called."""
    if not inspect.isclass(thing):
        return {"": parameters(thing) if callable(thing) else None}
    ours = [vars(base) for base in reversed(thing.__mro__) if base.__module__.startswith(PACKAGES)]
    members = {name: value for own in ours for name, value in own.items()}
    members |= {name: None for own in ours for name in own.get("__annotations__", ()) if name not in members}
    found = {
        name: parameters(value) if inspect.isfunction(value) else None
        for name, value in members.items()
        if name in ("__init__", "__call__") or not name.startswith(("_", "model_"))
    }
    if issubclass(thing, BaseModel):
        found |= {name: [[name, "KEYWORD_ONLY", plain(key.default)]] for name, key in thing.model_fields.items()}
    return found


def flags():
    parser = import_module("edge_bench.cli").build_parser()
    [commands] = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    return {
        f"{name} {flag}": [action.required, action.nargs, plain(action.default)]
        for name, command in commands.choices.items()
        for action in command._actions
        for flag in action.option_strings or [action.dest]
    }


def choices():
    return {
        "ids": [name for name in gym.registry if name.startswith("Edge")],
        "scenarios": list(import_module("edge_env.presets").PRESETS),
        "profiles": list(import_module("edge_env.profile_sources").BUILT_IN),
        "policies": list(import_module("edge_bench.policies").BUILT_IN),
    }


def classes(modules):
    """Every public class, since a pickle may name any."""
    return [
        f"{module}:{name}"
        for module in modules
        for name, value in vars(import_module(module)).items()
        if inspect.isclass(value) and value.__module__ == module and not name.startswith("_")
    ]


if __name__ == "__main__":
    packages = list(map(import_module, PACKAGES))
    found = [each.name for p in packages for each in pkgutil.walk_packages(p.__path__, f"{p.__name__}.")]
    names = [f"{package.__name__}:{name}" for package in packages for name in package.__all__] + list(BESIDE_ALL)
    modules = [name for name in found if not name.endswith("__main__")]
    recorded = {
        "modules": modules,
        "classes": classes(modules),
        "all": {package.__name__: package.__all__ for package in packages},
        "names": {name: describe(pkgutil.resolve_name(name)) for name in names},
        "flags": flags(),
        "choices": choices(),
    }
    print(json.dumps(recorded))
