"""Scenarios and policies with the files that they name, so that they can be keyed by content and sent anywhere."""

import json
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from agents.storage.runs import weights_file
from edge_bench import name_clashes
from edge_bench.comparing import model_files, policies, users
from edge_bench.comparing.assignments import parse_assignments, split_list
from edge_bench.running.files import Files, scratch_folder
from edge_bench.running.sources import loaded_from, sources_of
from edge_env import InputError, Scenario
from edge_env.reading.files import read_stored_bytes
from edge_env.reading.in_memory import InMemoryTable, Source
from edge_env.scenarios.contents import loaded
from edge_env.scenarios.keys import FILE_KEYS

_MODEL, _STATISTICS = "model.zip", "normalize.pkl"
_IMPORTED: dict[Path, str] = {}
"""For each folder of users' modules, the digest of its files when they were imported."""
_SEEN_ELSEWHERE: dict[Path, bytes] = {}
"""The source of each of the users' other modules, as the last job had it."""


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
        Files.of({"table.json": source.data})
        if isinstance(source, InMemoryTable)
        else Files.read(source.parent, [source.name])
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
    """Whether the module that `spec` names is imported from each worker's own installation."""
    model_modules: tuple[Files, ...] = ()
    """The user's modules that a model needs, from each folder in which they are looked for."""
    other_modules: tuple[Files, ...] = ()
    """The user's modules from elsewhere on the path. They count in the key, but a worker imports its own."""

    @classmethod
    def of(cls, spec: str) -> "PolicyParcel":
        """Read every file that the policy, as `--policy` takes it, depends on."""
        name, options = policies.parse(spec)
        if name is None:
            path = weights_file(Path(spec))
            return cls("", Files.read(path.parent, [path.name]))
        if name in policies.BUILT_IN:
            return cls(spec)
        if policies.is_model_file(name):
            return cls._of_model(spec, Path(name), policies.statistics_file(options))
        with users.their_faults(f"policy {name}"):
            return cls._of_callable(users.Named.of(name), option_text=spec.strip()[len(name) :])

    @classmethod
    def _of_model(cls, spec: str, path: Path, statistics: Path | None) -> "PolicyParcel":
        contents = {_MODEL: read_stored_bytes(path)}
        if statistics:
            contents[_STATISTICS] = read_stored_bytes(statistics)
        options = [text for text in split_list(spec)[1:] if not text.startswith("normalize")]

        folders = model_files.folders_for(path)
        needed = model_files.names_in(path, statistics)
        with name_clashes.using(model_files.homes_of(needed, folders)):
            modules = _read_all(sources_of(needed, folders))
        model_modules = tuple(modules.pop(folder) for folder in folders if folder in modules)
        return cls(
            spec=",".join([_MODEL, *options]),
            files=Files.of(contents),
            model_modules=model_modules,
            other_modules=tuple(modules.values()),
        )

    @classmethod
    def _of_callable(cls, named: users.Named, option_text: str) -> "PolicyParcel":
        spec = f"{named.module}:{named.attribute}{option_text}"
        top = name_clashes.top_of(named.module)
        with named.in_view():
            named.load()
            root = name_clashes.home_of(top)
            if root and name_clashes.is_ours(root, top):
                return cls(spec, is_installed=True)
            if root is None or not name_clashes.source_in(root, named.module):
                raise InputError(
                    f"the module {named.module} has no source file, so it cannot be sent to a worker. Put it in one."
                )
            is_installed = name_clashes.is_library(root)
            if is_installed:
                sources = sources_of([named.module], [], installed=top)
            else:
                sources = sources_of([named.module, *loaded_from(root)], [root])
        modules = _read_all(sources)
        files = modules.pop(root)
        return cls(spec, files, is_installed, other_modules=tuple(modules.values()))

    def describe(self) -> dict[str, Any]:
        """Its part of a job's key."""
        description: dict[str, Any] = {"spec": self.spec}
        if self.files:
            description["sha256"] = self.files.digest
        if modules := self.model_modules + self.other_modules:
            description["modules"] = [files.digest for files in modules]
        return description

    def open(self, scenario: Scenario) -> policies.Policy:
        """The policy, from the files as they were when it was parcelled."""
        for modules in self.other_modules:
            _forget_if_changed(modules)
        if not self.files or self.is_installed:
            return policies.resolve(self.spec, scenario, scratch_folder())
        if not self.spec:
            return policies.resolve(str(self.files.only_file()), scenario)
        if _MODEL in self.files.contents:
            return self._open_model(self.files, scenario)
        return policies.resolve(self.spec, scenario, _folder_to_import(self.files))

    def _open_model(self, files: Files, scenario: Scenario) -> policies.Policy:
        folder = files.folder()
        options = parse_assignments(split_list(self.spec)[1:])
        if _STATISTICS in files.contents:
            options["normalize"] = folder / _STATISTICS
        module_folders = [_folder_to_import(modules) for modules in self.model_modules]
        with users.their_faults(f"policy {self.spec}"):
            return policies.from_model_file(folder / _MODEL, options, scenario, module_folders)


def _read_all(sources: dict[Path, list[str]]) -> dict[Path, Files]:
    return {root: Files.read(root, paths) for root, paths in sources.items()}


def _folder_to_import(modules: Files) -> Path:
    """A folder from which just these modules are imported, although a long-lived process may hold older versions."""
    folder = modules.folder()
    if _IMPORTED.get(folder) != modules.digest:
        _IMPORTED[folder] = modules.digest
        for path in modules.contents:
            name_clashes.forget(folder, _top_level_name(path))
    return folder


def _forget_if_changed(modules: Files) -> None:
    """Others may be using modules from elsewhere, so they are imported anew only if a file is known to have changed."""
    if modules.root is None:
        return
    has_changed = False
    for path, source in modules.contents.items():
        has_changed |= _SEEN_ELSEWHERE.get(modules.root / path, source) != source
        _SEEN_ELSEWHERE[modules.root / path] = source
    if has_changed:
        _IMPORTED.clear()  # The policies' own modules may hold on to what they imported.
        for path in modules.contents:
            name_clashes.forget(modules.root, _top_level_name(path))


def _top_level_name(path: str) -> str:
    return path.partition("/")[0].removesuffix(".py")
