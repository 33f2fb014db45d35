"""The value of the scenario key `world`: a function, or the name of one, and whether it may run."""

import importlib
import os
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from edge_env.checks.errors import InputError

_NAME = re.compile(r"(?:(?P<file>.+\.py)|(?P<module>[\w.-]+)):(?P<attribute>[\w.<>]+)")


@dataclass(frozen=True, eq=False)
class WorldFunction:
    """A function `(scenario, rng, epochs) -> World`. One that is only named is imported when it is first called.

    Attributes:
        name: `module:name` or `file.py:name`. It is all that is stored.
        function: The function itself, if it was given from Python.
        named_in: The file whose word we have for the name. While this is set, the function does not run.
    """

    name: str
    function: Callable[..., Any] | None = None
    named_in: Path | None = None

    @classmethod
    def of(cls, value: Any) -> "WorldFunction":
        """Take a function or a name from the user's own code or command line, which may therefore run."""
        if isinstance(value, WorldFunction):
            return value
        if callable(value):
            return cls(_name_of(value), value)
        if isinstance(value, str) and value in ("training", "evaluation"):
            raise ValueError(f'give a function that draws the world. You may mean the environment\'s worlds="{value}"')
        return cls(_located(value, Path.cwd()))

    @classmethod
    def in_file(cls, value: Any, file: Path) -> "WorldFunction":
        """Take a name that stands in a file, and so is code from whoever wrote that. It runs only once `trusted`."""
        try:
            return cls(_located(value, file.parent), named_in=file)
        except ValueError as error:
            raise InputError(f"{file}: scenario key world={value!r:.80}: {error}.") from None

    def trusted(self) -> "WorldFunction":
        """The same function, with the user's leave to run."""
        return replace(self, named_in=None)

    def check_trust(self) -> None:
        """Refuse a function that a file names, unless the user has said to trust it."""
        if self.named_in is not None:
            raise InputError(
                f"{self.named_in} names the world function {self.name}, which is code from whoever wrote that file. "
                "If you trust it, add --trust, or pass trust=True to the call that reads the file."
            )

    def load(self) -> Callable[..., Any]:
        """The function, imported if need be."""
        self.check_trust()
        if self.function is not None:
            return self.function
        place, _, attribute = self.name.rpartition(":")
        return reduce(getattr, attribute.split("."), _imported(place))

    def __eq__(self, other: object) -> bool:
        """Two lambdas have the same name, so the functions must be the same too."""
        if not isinstance(other, WorldFunction):
            return False
        return (self.name, self.named_in) == (other.name, other.named_in) and self.function is other.function

    def __hash__(self) -> int:
        return hash(self.name)

    def __str__(self) -> str:
        return self.name


def _located(name: Any, folder: Path) -> str:
    """A checked name, in which a file's path leads from this folder."""
    parts = _NAME.fullmatch(name) if isinstance(name, str) else None
    if parts is None:
        raise ValueError("give a function, or name one as module:name or file.py:name")
    if parts["module"]:
        return name
    file = (folder / os.path.expanduser(parts["file"])).absolute()
    return f"{file}:{parts['attribute']}"


def _name_of(function: Callable[..., Any]) -> str:
    """What another process would call a function. A lambda or an object gets a name too, which cannot be imported."""
    module = getattr(function, "__module__", None) or type(function).__module__
    attribute = getattr(function, "__qualname__", f"<{type(function).__name__}>")
    script = getattr(sys.modules.get(module), "__file__", None)
    if module == "__main__" and script:
        return f"{Path(script).absolute()}:{attribute}"
    return f"{module}:{attribute}"


def _imported(place: str) -> Any:
    """A module by its name, looked for in the current folder first, or by its file."""
    if not place.endswith(".py"):
        sys.path.insert(0, str(Path.cwd()))
        try:
            return importlib.import_module(place)
        finally:
            sys.path.pop(0)
    if place not in sys.modules:
        spec: Any = spec_from_file_location(Path(place).stem, place)
        module = module_from_spec(spec)
        spec.loader.exec_module(module)
        sys.modules[place] = module
    return sys.modules[place]
