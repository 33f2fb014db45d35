"""Which of the user's source files a policy or a world may run, so that a store's key covers them and workers get them.

An import inside a function has not happened yet when a job is keyed, so the sources are read, not run. In doubt a file
is included: that may cost a rerun, where leaving it out would return a stale result.
"""

import ast
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from edge_env.own_code import name_clashes

_LOADERS = {"import_module", "__import__", "spec_from_file_location", "run_path", "run_module", "exec"}
"""Code that mentions one of these may import a module whose name it works out as it runs."""
_LAST_SEEN: dict[Path, bytes] = {}
"""The content that each file had when `forget_if_changed` last looked at it."""


class _Source(NamedTuple):
    """One module's file."""

    root: Path
    """The folder that its top-level module or package is in."""
    file: Path

    @property
    def parts(self) -> tuple[str, ...]:
        """The parts of its path within the root."""
        return self.file.relative_to(self.root).parts


def sources_of(modules: Iterable[str], folders: Sequence[Path], installed: str | None = None) -> dict[Path, list[str]]:
    """Follow the imports of some modules through the user's code. Call it within `name_clashes.using` their homes.

    Args:
        modules: Where to start. A name that is no module is passed over.
        folders: The code's own folders. A module in these counts as imported even if only a string names it.
        installed: A package that is followed although it is installed. Other libraries and our own code are not.

    Returns:
        For each folder that modules are imported from, their files' paths within it.
    """
    search = _Search(folders, installed)
    waiting = [source for module in modules for source in search.imported(module)]
    found = set()
    while waiting:
        source = waiting.pop()
        if source not in found:
            found.add(source)
            waiting.extend(search.needs_of(source))

    by_root: dict[Path, list[str]] = {}
    for source in sorted(found):
        by_root.setdefault(source.root, []).append("/".join(source.parts))
    return by_root


def loaded_from(root: Path) -> list[str]:
    """List a folder's modules that are loaded now, even those that no source names, such as a pickled class's.

    Args:
        root: The folder.

    Returns:
        Their dotted names.
    """
    loaded = [name for name in list(sys.modules) if name_clashes.source_in(root, name)]
    return [name for name in loaded if name_clashes.home_of(name_clashes.top_of(name)) == root]


def homes_of(sources: dict[Path, list[str]]) -> name_clashes.Homes:
    """Find the top-level modules that some files belong to.

    Args:
        sources: What `sources_of` gave.

    Returns:
        The folder of each of those modules.
    """
    return {top_level_name(path): root for root, paths in sources.items() for path in paths}


def top_level_name(path: str) -> str:
    """Find the top-level module of a source file.

    Args:
        path: Its path within the folder that it is imported from, such as "agents/rules.py".

    Returns:
        Such as "agents".
    """
    return path.partition("/")[0].removesuffix(".py")


def forget_if_changed(sources: dict[Path, list[str]]) -> None:
    """Unload some modules if one of their files was edited since the last call, so that an import reads them anew.

    Args:
        sources: What `sources_of` gave.
    """
    files = [root / path for root, paths in sources.items() for path in paths]
    contents = {file: file.read_bytes() for file in files}
    has_changed = any(_LAST_SEEN.get(file, content) != content for file, content in contents.items())
    _LAST_SEEN.update(contents)
    if has_changed:
        for name, root in homes_of(sources).items():
            name_clashes.forget(root, name)


class _Search:
    """The steps from a module's name to its files, and from a file to those it needs. See `sources_of`."""

    def __init__(self, folders: Sequence[Path], installed: str | None) -> None:
        self._folders = folders
        self._installed = installed

    def needs_of(self, source: _Source) -> Iterator[_Source]:
        """Yield the files that this one may import, at its top or inside a function."""
        for node in _nodes(source.file):
            match node:
                case ast.Import():
                    for alias in node.names:
                        yield from self.imported(alias.name)
                case ast.ImportFrom():
                    parent = _absolute_name(node, source)
                    for alias in node.names:  # Each may be a module itself.
                        yield from self.imported(f"{parent}.{alias.name}")
                case ast.Constant(value=str(text)):
                    yield from self._mentioned(text)
                case ast.Name(id=name) | ast.Attribute(attr=name) | ast.alias(name=name) if name in _LOADERS:
                    yield from self._neighbours(source)

    def imported(self, module: str) -> Iterator[_Source]:
        """The files that importing it runs: its own, and those of the packages above it."""
        top = name_clashes.top_of(module)
        root = name_clashes.home_of(top)
        if root is None:
            yield from self._off_the_path(top)
        elif self._is_followed(root, top):
            parts = module.split(".")
            for length in range(1, len(parts) + 1):
                if file := name_clashes.source_in(root, ".".join(parts[:length])):
                    yield _Source(root, file)

    def _is_followed(self, root: Path, top: str) -> bool:
        if name_clashes.is_ours(root, top):
            return False
        return top == self._installed or not name_clashes.is_library(root)

    def _mentioned(self, text: str) -> Iterator[_Source]:
        """The files of a module that a mere string names, as in `gym.make("my_envs:Mine-v0")`."""
        module = text.partition(":")[0]
        for folder in self._folders:
            if name_clashes.source_in(folder, module) or name_clashes.source_in(folder, name_clashes.top_of(module)):
                yield from self.imported(module)

    def _off_the_path(self, top: str) -> Iterator[_Source]:
        """Yield `top.py` from the code's subfolders, which it may add to `sys.path` before it imports that."""
        if top.isidentifier() and top not in sys.stdlib_module_names:
            for folder in self._folders:
                yield from self._matching(folder, f"*/{top}.py")

    def _neighbours(self, source: _Source) -> Iterator[_Source]:
        """Yield all that a file might import by a computed name: its package, and in the code's folder every module."""
        packages = {source.root / source.parts[0]}
        if source.root in self._folders:
            yield from self._matching(source.root, "*.py")
            yield from self._matching(source.root, "*/*.py")
            packages |= {marker.parent for marker in source.root.glob("*/__init__.py")}
        for package in packages:
            yield from self._matching(source.root, f"{package.name}/**/*.py")

    def _matching(self, root: Path, pattern: str) -> Iterator[_Source]:
        for file in root.glob(pattern):
            source = _Source(root, file)
            if file.is_file() and self._is_followed(root, source.parts[0]):
                yield source


def _nodes(file: Path) -> Iterable[ast.AST]:
    """Every statement and expression in a source file."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Python gives them when it imports the file.
            return ast.walk(ast.parse(file.read_bytes()))
    except (SyntaxError, ValueError):  # Such a file imports nothing.
        return ()


def _absolute_name(statement: ast.ImportFrom, source: _Source) -> str:
    """What follows `from`, with any leading dots resolved."""
    parts: list[str] = []
    if statement.level:
        parts += source.parts[: -statement.level]
    if statement.module:
        parts.append(statement.module)
    return ".".join(parts)
