"""The user's modules that a Stable-Baselines3 file needs, such as that of its policy or feature extractor."""

import base64
import json
import pickletools
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from edge_env.own_code import name_clashes

_PICKLE_KEY = ":serialized:"
"""Under this key, the JSON in a model's file holds each value that had to be pickled."""


def folders_for(model: Path) -> list[Path]:
    """List the folders in which a model's modules are looked for.

    Args:
        model: The Stable-Baselines3 file.

    Returns:
        The file's own folder, and then the current folder if that is another.
    """
    return list(dict.fromkeys([model.parent.resolve(), Path.cwd().resolve()]))


def names_in(model: Path, statistics: Path | None) -> set[str]:
    """Find the modules that loading a model might import. No pickle is loaded, so no code runs.

    Args:
        model: The Stable-Baselines3 file.
        statistics: The file of its `VecNormalize`, if it has one.

    Returns:
        Every text in their pickles that could be a module's name. That covers the modules of classes, and what the
            functions of a class that was pickled whole would import.
    """
    found = set()
    for data in _pickles(model, statistics):
        with suppress(ValueError):  # Loading a damaged file says what is wrong with it.
            for _, argument, _ in pickletools.genops(data):
                if isinstance(argument, str):
                    found.add(argument.partition(" ")[0])  # Old pickles write "module class".
    return {name for name in found if name_clashes.is_module_name(name)}


def homes_of(needed: set[str], folders: Sequence[Path]) -> name_clashes.Homes:
    """Work out where imports must find the user's modules, for a model to load and play.

    Args:
        needed: The names in its pickles, as `names_in` gives them.
        folders: Where its modules may be. If several have a name, the first that holds a needed module wins.

    Returns:
        The folder of each top-level module in `folders`. It is empty if the model needs none of them.
    """
    held = {folder: _held_by(folder, needed) for folder in folders}
    all_held = set().union(*held.values())
    if not all_held:
        return {}

    homes: name_clashes.Homes = {}
    for folder in sorted(folders, key=lambda folder: not held[folder]):
        wanted = [name_clashes.top_of(name) for name in held[folder]]
        homes = name_clashes.in_folder(folder, *wanted) | homes
    for name in needed - all_held:
        if _is_inside_our_packages(name):  # So the model means our `agents`, whatever else has that name.
            homes.pop(name_clashes.top_of(name), None)
    return homes


def _is_inside_our_packages(module: str) -> bool:
    """Whether a name is like `agents.model.set_policy`: below a package whose name a user's may share."""
    return "." in module and name_clashes.top_of(module) in name_clashes.SHARED


def _held_by(folder: Path, modules: Iterable[str]) -> set[str]:
    """Those of the modules that would be imported from this folder."""
    return {
        name
        for name in modules
        if name_clashes.source_in(folder, name) and name_clashes.may_yield(name_clashes.top_of(name))
    }


def _pickles(model: Path, statistics: Path | None) -> list[bytes]:
    """Every pickle in a model's file and in that of its statistics, still unopened."""
    pickles = []
    with suppress(Exception), zipfile.ZipFile(model) as archive:  # Loading says what is wrong with such a file.
        for value in json.loads(archive.read("data")).values():
            if isinstance(value, dict) and _PICKLE_KEY in value:
                pickles.append(base64.b64decode(value[_PICKLE_KEY]))
    if statistics:
        pickles.append(statistics.read_bytes())
    return pickles
