"""Whose module a name means. Many users have an `agents` or a `baselines` of their own, which must work beside ours."""

import importlib.util
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

SHARED = ("agents", "baselines")
OUR_PACKAGES = ("edge_env", *SHARED, "edge_bench")
OUR_FOLDER = Path(__file__).resolve().parents[1]
Homes = dict[str, Path]
"""For some top-level names, the folder in which each is to be found."""

_put_away: dict[tuple[Path | None, str], dict[str, ModuleType]] = {}


def ours() -> AbstractContextManager[None]:
    return using(dict.fromkeys(SHARED, OUR_FOLDER))


def as_they_are() -> Homes:
    return {name: home for name in SHARED if (home := _home(name))}


def in_folder(folder: Path, wanted: str) -> Homes:
    """Its modules, as a script in it would see them. Of those that are loaded already, only ours and `wanted` yield."""
    names = {path.stem for path in folder.glob("*.py")} | {path.parent.name for path in folder.glob("*/__init__.py")}
    names |= {name for name in (*SHARED, wanted) if any((folder / name).glob("**/*.py"))}
    free = {name for name in names if name in (*SHARED, wanted) or name not in sys.modules}
    return dict.fromkeys(free - {"edge_env", "edge_bench"}, folder.resolve())


@contextmanager
def using(homes: Homes) -> Iterator[None]:
    """Within it, these names mean the modules in their homes. Those that they meant before come back afterwards."""
    before = {name: found for name, home in homes.items() if (found := _home(name)) != home}
    finder = _Finder({name: homes[name] for name in before})
    for name, found in before.items():
        _exchange(name, found, homes[name])
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        for name, found in before.items():
            _exchange(name, homes[name], found)


def forget(folder: Path, name: str) -> None:
    """So that it is imported anew."""
    if _home(name) == folder.resolve():
        _exchange(name, folder.resolve(), None)
    _put_away.pop((folder.resolve(), name), None)


def _exchange(name: str, old: Path | None, new: Path | None) -> None:
    _put_away[old, name] = {key: sys.modules.pop(key) for key in list(sys.modules) if key.partition(".")[0] == name}
    sys.modules.update(_put_away.pop((new, name), {}))


def _home(name: str) -> Path | None:
    """The folder that `import name` takes it from now."""
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return None
    place = spec and next(iter(spec.submodule_search_locations or ()), spec.has_location and spec.origin)
    return Path(place).parent.resolve() if place else None


class _Finder:
    def __init__(self, homes: Homes) -> None:
        self._homes = homes

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, [str(self._homes[name])]) if name in self._homes else None
        if spec and not spec.origin:  # A folder without __init__.py would go on looking along sys.path.
            spec.submodule_search_locations = [str(self._homes[name] / name)]
        return spec
