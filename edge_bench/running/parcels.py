"""A *parcel* is a scenario or a policy together with the content of the files that it needs.

So a worker can open it on any machine, and a job's key in the store changes when one of those files does.
"""

import json
import pickle
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from agents.storage.runs import weights_file
from edge_bench.comparing import model_files, policies
from edge_bench.comparing.assignments import parse_assignments, split_list
from edge_bench.running import callables
from edge_bench.running.files import Files, scratch_folder
from edge_env import InputError, Scenario
from edge_env.own_code import name_clashes, users
from edge_env.own_code.sources import homes_of, loaded_from, sources_of, top_level_name
from edge_env.own_worlds.drawing import naming
from edge_env.own_worlds.function import WorldFunction
from edge_env.reading.files import read_stored_bytes
from edge_env.reading.in_memory import InMemoryTable, Source
from edge_env.scenarios.contents import loaded
from edge_env.scenarios.keys import FILE_KEYS

_MODEL = "model.zip"
"""A Stable-Baselines3 file's name in a parcel, so that its own name is no part of the key."""
_STATISTICS = "normalize.pkl"
"""Likewise, the name of the file of its `VecNormalize`."""
_PICKLE = "function.pkl"
"""The name of the file that holds a world function which was given from Python."""
_IMPORTED: dict[Path, str] = {}
"""For each folder of users' modules, the digest of its files when they were imported."""
_SEEN_ELSEWHERE: dict[Path, bytes] = {}
"""For each file among a parcel's `other_modules`, its content in the last job that had it."""
AlreadyRead = dict[Source | WorldFunction, Any]
"""The `Files` of each table that an experiment has read, and the `WorldParcel` of each world function."""


@dataclass(frozen=True)
class WorldParcel:
    """A world function with the content of every module of the user's that it may import.

    Attributes:
        name: `module:name`, without a path.
        pickled: The function itself, if it was given from Python; None if it is imported by its name.
        modules: The user's modules that a worker imports from the parcel, from each of their folders.
        other_modules: Those that only count in the job's key, since a worker imports them from its own path.
    """

    name: str
    pickled: Files | None
    modules: tuple[Files, ...]
    other_modules: tuple[Files, ...] = ()

    @classmethod
    def of(cls, world: WorldFunction) -> "WorldParcel":
        """Parcel a world function. This imports it, so one that is not trusted is refused.

        Args:
            world: A scenario's `world`.

        Returns:
            The parcel.
        """
        world.check_trust()
        with naming(world), users.their_faults():
            if world.function is not None:
                return cls._of_callable(world)
            named = world.named()
            name = f"{named.module}:{named.attribute}"
            code = PolicyParcel.of_named(named)
        if code.files is None:
            return cls(name, pickled=None, modules=())
        if code.is_installed:
            return cls(name, pickled=None, modules=(), other_modules=(code.files, *code.other_modules))
        return cls(name, pickled=None, modules=(code.files,), other_modules=code.other_modules)

    @classmethod
    def _of_callable(cls, world: WorldFunction) -> "WorldParcel":
        with name_clashes.using(world.homes):
            data, needed = callables.pickled(world.function)
            modules = _read_all(sources_of(needed, []))
        name = f"python:{world.attribute}"
        return cls(name, Files.of({_PICKLE: data}), tuple(modules.values()))

    def describe(self) -> dict[str, Any]:
        """Return its part of a job's key in the store: its name, and the digests of its files."""
        all_files = (self.pickled, *self.modules, *self.other_modules)
        return {"name": self.name, "sha256": [files.digest for files in all_files if files]}

    def open(self) -> WorldFunction:
        """Load the function, from the files as they were when it was parcelled."""
        return _open_world(self, tuple(files.folder() for files in self.modules))


@lru_cache(maxsize=16)
def _open_world(parcel: WorldParcel, folders: tuple[Path, ...]) -> WorldFunction:
    """Import a parcel's function from the folders that hold its modules. Many jobs share it, so it is kept."""
    for modules in parcel.other_modules:
        _forget_if_changed(modules)
    homes = homes_of({_folder_to_import(files).resolve(): list(files.contents) for files in parcel.modules})
    with users.their_faults(f"world function {parcel.name}"):
        if parcel.pickled:
            with users.viewing(homes):
                function = pickle.loads(parcel.pickled.contents[_PICKLE])
        else:
            named = users.Named.of(parcel.name, folders[0] if folders else scratch_folder())
            function = named.load()
            homes = dict(named.homes().items() & homes.items())
    return WorldFunction(parcel.name, function, homes=homes)


@dataclass(frozen=True)
class ScenarioParcel:
    """A scenario that needs nothing from this machine's disk.

    Attributes:
        keys: Its keys as JSON, less those that name files or code.
        files: Each key that names a file, with that file.
        world: Its world function, if it has one.
    """

    keys: str
    files: tuple[tuple[str, Files], ...]
    world: WorldParcel | None = None

    @classmethod
    def of(cls, scenario: Scenario, read: AlreadyRead) -> "ScenarioParcel":
        """Parcel a scenario.

        Args:
            scenario: What to parcel.
            read: The files read so far, to which this adds. So an experiment reads each file once, and is not
                affected by a later change to it.

        Returns:
            The parcel.
        """
        scenario = _with_profiles_as_numbers(scenario)
        files = {}
        for key in FILE_KEYS:
            source = getattr(scenario, key)
            if isinstance(source, Source):
                if source not in read:
                    read[source] = _files_of(source)
                files[key] = read[source]
        world = None
        if scenario.world is not None:
            if scenario.world not in read:
                read[scenario.world] = WorldParcel.of(scenario.world)
            world = read[scenario.world]
        keys = scenario.model_dump_json(exclude={*files, "world"})
        return cls(keys, tuple(files.items()), world)

    def describe(self) -> dict[str, Any]:
        """Return its part of a job's key in the store: the scenario's settings, with a digest in place of each path."""
        description = json.loads(self.keys) | {key: {"sha256": files.digest} for key, files in self.files}
        if self.world:
            description["world"] = self.world.describe()
        return description

    def open(self) -> Scenario:
        """Return the scenario, built from the files as they were when it was parcelled."""
        paths = tuple((key, files.only_file()) for key, files in self.files)
        return _open_scenario(self, paths, self.world.open() if self.world else None)


def _with_profiles_as_numbers(scenario: Scenario) -> Scenario:
    """Put the numbers of each server's and model's own profile in the place of its path. Such tables are small."""
    for list_key in ("servers", "models"):
        profiles = {}
        for number, entry in enumerate(getattr(scenario, list_key) or ()):
            if isinstance(entry.profile, Source):
                profiles[f"{list_key}.{number}.profile"] = loaded(entry.profile, scenario)
        scenario = scenario.replace(**profiles)
    return scenario


def _files_of(source: Source) -> Files:
    if isinstance(source, InMemoryTable):
        return Files.of({"table.json": source.data})
    return Files.read(source.parent, [source.name])


@lru_cache(maxsize=4)
def _open_scenario(
    parcel: ScenarioParcel, paths: tuple[tuple[str, Path], ...], world: WorldFunction | None
) -> Scenario:
    """Build a parcel's scenario. Jobs in a row mostly share theirs, so the last few are kept."""
    return Scenario(**json.loads(parcel.keys), **dict(paths), world=world)


@dataclass(frozen=True)
class PolicyParcel:
    """A policy with the content of every file that it depends on.

    Attributes:
        spec: Its text as `--policy` takes it, without paths. It is empty for a training run's weights.
        files: Those weights, a model's files, or the modules of a user's callable; None for our own code.
        is_installed: Whether the module that `spec` names is imported from each worker's own installation.
        model_modules: The user's modules that a model needs, from each folder in which they are looked for.
        other_modules: The user's modules from other folders on `sys.path`. A change to them changes the job's key,
            but a worker imports them from its own path, and not from the parcel.
    """

    spec: str
    files: Files | None = None
    is_installed: bool = False
    model_modules: tuple[Files, ...] = ()
    other_modules: tuple[Files, ...] = ()

    @classmethod
    def of(cls, spec: str) -> "PolicyParcel":
        """Parcel a policy, reading every file that it depends on.

        Args:
            spec: What `--policy` takes.

        Returns:
            The parcel.
        """
        name, options = policies.parse(spec)
        if name is None:
            path = weights_file(Path(spec))
            return cls("", Files.read(path.parent, [path.name]))
        if name in policies.BUILT_IN:
            return cls(spec)
        if policies.is_model_file(name):
            return cls._of_model(spec, Path(name), policies.statistics_file(options))
        with users.their_faults(f"policy {name}"):
            return cls.of_named(users.Named.of(name), option_text=spec.strip()[len(name) :])

    @classmethod
    def _of_model(cls, spec: str, path: Path, statistics: Path | None) -> "PolicyParcel":
        """Parcel a Stable-Baselines3 file, its statistics, and the user's modules that their pickles name."""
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
    def of_named(cls, named: users.Named, option_text: str = "") -> "PolicyParcel":
        """Parcel a user's function or class, with every module of the user's that it may import.

        Args:
            named: Where it is.
            option_text: What follows its name in the policy's text, with the leading comma.

        Returns:
            The parcel.
        """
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
        """Return its part of a job's key in the store: the policy's text, and the digests of its files."""
        description: dict[str, Any] = {"spec": self.spec}
        if self.files:
            description["sha256"] = self.files.digest
        if modules := self.model_modules + self.other_modules:
            description["modules"] = [files.digest for files in modules]
        return description

    def open(self, scenario: Scenario) -> policies.Policy:
        """Load the policy, from the files as they were when it was parcelled.

        Args:
            scenario: What it will play, and is tuned for if it is of a kind that is tuned.

        Returns:
            The policy, ready to play.
        """
        for modules in self.other_modules:
            _forget_if_changed(modules)
        if not self.files or self.is_installed:
            # The scratch folder has no modules, so none in the current folder can take an installed one's place.
            return policies.resolve(self.spec, scenario, scratch_folder())
        is_weights = not self.spec
        if is_weights:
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
    """Return a folder to import these modules from, after unloading any other version that this process holds."""
    folder = modules.folder()
    if _IMPORTED.get(folder) != modules.digest:
        _IMPORTED[folder] = modules.digest
        for path in modules.contents:
            name_clashes.forget(folder, top_level_name(path))
    return folder


def _forget_if_changed(modules: Files) -> None:
    """Unload a parcel's `other_modules`, but only if one has changed since the last job: other code may use them."""
    if modules.root is None:
        return
    has_changed = False
    for path, source in modules.contents.items():
        has_changed |= _SEEN_ELSEWHERE.get(modules.root / path, source) != source
        _SEEN_ELSEWHERE[modules.root / path] = source
    if has_changed:
        _IMPORTED.clear()  # The policies' own modules may hold on to what they imported.
        for path in modules.contents:
            name_clashes.forget(modules.root, top_level_name(path))
