"""From what a user names with `--policy`, or hands to `evaluate`, to something that can be run on a world."""

import importlib
import inspect
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import agents
from edge_bench import name_clashes
from edge_bench.comparing import model_files, users
from edge_bench.comparing.assignments import parse_assignments, split_list
from edge_bench.comparing.built_in import BUILT_IN, CONTINUOUS, DEFAULT, REFERENCE, refuse_options
from edge_bench.comparing.rollouts import Policy, run_noting_stops, stepped
from edge_env import InputError, Scenario
from edge_env.checks.errors import unknown
from edge_env.simulation.rollout import Outcome, Player

__all__ = ["BUILT_IN", "CONTINUOUS", "DEFAULT", "REFERENCE", "Policy", "check", "is_model_file", "parse", "resolve"]
_Context = Callable[[], AbstractContextManager[None]]


def is_model_file(name: str) -> bool:
    return name.lower().endswith(".zip")


def parse(spec: str) -> tuple[str | None, dict[str, Any]]:
    """The built-in name, the model's file or `module:callable`, and its options. It is None for a run's folder."""
    name, *assignments = split_list(spec)
    if name not in BUILT_IN and os.path.exists(spec):
        return (spec if is_model_file(spec) and os.path.isfile(spec) else None), {}
    if name not in BUILT_IN and not is_model_file(name) and not users.NAME.fullmatch(name):
        raise unknown("policy", name, BUILT_IN, ", or give an existing run's folder, FILE.zip or module:callable")
    return name, parse_assignments(assignments)


def resolve(
    spec: Any, scenario: Scenario, folder: Path | None = None, homes: name_clashes.Homes | None = None
) -> Policy:
    """`folder` is where a named module is looked for, and `homes` are what an object's owner means by our names."""
    if not isinstance(spec, str):
        return _theirs(_playable(spec, scenario), {}, partial(name_clashes.using, homes or {}), nullcontext)
    name, options = parse(spec)
    if name is None:
        return stepped(agents.load(Path(spec)))
    if name in BUILT_IN:
        with _named(name):
            return BUILT_IN[name].build(scenario, options)
    with users.their_faults(f"policy {name}"):
        if is_model_file(name):
            return from_model_file(Path(name), options, scenario, model_files.folders_for(Path(name)))
        return _users(users.Named.of(name, folder), options, scenario)


def check(spec: str, scenario: Scenario) -> None:
    """Raise what `resolve` would, without the time that tuning takes."""
    if spec not in BUILT_IN:
        resolve(spec, scenario.replace(epochs=1))


@contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"policy {name}: {error}") from None


def _playable(found: Any, scenario: Scenario) -> Any:
    if hasattr(found, "predict") and hasattr(found, "get_env"):
        from agents.adapters.stock_models import model_as_agent  # loads torch

        return model_as_agent(found, scenario)
    if not callable(found) and not isinstance(found, Player):
        raise InputError(
            f"{found!r:.60} is not callable. A policy is a name, a function from a Problem to task indices, "
            "an edge_env.Agent or a Stable-Baselines3 model."
        )
    return found


def statistics_file(options: dict[str, Any]) -> Path | None:
    """The file of a model's `VecNormalize`, if its options name one."""
    if not options.get("normalize"):
        return None
    return Path(str(options["normalize"]))


def from_model_file(path: Path, options: dict[str, Any], scenario: Scenario, folders: Sequence[Path]) -> Policy:
    """Load a Stable-Baselines3 file.

    Args:
        path: The model's file.
        options: As `--policy` takes them: `trust`, `normalize` and `action`.
        scenario: What it will play.
        folders: Where the user's modules that it needs are looked for.
    """
    refuse_options(options, "trust", "normalize", "action")
    statistics = statistics_file(options)
    for file in (path, statistics):
        if file and not file.is_file():
            raise InputError(f"there is no file {file}. Check its path.")
    if options.get("trust") is not True:
        raise InputError(
            "a Stable-Baselines3 file holds pickles, so loading it can run any code. "
            f"If you trust its source, write {path},trust=true."
        )
    from agents.adapters.stock_models import file_as_agent  # Loads torch; and does so while `agents` still means ours.

    homes = model_files.homes_of(model_files.names_in(path, statistics), folders)
    in_view = partial(users.viewing, homes)
    try:
        with in_view():
            importlib.invalidate_caches()
            agent = file_as_agent(path, scenario, statistics, options.get("action"))
    except InputError as error:
        if isinstance(error.__context__, ModuleNotFoundError):
            way_out = "Put that module beside the model or in the current folder, or install it."
            raise InputError(f"{error} {way_out}") from None
        raise
    return _theirs(agent, options, in_view, users.their_faults)


def _users(named: users.Named, options: dict[str, Any], scenario: Scenario) -> Policy:
    """Options go to a class's constructor, or to a function beside the problem."""
    found = named.load()
    if inspect.isclass(found):
        with named.in_view():
            found = found(**options)
    elif options:
        found = partial(_playable(found, scenario), **options)
    return _theirs(_playable(found, scenario), options, named.in_view, users.their_faults)


def _theirs(scheduler: Any, options: dict[str, Any], in_view: _Context, guard: _Context) -> Policy:
    def guarded(scenario: Scenario, seed: int) -> Outcome:
        with in_view(), guard():
            return run_noting_stops(scheduler, scenario, seed)

    return Policy(guarded, options, scheduler, in_view)
