"""Users' own code, named as `module:callable`."""

import importlib
import re
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from edge_env import InputError

OUR_PACKAGES = ("edge_env", "baselines", "agents", "edge_bench")
NAME = re.compile(r"([\w.]+?)(?:\.py)?:([\w.]+)")


def load(name: str) -> Any:
    """The module is looked for in the current folder too."""
    if not (parts := NAME.fullmatch(name)):
        raise InputError("expected module:callable, such as my_rules:schedule for my_rules.py in this folder.")
    if str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))
    # Cached bytecode misses an edit that keeps the file's size and falls within the same second.
    wrote, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        found: Any = importlib.import_module(parts[1])
    except ModuleNotFoundError as error:
        raise InputError(f"{error}. Run the command in the module's folder, or install it.") from None
    finally:
        sys.dont_write_bytecode = wrote
    for attribute in parts[2].split("."):
        found = getattr(found, attribute)
    return found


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
    libraries = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"))
    ours = (Path(__file__).parents[2] / package for package in OUR_PACKAGES)
    return path.is_file() and not any(path.is_relative_to(str(folder)) for folder in (*libraries, *ours))
