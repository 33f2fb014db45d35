"""The one path on which a policy plays worlds: for `evaluate`, sweeps, `plan`, `paper` and the suite."""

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
        run: Plays the world of one scenario and seed.
        options: What it plays with, as given or tuned. They are only reported.
        scheduler: What decides in each epoch; None for a policy that has no epochs, such as `fifo` or a bound.
        in_view: Makes a context in which imports find the modules of the policy's owner.
    """

    run: Callable[[Scenario, int], Outcome]
    options: dict[str, Any]
    scheduler: Scheduler | Player | None = None
    in_view: Callable[[], AbstractContextManager[None]] = nullcontext

    @contextmanager
    def evaluation(self) -> Iterator[None]:
        """A context for all its worlds of one scenario, across which a `Player` may carry state."""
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
        around_world: From a seed to a context for that world, such as one that shows progress.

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
    """The policy of a scheduler that decides in every epoch. `options` are only reported."""
    return Policy(partial(run_noting_stops, scheduler), options, scheduler)


def run_noting_stops(scheduler: Scheduler | Player, scenario: Scenario, seed: int) -> Outcome:
    """Like `edge_env.run`, but with a note if `milp` stopped at its time limit, whichever scheduler called it."""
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
