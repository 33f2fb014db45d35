"""The rows of a comparison: a label for each, and its policy or its group of training runs."""

import os
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from edge_env import InputError


def labelled(policies: Sequence[Any] | Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Give each policy a label that no other has.

    Args:
        policies: As `evaluate` takes them. In a list, each is labelled by its own text, or its function's or class's
            name.

    Returns:
        Pairs of a label and a policy or a group, in order. A path has become text.
    """
    if isinstance(policies, str) or not isinstance(policies, Collection) or not len(policies):
        raise InputError(f"policies must be a list or a dict of one or more, not {policies!r:.60}.")
    if isinstance(policies, Mapping):
        specs = [_path_as_text(policy) for policy in policies.values()]
        labels = [str(key) for key in policies]
    else:
        specs = [_path_as_text(policy) for policy in policies]
        labels = [_name_of(spec) for spec in specs]
    return list(zip(numbered(labels), specs, strict=True))


def numbered(labels: list[str]) -> list[str]:
    """Make labels distinct.

    Args:
        labels: Any texts.

    Returns:
        The same, but a repeated `PPO` has become `PPO (2)`, or has taken the next number that is free.
    """
    distinct: list[str] = []
    for label in labels:
        candidate = label
        number = 1
        while candidate in distinct or (number > 1 and candidate in labels):
            number += 1
            candidate = f"{label} ({number})"
        distinct.append(candidate)
    return distinct


def is_group(spec: Any) -> bool:
    """Say whether something is a group: a list of one method's training runs.

    Args:
        spec: What a user gave for one row.

    Returns:
        Whether it is a list or a tuple. A named tuple that can be called is a scheduler.
    """
    return isinstance(spec, list | tuple) and not callable(spec)


def runs_of(label: str, spec: Any) -> dict[str, Any]:
    """List the policies that one row stands for.

    Args:
        label: The row's label.
        spec: Its policy, or its group.

    Returns:
        A group's runs, under names such as "ppo, run 1". Any other policy stands alone, under the row's label.
    """
    if not is_group(spec):
        return {label: spec}
    if not spec:
        raise InputError(f"the group {label} is empty. List its training runs.")
    runs: dict[str, Any] = {}
    for number, run in enumerate(map(_path_as_text, spec), start=1):
        if any(_is_the_same(run, earlier) for earlier in runs.values()):
            raise InputError(f"run {number} of {label} is listed twice, which would narrow its interval. List it once.")
        runs[f"{label}, run {number}"] = run
    return runs


def label_of(name: Any, specs: Mapping[str, Any]) -> str | None:
    """Find the row that `reference` names.

    Args:
        name: A row's label, or else the text of a row's policy.
        specs: Each row's policy or group, by label.

    Returns:
        The row's label; None if there is no such row.
    """
    if not isinstance(name, str):
        raise InputError(f"reference must be a policy's label or a name such as 'packed-index', not {name!r:.60}.")
    if name in specs:
        return name
    return next((label for label, spec in specs.items() if _is_the_same(spec, name)), None)


def _is_the_same(policy: Any, other: Any) -> bool:
    return policy is other or (isinstance(policy, str) and policy == other)


def _path_as_text(policy: Any) -> Any:
    if isinstance(policy, os.PathLike):
        return os.fspath(policy)
    return policy


def _name_of(policy: Any) -> str:
    if isinstance(policy, str):
        return policy
    if is_group(policy):
        raise InputError("a list of training runs needs a name. Give the policies as a dict: {'ppo': [run0, run1]}.")
    return getattr(policy, "__name__", type(policy).__name__)
