"""Keeps the module paths of earlier releases importing, for programs and for the pickles and specs that name them."""

import sys
from collections.abc import Mapping
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

HOMES = {
    "arrays": ".checks.arrays",
    "channel": ".inputs.channel_log",
    "compiling": ".machine.compiling",
    "drawing": ".rendering.frames",
    "draws": ".machine.random_numbers",
    "dynamics": ".simulation.dynamics .simulation.state .simulation.stepping",
    "env": ".envs.single",
    "errors": ".checks.errors",
    "feasibility": ".epoch.feasibility",
    "files": ".reading.files",
    "interface": ".envs.interface",
    "limits": ".checks.limits",
    "logarithm": ".machine.logarithm",
    "observation": ".epoch.observation",
    "presets": ".scenarios.presets",
    "problem": ".epoch.problem",
    "profile": ".epoch.profile",
    "profile_sources": ".inputs.profiles",
    "ranking": ".machine.sorting .epoch.scores",
    "reading.deadlines": ".inputs.logged_deadlines",
    "reading.latencies": ".inputs.latency_table",
    "requests": ".inputs.replay",
    "rollout": ".simulation.rollout",
    "scenario": ".scenarios.scenario .scenarios.keys",
    "seeds": ".simulation.seeds",
    "settings": ".checks.settings",
    "simulator": ".simulation.simulator",
    "system": ".simulation.system",
    "threads": ".machine.threads",
    "trace": ".inputs.request_log",
    "vector": ".envs.vector",
    "viewer": ".rendering.viewer",
    "world": ".simulation.world .simulation.tasks .simulation.channels",
}


class MovedModules(Loader):
    """Finds and loads a package's old modules, when one is asked for and no sooner.

    `homes` gives each one's place today; several, apart by spaces, if it was split.
    """

    def __init__(self, package: str, homes: Mapping[str, str]) -> None:
        self._package, self._homes = package, {f"{package}.{old}": new.split() for old, new in homes.items()}

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._homes else None

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(home, self._package) for home in self._homes[module.__name__]]
        if len(homes) == 1:
            sys.modules[module.__name__] = homes[0]
            return
        for home in reversed(homes):
            vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("__")})

    def attribute(self, name: str) -> ModuleType:
        """As the package's `__getattr__`: importing a package used to bind its modules."""
        if f"{self._package}.{name}" not in self._homes:
            raise AttributeError(f"module {self._package!r} has no attribute {name!r}")
        return import_module(f".{name}", self._package)
