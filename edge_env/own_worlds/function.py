"""The value of the scenario key `world`: a function, or the name of one, and whether it may run."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from edge_env.checks.errors import InputError
from edge_env.own_code import name_clashes, users
from edge_env.own_code.sources import forget_if_changed, homes_of, sources_of


@dataclass(frozen=True, eq=False)
class WorldFunction:
    """A function `(scenario, rng, epochs) -> World`. One that is only named is imported when it is first called.

    Attributes:
        name: `module:name` or `file.py:name`. It is all that is stored.
        function: The function itself, if it was given from Python.
        named_in: The file whose word we have for the name. While this is set, the function does not run.
        homes: Where the imports that `function` makes as it runs find the user's modules.
    """

    name: str
    function: Callable[..., Any] | None = None
    named_in: Path | None = None
    homes: name_clashes.Homes = field(default_factory=dict)

    @classmethod
    def of(cls, value: Any) -> "WorldFunction":
        """Take a function or a name from the user's own code or command line, which may therefore run."""
        if isinstance(value, WorldFunction):
            return value
        if callable(value):
            return cls(_name_of(value), value, homes=_callers_homes())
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

    @property
    def attribute(self) -> str:
        """Its name within its module."""
        return self.name.rpartition(":")[2]

    def trusted(self) -> "WorldFunction":
        """The same function, with the user's leave to run."""
        return replace(self, named_in=None)

    def check_trust(self) -> None:
        """Refuse a function that a file names, unless the user has said to trust it."""
        if self.named_in is not None:
            raise InputError(
                f"{self.named_in} names the world function {self.name}, which is code from whoever wrote that file. "
                "If you trust it, add --trust, or pass trust=True to the call that reads the file, or to load_scenario."
            )

    def named(self) -> users.Named:
        """Where to import it from, by the rule that a scheduler's name follows too."""
        if not users.NAME.fullmatch(self.name):
            raise InputError("it was given from Python, and has no name to import it by. Give it from Python again.")
        return users.Named.of(self.name)

    def loaded(self) -> "WorldFunction":
        """The same, with its `function` and `homes` filled in. A name is imported at the first call."""
        self.check_trust()
        if self.function is not None:
            return self
        return self._imported

    @cached_property
    def _imported(self) -> "WorldFunction":
        with users.their_faults():
            named = self.named()
            with named.in_view():
                sources = sources_of([named.module], [named.folder.resolve()])
            forget_if_changed(sources)
            # Only the modules that it may import, since each is put in view for every world that is drawn.
            homes = dict(named.homes().items() & homes_of(sources).items())
            return replace(self, function=named.load(), homes=homes)

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave out what was imported, which another process imports by itself."""
        return type(self), (self.name, self.function, self.named_in, self.homes)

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
    parts = None
    if isinstance(name, str):
        parts = users.NAME.fullmatch(name.replace("<", "_").replace(">", "_"))  # A stored name may be `mine:<lambda>`.
    if parts is None:
        raise ValueError("give a function, or name one as module:name or file.py:name")
    if parts["module"]:
        return name
    path, _, attribute = name.rpartition(":")
    file = (folder / os.path.expanduser(path)).absolute()
    return f"{file}:{attribute}"


def _callers_homes() -> name_clashes.Homes:
    """The folders of the caller's own `agents` and `baselines`, if there are such."""
    homes = name_clashes.as_they_are()
    return {name: home for name, home in homes.items() if not name_clashes.is_ours(home, name)}


def _name_of(function: Callable[..., Any]) -> str:
    """What another process would call a function. A lambda or an object gets a name too, which cannot be imported."""
    module = getattr(function, "__module__", None) or type(function).__module__
    attribute = getattr(function, "__qualname__", f"<{type(function).__name__}>")
    script = getattr(sys.modules.get(module), "__file__", None)
    if module == "__main__" and script:
        return f"{Path(script).absolute()}:{attribute}"
    return f"{module}:{attribute}"
