"""Scenarios and policies with the files that they name, so that they can be keyed by content and sent anywhere."""

import hashlib
import json
import site
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from agents.runs import weights_file
from edge_bench import names
from edge_bench.comparing import policies, users
from edge_bench.comparing.assignments import split_list
from edge_env import InputError, Scenario
from edge_env.reading.files import read_stored_bytes, write_atomically
from edge_env.reading.given import Given, Source
from edge_env.scenarios.contents import loaded
from edge_env.scenarios.keys import FILE_KEYS

_MODEL, _STATISTICS = "model.zip", "normalize.pkl"
_IMPORTED: dict[Path, str] = {}
"""For each folder of users' modules, the digest of its files when they were imported."""


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="edge-bench-")


@dataclass(frozen=True)
class Files:
    """Some files of one folder. Two are equal if their names and contents are."""

    digest: str
    root: Path | None = field(compare=False)
    contents: Mapping[str, bytes] = field(compare=False, repr=False)

    @classmethod
    def of(cls, contents: Mapping[str, bytes], root: Path | None = None) -> "Files":
        digests = {name: hashlib.sha256(data).hexdigest() for name, data in sorted(contents.items())}
        return cls(hashlib.sha256(json.dumps(digests).encode()).hexdigest(), root, contents)

    @classmethod
    def read(cls, root: Path, names: list[str]) -> "Files":
        return cls.of({name: read_stored_bytes(root / name) for name in names}, root.absolute())

    def folder(self) -> Path:
        """One that holds them: their own, if it is here and they are unchanged, and otherwise a copy."""
        try:
            if self.root and all((self.root / name).read_bytes() == data for name, data in self.contents.items()):
                return self.root
        except OSError:
            pass
        copy = Path(_scratch().name, self.digest)
        for name, data in self.contents.items():
            if not (copy / name).exists():
                write_atomically(copy / name, data)
        return copy

    def only_file(self) -> Path:
        [name] = self.contents
        return self.folder() / name


@dataclass(frozen=True)
class ScenarioParcel:
    keys: str
    """As JSON, less the paths."""
    files: tuple[tuple[str, Files], ...]

    @classmethod
    def of(cls, scenario: Scenario, read: dict[Source, Files]) -> "ScenarioParcel":
        """`read` holds the files read so far, so that an experiment reads each once."""
        for name in ("servers", "models"):  # Their tables are small, and so go along as numbers.
            tables = enumerate(getattr(scenario, name) or ())
            own = {f"{name}.{n}.profile": table.profile for n, table in tables if isinstance(table.profile, Source)}
            scenario = scenario.replace(**{key: loaded(source, scenario) for key, source in own.items()})
        paths = {key: path for key in FILE_KEYS if isinstance(path := getattr(scenario, key), Source)}
        read |= {path: _files_of(path) for path in paths.values() if path not in read}
        return cls(
            scenario.model_dump_json(exclude=set(paths)), tuple((key, read[path]) for key, path in paths.items())
        )

    def describe(self) -> dict[str, Any]:
        return json.loads(self.keys) | {key: {"sha256": files.digest} for key, files in self.files}

    def open(self) -> Scenario:
        return _open_scenario(self, tuple(files.only_file() for _, files in self.files))


def _files_of(source: Source) -> Files:
    return (
        Files.of({"table.json": source.data}) if isinstance(source, Given) else Files.read(source.parent, [source.name])
    )


@lru_cache(maxsize=4)
def _open_scenario(parcel: ScenarioParcel, paths: tuple[Path, ...]) -> Scenario:
    return Scenario(
        **json.loads(parcel.keys), **{key: path for (key, _), path in zip(parcel.files, paths, strict=True)}
    )


@dataclass(frozen=True)
class PolicyParcel:
    spec: str
    """Empty for weights, whose folder's name decides nothing."""
    files: Files | None = None
    """The weights, the model's files, or the user's modules."""
    is_installed: bool = False

    @classmethod
    def of(cls, spec: str) -> "PolicyParcel":
        name, options = policies.parse(spec)
        if name is None:
            path = weights_file(Path(spec))
            return cls("", Files.read(path.parent, [path.name]))
        if name in policies.BUILT_IN:
            return cls(spec)
        others = [text for text in split_list(spec)[1:] if not text.startswith("normalize")]
        if policies.is_model_file(name):
            paths = {_MODEL: name, _STATISTICS: options.get("normalize")}
            contents = {own: read_stored_bytes(Path(str(path))) for own, path in paths.items() if path}
            return cls(",".join([_MODEL, *others]), Files.of(contents))
        named = users.Named.of(name)
        with users.their_faults(f"policy {name}"), named.in_view():
            named.load()
            return cls(f"{named.module}:{named.attribute}{spec.strip()[len(name) :]}", *_modules_beside(named.module))

    def describe(self) -> dict[str, Any]:
        return {"spec": self.spec} | ({"sha256": self.files.digest} if self.files else {})

    def open(self, scenario: Scenario) -> policies.Policy:
        if not self.files or self.is_installed:
            return policies.resolve(self.spec, scenario, Path(_scratch().name))
        if not self.spec:
            return policies.resolve(str(self.files.only_file()), scenario)
        folder = self.files.folder()
        if _MODEL in self.files.contents:
            statistics = f",normalize={folder / _STATISTICS}" * (_STATISTICS in self.files.contents)
            return policies.resolve(f"{folder / self.spec}{statistics}", scenario)
        if _IMPORTED.get(folder) != self.files.digest:  # A long-lived worker may hold an older version.
            _IMPORTED[folder] = self.files.digest
            for name in self.files.contents:
                names.forget(folder, name.partition("/")[0].removesuffix(".py"))
        return policies.resolve(self.spec, scenario, folder)


def _modules_beside(name: str) -> tuple[Files | None, bool]:
    """The loaded modules that were imported from the same place as this one. Of an installed package, only its own."""
    top = name.partition(".")[0]
    sources = {
        key: Path(str(file))
        for key, module in list(sys.modules.items())
        if str(file := getattr(module, "__dict__", {}).get("__file__")).endswith(".py")
    }
    if name not in sources:
        raise InputError(f"the module {name} has no source file, so it cannot be sent to a worker. Put it in one.")

    def root_of(key: str) -> Path | None:
        parts = key.split(".") + ["__init__"] * (sources[key].name == "__init__.py")
        return (
            sources[key].parents[len(parts) - 1]
            if sources[key].with_suffix("").parts[-len(parts) :] == tuple(parts)
            else None
        )

    root = root_of(name) or sources[name].parent
    ours = names.OUR_PACKAGES if root.resolve() == names.OUR_FOLDER else ()
    if top in ours:
        return None, True
    installed = str(root) in (*site.getsitepackages(), site.getusersitepackages())
    keys = [key for key in sources if root_of(key) == root and key.partition(".")[0] not in ours]
    keys = [key for key in keys if not installed or key.partition(".")[0] == top]
    return Files.read(root, [sources[key].relative_to(root).as_posix() for key in keys]), installed
