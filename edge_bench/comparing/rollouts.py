"""Plays a policy's worlds. `evaluate`, sweeps, `plan`, `paper` and the suite all do that through `play_worlds`."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from baselines.milp import TimeLimitWarning
from edge_env import Scenario, run
from edge_env.epoch.problem import Scheduler
from edge_env.simulation.rollout import Outcome, Player


class Policy(NamedTuple):
    """Anything that can be compared, ready to play.

    Attributes:
        run: Takes a scenario and a seed, plays that world, and returns its `Outcome`.
        options: What it plays with, as given or tuned. They are only reported.
        scheduler: What decides in each epoch; None for a policy that has no epochs, such as `fifo` or a bound.
        in_view: Makes a context in which imports find the user's modules that the policy needs.
    """

    run: Callable[[Scenario, int], Outcome]
    options: dict[str, Any]
    scheduler: Scheduler | Player | None = None
    in_view: Callable[[], AbstractContextManager[None]] = nullcontext

    @contextmanager
    def evaluation(self) -> Iterator[None]:
        """Enclose all its worlds of one scenario in a `with` block. An agent may carry state from one to the next."""
        with ExitStack() as stack:
            stack.enter_context(self.in_view())
            if isinstance(self.scheduler, Player):
                stack.enter_context(self.scheduler.evaluation())
            yield


def play_worlds(
    policy: Policy,
    scenario: Scenario,
    seeds: Iterable[int],
    around_world: Callable[[int], AbstractContextManager[Any]] = nullcontext,
) -> list[Outcome]:
    """Play some worlds of a scenario, as one evaluation.

    Args:
        policy: What plays.
        scenario: What the worlds are drawn from.
        seeds: One for each world.
        around_world: Takes a seed, and returns a context to play that world in, such as one that shows progress.

    Returns:
        An outcome for each seed, in order.
    """
    outcomes = []
    with policy.evaluation():
        for seed in seeds:
            with around_world(seed):
                outcomes.append(policy.run(scenario, seed))
    return outcomes


def stepped(scheduler: Scheduler | Player, /, **options: Any) -> Policy:
    """Make a `Policy` of a scheduler that decides in every epoch.

    Args:
        scheduler: A function from a `Problem` to the rows to serve, or an agent.
        **options: What the results report as its options. They are not passed to it.

    Returns:
        The policy.
    """
    return Policy(partial(run_noting_stops, scheduler), options, scheduler)


def with_note(policy: Policy, note: str) -> Policy:
    """The same policy, with a remark for the reader in each of its outcomes."""

    def run_and_note(scenario: Scenario, seed: int) -> Outcome:
        outcome = policy.run(scenario, seed)
        return replace(outcome, notes=(*outcome.notes, note))

    return policy._replace(run=run_and_note)


def run_noting_stops(scheduler: Scheduler | Player, scenario: Scenario, seed: int) -> Outcome:
    """Play one world as `edge_env.run` does, and count the times that the solver of `milp` hit its time limit.

    Args:
        scheduler: What plays. It may be `milp`, or any scheduler that calls it.
        scenario: What the world is drawn from.
        seed: The world's seed.

    Returns:
        The outcome. If the limit was hit, it has one note that says how often, in place of a warning each time.
    """
    stops = 0
    show_warning = warnings.showwarning

    def count_or_show(message: Warning | str, category: type[Warning], *place: Any) -> None:
        nonlocal stops
        if issubclass(category, TimeLimitWarning):
            stops += 1
        else:
            show_warning(message, category, *place)

    with warnings.catch_warnings(action="always", category=TimeLimitWarning):
        warnings.showwarning = count_or_show  # type: ignore[assignment]
        outcome = run(scheduler, scenario, seed)
    if not stops:
        return outcome
    note = f"the time limit was hit in {stops:,} epochs of seed {seed}"
    return replace(outcome, notes=(*outcome.notes, note))
