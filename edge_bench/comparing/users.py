"""Users' own code, named as `module:callable` or `path/to/file.py:callable`."""

import importlib
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from edge_bench import name_clashes
from edge_bench.name_clashes import OUR_PACKAGES
from edge_env import InputError

NAME = re.compile(r"(?:(?P<file>.+\.py)|(?P<module>[\w.-]+)):(?P<attribute>[\w.]+)")


class Named(NamedTuple):
    folder: Path
    """Where the module is looked for first."""
    module: str
    attribute: str

    @classmethod
    def of(cls, name: str, folder: Path | None = None) -> "Named":
        if not (parts := NAME.fullmatch(name)):
            raise InputError("expected module:callable, such as my_rules:schedule for my_rules.py in this folder.")
        if parts["module"]:
            return cls(folder or Path.cwd(), parts["module"], parts["attribute"])
        file = Path(parts["file"]).expanduser().absolute()
        if not file.is_file() and re.search(r"[/\\]", parts["file"]):
            raise InputError(f"there is no file {parts['file']}. Check its path.")
        root = next((up for up in file.parents if not (up / "__init__.py").is_file()), file.parent)
        return cls(root, ".".join(file.relative_to(root).with_suffix("").parts), parts["attribute"])

    def in_view(self) -> AbstractContextManager[None]:
        """Within it, imports see the folder's modules, even those that are named like ours."""
        return viewing(name_clashes.in_folder(self.folder, name_clashes.top_of(self.module)))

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


@contextmanager
def viewing(homes: name_clashes.Homes) -> Iterator[None]:
    """Within it, imports find these modules of the user's, and cache no bytecode.

    Cached bytecode would miss an edit that keeps the file's size and falls within the same second.
    """
    was_off = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        with name_clashes.using(homes):
            yield
    finally:
        sys.dont_write_bytecode = was_off


def load(name: str) -> Any:
    return Named.of(name).load()


@contextmanager
def their_faults(subject: str = "") -> Iterator[None]:
    """Turn an exception into one line that says where in the user's code it came from."""
    prefix = f"{subject}: " if subject else ""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{prefix}{error}") from error
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if _is_theirs(Path(f.filename))]
        place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
        raise InputError(f"{prefix}{type(error).__name__}: {' '.join(str(error).split())}{place}") from error


def _is_theirs(path: Path) -> bool:
    is_ours = any(path.is_relative_to(name_clashes.OUR_FOLDER / package) for package in OUR_PACKAGES)
    return path.is_file() and not is_ours and not name_clashes.is_library(path)
