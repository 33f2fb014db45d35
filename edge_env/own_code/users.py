"""Imports a user's own code, named as `module:callable` or `path/to/file.py:callable`."""

import importlib
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from edge_env.checks.errors import InputError
from edge_env.own_code import name_clashes
from edge_env.own_code.name_clashes import OUR_PACKAGES

NAME = re.compile(r"(?:(?P<file>.+\.py)|(?P<module>[\w.-]+)):(?P<attribute>[\w.]+)")
"""Matches both ways to name a callable."""


class Named(NamedTuple):
    """Something in a user's module, and where to look for it.

    Attributes:
        folder: Where the module is looked for first.
        module: The module's dotted name.
        attribute: The name within the module, which may be dotted too.
    """

    folder: Path
    module: str
    attribute: str

    @classmethod
    def of(cls, name: str, folder: Path | None = None) -> "Named":
        """Read a name, without importing anything.

        Args:
            name: `module:callable` or `path/to/file.py:callable`.
            folder: Where a `module` is looked for first; by default the current folder. Ignored for a file.

        Returns:
            Its parts. A file inside a package is named as a module of that package, so its relative imports work.
        """
        parts = NAME.fullmatch(name)
        if not parts:
            raise InputError("expected module:callable, such as my_rules:schedule for my_rules.py in this folder.")
        if parts["module"]:
            return cls(folder or Path.cwd(), parts["module"], parts["attribute"])

        file = Path(parts["file"]).expanduser().absolute()
        names_a_folder = re.search(r"[/\\]", parts["file"])
        if names_a_folder and not file.is_file():
            raise InputError(f"there is no file {parts['file']}. Check its path.")
        root = _folder_above_packages(file)
        module = ".".join(file.relative_to(root).with_suffix("").parts)
        return cls(root, module, parts["attribute"])

    def homes(self) -> name_clashes.Homes:
        """Return the folder as the home of each of its top-level modules."""
        return name_clashes.in_folder(self.folder, name_clashes.top_of(self.module))

    def in_view(self) -> AbstractContextManager[None]:
        """Return a context in which imports find the folder's modules, even those that are named like ours."""
        return viewing(self.homes())

    def load(self) -> Any:
        """Import the module, and return the attribute."""
        try:
            with self.in_view():
                importlib.invalidate_caches()
                found: Any = importlib.import_module(self.module)
        except ModuleNotFoundError as error:
            raise InputError(f"{error}. Run the command in the module's folder, or install it.") from None
        for attribute in self.attribute.split("."):
            found = getattr(found, attribute)
        return found


def _folder_above_packages(file: Path) -> Path:
    """The nearest folder above a file that is no package."""
    for folder in file.parents:
        if not (folder / "__init__.py").is_file():
            return folder
    return file.parent


@contextmanager
def viewing(homes: name_clashes.Homes) -> Iterator[None]:
    """Within a `with` block, let imports find a user's modules, and write no bytecode for them.

    Cached bytecode would miss an edit that keeps the file's size and falls within the same second.

    Args:
        homes: For each top-level name, the folder to import it from.
    """
    was_off = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        with name_clashes.using(homes):
            yield
    finally:
        sys.dont_write_bytecode = was_off


def load(name: str) -> Any:
    """Import something from a user's code.

    Args:
        name: `module:callable` or `path/to/file.py:callable`.

    Returns:
        The object that it names.
    """
    return Named.of(name).load()


@contextmanager
def their_faults(subject: str = "") -> Iterator[None]:
    """A context that turns any exception into an `InputError` of one line, with its place in the user's code.

    Args:
        subject: What leads the message, such as "policy my_rules:schedule".
    """
    prefix = f"{subject}: " if subject else ""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{prefix}{error}") from error
    except Exception as error:
        message = " ".join(str(error).split())
        raise InputError(f"{prefix}{type(error).__name__}: {message}{_place_in_their_code(error)}") from error


def _place_in_their_code(error: Exception) -> str:
    """The innermost file and line of the user's that the error passed through, in brackets; empty if there is none."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if _is_theirs(Path(frame.filename)):
            return f" ({frame.filename}, line {frame.lineno})"
    return ""


def _is_theirs(path: Path) -> bool:
    is_ours = any(path.is_relative_to(name_clashes.OUR_FOLDER / package) for package in OUR_PACKAGES)
    return path.is_file() and not is_ours and not name_clashes.is_library(path)
