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
from edge_bench.comparing import model_files
from edge_bench.comparing.assignments import parse_assignments, split_list
from edge_bench.comparing.built_in import BUILT_IN, CONTINUOUS, DEFAULT, REFERENCE, refuse_options
from edge_bench.comparing.rollouts import Policy, run_noting_stops, stepped
from edge_env import InputError, Scenario
from edge_env.checks.errors import unknown
from edge_env.epoch.problem import Scheduler
from edge_env.own_code import name_clashes, users
from edge_env.scenarios.presets import ScenarioLike, load_to_play
from edge_env.simulation.rollout import Outcome, Player

__all__ = ["BUILT_IN", "CONTINUOUS", "DEFAULT", "REFERENCE", "Policy", "check", "is_model_file", "parse", "resolve"]
_Context = Callable[[], AbstractContextManager[None]]
"""Makes a new context each time that it is called."""


def is_model_file(name: str) -> bool:
    """Say whether a policy's name is that of a Stable-Baselines3 file.

    Args:
        name: The policy's text, without its options.

    Returns:
        Whether it ends in `.zip`. The file need not exist.
    """
    return name.lower().endswith(".zip")


def parse(spec: str) -> tuple[str | None, dict[str, Any]]:
    """Split a policy's text into its name and its options, and refuse a name that means nothing.

    Args:
        spec: What `--policy` takes, such as `static-batch,size=8`.

    Returns:
        The name and the options. The name is a built-in one, a model's file or `module:callable`. It is None if the
            whole text is the path of a training run or of its weights.
    """
    name, *assignments = split_list(spec)
    if name in BUILT_IN:
        if any(text in BUILT_IN for text in assignments):
            raise InputError(f"{spec} names several policies. Give each by itself, as in --policy {name} --policy ...")
        return name, parse_assignments(assignments)
    if name.endswith(".py") and not Path(spec).is_dir():
        raise InputError(f"name the scheduler in that file too, as in {name}:NAME.")
    if os.path.exists(spec):  # Any commas are then part of the path.
        if is_model_file(spec) and os.path.isfile(spec):
            return spec, {}
        return None, {}
    if is_model_file(name) or users.NAME.fullmatch(name):
        return name, parse_assignments(assignments)
    raise unknown("policy", name, BUILT_IN, ", or give an existing run's folder, FILE.zip or module:callable")


def resolve(
    spec: Any, scenario: Scenario, folder: Path | None = None, homes: name_clashes.Homes | None = None
) -> Policy:
    """Make a policy ready to play: load it, and tune it if it is of a kind that is tuned.

    Args:
        spec: A text that `--policy` takes, or an object that `evaluate` takes.
        scenario: What it will play.
        folder: Where the module of a `module:callable` is looked for first; by default the current folder.
        homes: If `spec` is an object, the folders of the caller's own `agents` and `baselines`, as
            `name_clashes.as_they_are` gives them. While the object plays, its imports find those and not ours.

    Returns:
        The policy, with the options that it will use.
    """
    if not isinstance(spec, str):
        in_view = partial(name_clashes.using, homes or {})
        return _users_policy(_playable(spec, scenario), options={}, in_view=in_view, guard=nullcontext)
    name, options = parse(spec)
    if name is None:
        return stepped(agents.load(Path(spec)))
    if name in BUILT_IN:
        with _named_in_errors(name):
            return BUILT_IN[name].build(scenario, options)
    with users.their_faults(f"policy {name}"):
        if is_model_file(name):
            return from_model_file(Path(name), options, scenario, model_files.folders_for(Path(name)))
        return _from_callable(users.Named.of(name, folder), options, scenario)


def scheduler(policy: str | os.PathLike[str], scenario: ScenarioLike = "paper", *, trust: bool = False) -> Scheduler:
    """Get the scheduler that a name stands for, to call it yourself, build on it, or give it to `agents.record`.

    Args:
        policy: A text that `--policy` takes, such as "learned", "tree-search,max_nodes=1000" or a run's folder.
        scenario: What it will play: a preset's name, a TOML file's path, a `Scenario` or a dict of its keys. A rule
            that is tuned is tuned for it, and "learned" takes the weights that suit it.
        trust: Whether a world function that the scenario's file names may run.

    Returns:
        A function from a `Problem` to the rows to serve. If it has a method `reset(seed)`, call that before each world.

    Raises:
        InputError: If the policy is no such function, as `fifo`, a bound and a Stable-Baselines3 model are not.
    """
    if not isinstance(policy, str | os.PathLike):
        raise InputError(f"policy must be a name or a path, such as 'learned', not {policy!r:.60}.")
    spec = os.fspath(policy)
    name, _ = parse(spec)
    if name in CONTINUOUS:  # Before it is resolved, which may tune it.
        raise _no_scheduler(spec, "it runs in continuous time, and has no epochs")
    system = load_to_play(scenario, trust)
    with name_clashes.ours():
        found = resolve(spec, system).scheduler
    if found is None:
        raise _no_scheduler(spec, "it is a bound, which is worked out from a whole world")
    if isinstance(found, Player):
        raise _no_scheduler(spec, "it is an agent, which plays through an environment of its own")
    return found


def _no_scheduler(spec: str, reason: str) -> InputError:
    return InputError(f"{spec} is no function of a Problem: {reason}. To play it, give it to edge_bench.evaluate.")


def check(spec: str, scenario: Scenario) -> None:
    """Raise an `InputError` for a mistake in a policy's text, before a long run. A bare built-in name always passes.

    Args:
        spec: What `--policy` takes.
        scenario: What it will play. The policy is loaded for one epoch of it, so that any tuning is quick.
    """
    if spec not in BUILT_IN:
        resolve(spec, scenario.replace(epochs=1))


@contextmanager
def _named_in_errors(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"policy {name}: {error}") from None


def _playable(found: Any, scenario: Scenario) -> Any:
    """Return a user's scheduler or `Player` as it is, and a Stable-Baselines3 model as an `Agent`. Refuse all else."""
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
    """Find the file of a model's `VecNormalize`.

    Args:
        options: The policy's options.

    Returns:
        The path in the option `normalize`; None if there is none.
    """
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

    Returns:
        A policy that plays the model. While it does, imports find those modules.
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
    return _users_policy(agent, options, in_view, guard=users.their_faults)


def _from_callable(named: users.Named, options: dict[str, Any], scenario: Scenario) -> Policy:
    """Import a user's scheduler. A class gets the options in its constructor, and a function with each problem."""
    found = named.load()
    if inspect.isclass(found):
        with named.in_view():
            found = found(**options)
    elif options:
        found = partial(_playable(found, scenario), **options)
    return _users_policy(_playable(found, scenario), options, named.in_view, guard=users.their_faults)


def _users_policy(scheduler: Any, options: dict[str, Any], in_view: _Context, guard: _Context) -> Policy:
    """Make a policy that plays each world within two contexts: `in_view` for its imports, `guard` for its errors."""

    def guarded(scenario: Scenario, seed: int) -> Outcome:
        with in_view(), guard():
            return run_noting_stops(scheduler, scenario, seed)

    return Policy(guarded, options, scheduler, in_view)
