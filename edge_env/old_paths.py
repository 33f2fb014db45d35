"""Keeps the module paths of earlier releases importing, for programs and for the pickles and specs that name them.

Each package lists its own in its `moved.py`. Nothing is imported until an old path is asked for.
"""

import pkgutil
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType


class OldPaths(Loader):
    """An entry for `sys.meta_path` that finds and loads one package's old modules.

    Args:
        package: The package's name.
        homes: For each old module, its place today; several, apart by spaces, if it was split. A place may be an
            old path itself. Old modules are relative to the package, and so is a place that starts with a dot.
        renamed: For some old modules, the names that have changed, each with its `.module:name` of today.
    """

    def __init__(
        self, package: str, homes: Mapping[str, str], renamed: Mapping[str, Mapping[str, str]] | None = None
    ) -> None:
        self._package = package
        self._homes = {f"{package}.{old}": new.split() for old, new in homes.items()}
        self._renamed = {f"{package}.{old}": names for old, names in (renamed or {}).items()}

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self._homes or not self._package_is_ours():
            return None
        return ModuleSpec(name, self, is_package=self._was_a_folder(name))

    def exec_module(self, module: ModuleType) -> None:
        """A module that has only moved is the very same module. Any other is put together from its parts."""
        name = module.__name__
        homes = [import_module(home, self._package) for home in self._homes[name]]
        renamed = self._renamed.get(name, {})
        if self._was_a_folder(name):
            vars(module).update(__doc__=homes[0].__doc__, __getattr__=self.attributes_of(name))
        elif len(homes) == 1 and not renamed:
            sys.modules[name] = homes[0]
        else:
            _copy_names(homes, module)
            for old, new in renamed.items():
                setattr(module, old, pkgutil.resolve_name(self._package + new))

    def attributes_of(self, folder: str) -> Callable[[str], ModuleType]:
        """A `__getattr__` for a folder of the package, with which `folder.old_module` needs no import of its own."""

        def old_module(name: str) -> ModuleType:
            if f"{folder}.{name}" not in self._homes:
                raise AttributeError(f"module {folder!r} has no attribute {name!r}")
            return import_module(f"{folder}.{name}")

        return old_module

    def _was_a_folder(self, name: str) -> bool:
        return any(other.startswith(f"{name}.") for other in self._homes)

    def _package_is_ours(self) -> bool:
        """Users have packages named `agents` and `baselines` too, and those have no old paths."""
        file = getattr(sys.modules.get(self._package), "__file__", None)
        return file is not None and Path(file).resolve().parents[1] == Path(__file__).resolve().parents[1]


def _copy_names(homes: Sequence[ModuleType], module: ModuleType) -> None:
    """Where two homes have the same name, the first one's counts."""
    for home in reversed(homes):
        for name, value in vars(home).items():
            if not name.startswith("__"):
                setattr(module, name, value)
