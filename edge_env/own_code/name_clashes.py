"""Lets a user's own `agents` or `baselines` work in one process with our packages of the same names.

A top-level module's *home* is the folder that it is imported from. Python keeps one module for each name, so `using`
swaps them: it puts away the loaded modules of a name, lets imports find those of another home, and swaps back
afterwards. Those modules are then *in view*. Our code runs within `ours()`, and a user's within `using(their_homes)`.
"""

import importlib.util
import inspect
import os
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

SHARED = ("agents", "baselines")
"""Our packages whose names a user's modules are likely to have too."""
OUR_PACKAGES = ("edge_env", *SHARED, "edge_bench")
OUR_FOLDER = Path(__file__).resolve().parents[2]
"""The folder that our packages are in."""
Homes = dict[str, Path]
"""For some top-level names, the folder in which each is to be found."""

_put_away: dict[tuple[Path | None, str], dict[str, ModuleType]] = {}
"""For a home and a top-level name, its loaded modules while that name means another home's."""


def ours() -> AbstractContextManager[None]:
    """Return a context in which `agents` and `baselines` mean our packages."""
    return using(dict.fromkeys(SHARED, OUR_FOLDER))


def as_they_are() -> Homes:
    """Return the homes that `agents` and `baselines` have now. Call it before `ours()` to get those of the caller."""
    return {name: home for name in SHARED if (home := home_of(name))}


def in_folder(folder: Path, *wanted: str) -> Homes:
    """Find a folder's modules, as a script in it would see them.

    Args:
        folder: A folder of the user's code.
        wanted: Top-level names that mean the folder's module even if a library of that name is loaded.

    Returns:
        That folder as the home of each of its top-level modules and packages.
    """
    found = {path.stem for path in folder.glob("*.py")}
    for subfolder in {path.parent for path in folder.glob("*/*.py")}:
        if (subfolder / "__init__.py").is_file() or _is_free_for_a_bare_folder(subfolder.name):
            found.add(subfolder.name)
    for name in (*SHARED, *wanted):
        if any((folder / name).glob("**/*.py")):
            found.add(name)
    found -= {"edge_env", "edge_bench", "__main__"}
    return {name: folder.resolve() for name in found if name in wanted or may_yield(name)}


def may_yield(name: str) -> bool:
    """Say whether a module in a user's folder may take over a name.

    Args:
        name: A top-level module's name.

    Returns:
        False if a loaded library has the name. True if nothing loaded has it, if a user's module does, or if it is
            one of `SHARED`.
    """
    if name in SHARED or name not in sys.modules:
        return True
    home = home_of(name)
    return home is not None and not is_library(home)


@contextmanager
def using(homes: Homes) -> Iterator[None]:
    """Within a `with` block, import some names from other folders. Their earlier meanings come back afterwards.

    Args:
        homes: For each top-level name, the folder to import it from.
    """
    earlier_homes = {}
    for name, home in homes.items():
        earlier_home = home_of(name)
        if earlier_home != home:
            earlier_homes[name] = earlier_home

    finder = _Finder({name: homes[name] for name in earlier_homes})
    for name, earlier_home in earlier_homes.items():
        _exchange(name, old=earlier_home, new=homes[name])
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        for name, earlier_home in earlier_homes.items():
            _exchange(name, old=homes[name], new=earlier_home)


def forget(folder: Path, name: str) -> None:
    """Unload a module and its submodules, so that the next import reads their source anew.

    Args:
        folder: The module's home. A module of the same name from another folder stays loaded.
        name: Its top-level name.
    """
    if home_of(name) == folder.resolve():
        _exchange(name, old=folder.resolve(), new=None)
    _put_away.pop((folder.resolve(), name), None)


def home_of(name: str) -> Path | None:
    """Find the folder that `import name` takes a module from now.

    Args:
        name: A top-level module's name.

    Returns:
        The folder; None if the module is not found, or has no file.
    """
    spec = _spec_of(name)
    if spec is None:
        return None
    places = list(spec.submodule_search_locations or ())
    if places:
        return Path(places[0]).parent.resolve()
    if spec.has_location and spec.origin:
        return Path(spec.origin).parent.resolve()
    return None


def top_of(module: str) -> str:
    """Find the top-level package of a module.

    Args:
        module: A dotted name, such as "agents.model".

    Returns:
        Its first part, such as "agents".
    """
    return module.partition(".")[0]


def is_module_name(text: str) -> bool:
    """Say whether a text could name a module, dotted or not.

    Args:
        text: Any text.

    Returns:
        True also for a name such as "2-my-rule", which `importlib` can import.
    """
    return re.fullmatch(r"[\w-]+(\.[\w-]+)*", text) is not None


def source_in(folder: Path, module: str) -> Path | None:
    """Look for a module's source in one folder, without importing it.

    Args:
        folder: Where its top-level module or package would be.
        module: Its dotted name.

    Returns:
        Its `.py` file, or a package's `__init__.py`; None if there is neither.
    """
    if not is_module_name(module):
        return None
    *packages, last = module.split(".")
    parent = folder.joinpath(*packages)
    for file in (parent / last / "__init__.py", parent / f"{last}.py"):
        if os.path.isfile(file):
            return file
    return None


def is_library(path: Path) -> bool:
    """Tell a library's code from a user's.

    Args:
        path: A file or a folder.

    Returns:
        Whether it belongs to Python's standard library or to an installed package.
    """
    if "site-packages" in path.parts or "dist-packages" in path.parts:
        return True
    return path.resolve().is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())


def is_ours(home: Path, top: str) -> bool:
    """Tell this project's packages from others of the same names.

    Args:
        home: The folder that a module is imported from.
        top: The module's top-level name.

    Returns:
        Whether it is one of this project's packages.
    """
    return home == OUR_FOLDER and top in OUR_PACKAGES


def _is_free_for_a_bare_folder(name: str) -> bool:
    """Whether a folder without `__init__.py` may take this name. It gives way to any module or package on the path."""
    if not name.isidentifier():
        return False
    spec = _spec_of(name)
    if spec is None:
        return True
    is_bare_too = spec.origin is None
    return is_bare_too and not any(is_library(Path(place)) for place in spec.submodule_search_locations or ())


def _spec_of(name: str) -> ModuleSpec | None:
    if "." in name:  # Looking for it would import its parent.
        return None
    try:
        return importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return None


def _exchange(name: str, old: Path | None, new: Path | None) -> None:
    """Put away the loaded modules of a name as those of its old home, and bring back any of its new home."""
    _put_away[old, name] = {key: sys.modules.pop(key) for key in _modules_within(name, sys.modules)}
    sys.modules.update(_put_away.pop((new, name), {}))
    _make_inspect_forget(name)


def _make_inspect_forget(name: str) -> None:
    """Clear `inspect`'s cache of this name's files. It fails on it once the name means a folder without `__init__.py`.

    torch calls `inspect` while it loads a model. There is no public way to clear that cache.
    """
    noted_files = getattr(inspect, "_filesbymodname", {})
    for module in _modules_within(name, noted_files):
        del noted_files[module]


def _modules_within(name: str, modules: Iterable[str]) -> list[str]:
    """Those of the modules that have this top-level name. The quick test comes first: each world drawn may ask."""
    return [module for module in list(modules) if module.startswith(name) and top_of(module) == name]


class _Finder:
    """Tells Python's import system to take each of some top-level modules from its home."""

    def __init__(self, homes: Homes) -> None:
        self._homes = homes

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self._homes:
            return None
        spec = PathFinder.find_spec(name, [str(self._homes[name])])
        if spec and not spec.origin:  # A folder without __init__.py would go on looking along sys.path.
            spec.submodule_search_locations = [str(self._homes[name] / name)]
        return spec
