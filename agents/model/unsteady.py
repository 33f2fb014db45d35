"""Plays the general weights on servers that slow down, fail or jitter, none of which the network's features show.

Those weights give each row a *worth*: the chance that a task is lost if this one is left waiting. That unit lets three
corrections be made around the network, with no further training:

- A slow server is shown to it as a slower GPU, which it knows from training. One that is down is not shown.
- If the servers have lately been slower than they are now, waiting is riskier than it thinks, so all worths rise.
- With jitter, serving a task gains its worth less the chance that it ends late.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from agents.model.inference import ValueScheduler
from edge_env import Problem
from edge_env.epoch.constants import EpochConstants
from edge_env.epoch.tolerance import TOLERANCE
from edge_env.search.packing import pack_checked
from edge_env.spaces.features import scales_of

_MEMORY = 20
"""About how many decisions the servers' usual speed is averaged over."""
_LEAST_SHARE = 1e-6
"""A server with less of its speed than this counts as down, whatever it is asked to run."""
_SAFETY_SIGMAS = (0.7, 1.5)
"""For each of these, a batch is tried that ends so many standard deviations of the jitter before its deadlines."""
_HIGHEST_RISK = 0.5
"""No row is charged a higher chance of being late, since packing takes a row only into a batch that is on time."""
_LEAST_GAIN = 1e-3
"""However risky, a row keeps this part of its worth, so that it can take room that is left."""
_INSTANT = 1e-30
"""Seconds that stand for 0 in a logarithm."""


class UnsteadyScheduler:
    """A scheduler that corrects a network's worths for the servers' speed and jitter, and packs by them.

    It remembers the servers' recent speed, so call `reset` before each world. While they have been at full speed and
    `jitter` is 0, it decides as `network` does.

    Args:
        network: A scheduler whose values are worths, as those of the general weights are.
        jitter: The scenario's `compute_jitter`, or 0 to take no heed of it.
        margin: The scenario's `margin`, by which a problem's profiles overstate the real times.
    """

    def __init__(self, network: ValueScheduler, jitter: float = 0.0, margin: float = 0.0) -> None:
        self.network = network
        self.jitter = jitter
        self.margin = margin
        self.reset(0)

    def reset(self, seed: int) -> None:
        """Forget the servers' past speed.

        Args:
            seed: The next world's seed. Nothing here is random, so it is not used.
        """
        self._decisions = 0
        self._usual_share = 0.0

    def __call__(self, problem: Problem) -> np.ndarray:
        """Schedule one epoch.

        Args:
            problem: The epoch's tasks, with their `slack` and the `slot`.

        Returns:
            The indices of the rows to serve: a feasible set.
        """
        shares = problem.gpu_share
        shortfall = self._expect_shortfall(float(shares.mean()))
        if (shares == 1).all() and not shortfall and not self.jitter:
            return self.network(problem)
        is_up = _servers_up(problem)[problem.server]
        if not is_up.any():
            return np.empty(0, np.int64)

        log_worths = self.network.log_values(at_present_speed(problem)).clip(max=0)
        worths = np.zeros(len(problem))
        worths[is_up] = shortfall + (1 - shortfall) * np.exp(log_worths)
        if self.jitter:
            return self._pack_against_jitter(problem, worths)
        return pack_checked(problem, worths)

    def _expect_shortfall(self, share: float) -> float:
        """Note the servers' present share, and return the part of it that they usually lack."""
        self._decisions += 1
        self._usual_share += (share - self._usual_share) / min(self._decisions, _MEMORY)
        if self._usual_share >= share:
            return 0.0
        return 1 - self._usual_share / share

    def _pack_against_jitter(self, problem: Problem, worths: np.ndarray) -> np.ndarray:
        """Pack a few batches, from bold to careful, and return the one that gains the most on average."""
        time_left = _time_left(problem) * (1 + self.margin)

        def risks_in(batch: np.ndarray) -> np.ndarray:
            return _chances_of_being_late(_ends(problem, batch), time_left, self.jitter)

        bold = pack_checked(problem, worths)
        gains = worths - np.minimum(risks_in(bold), _HIGHEST_RISK)
        batches = [bold, pack_checked(problem, np.maximum(gains, _LEAST_GAIN * worths))]
        for sigmas in _SAFETY_SIGMAS:
            rows = problem.records.copy()
            rows["budget"] = np.minimum(problem.budget, time_left * np.exp(-sigmas * self.jitter))
            careful = Problem.from_rows(rows.tobytes(), problem.constants, problem.arrival_rate)
            batches.append(pack_checked(careful, worths))
        return max(batches, key=lambda batch: (worths - risks_in(batch))[batch].sum())


def at_present_speed(problem: Problem) -> Problem:
    """Restate a problem as if each slowed server were a slower GPU, and those that are down did not exist.

    Args:
        problem: The epoch. At least one of its servers must be up.

    Returns:
        The rows of the servers that are up, in their order, with profiles and budgets in real seconds.
    """
    shares = problem.gpu_share
    if (shares == 1).all():
        return problem
    is_up = _servers_up(problem)
    rows = problem.records[is_up[problem.server]]
    rows["budget"] /= shares[rows["server"]]
    if not is_up.all():
        new_numbers = is_up.cumsum() - 1
        rows["server"] = new_numbers[rows["server"]]
        _give_new_homes(rows)
    constants = _slowed(problem.constants, tuple(shares * is_up))
    return Problem.from_rows(rows.tobytes(), constants, problem.arrival_rate, has_slack=problem.slack is not None)


def _servers_up(problem: Problem) -> np.ndarray:
    """For each server, whether it is at full speed, or at least fast enough to run one of its rows in a slot."""
    shares = problem.gpu_share
    scales = scales_of(problem)[problem.server, problem.entry - 1, problem.exit - 1]
    slots_alone = scales["alone"] * scales["per_slot"]
    can_run = slots_alone <= shares[problem.server] + TOLERANCE
    has_work = np.bincount(problem.server[can_run], minlength=len(shares)) > 0
    return (shares == 1) | (has_work & (shares >= _LEAST_SHARE))


def _give_new_homes(rows: np.ndarray) -> None:
    """Give each task without a home route its best plain upload as one, so that it still counts in the load."""
    homeless = np.flatnonzero(~np.isin(rows["task"], rows["task"][rows["home"]]))
    best_first = homeless[np.lexsort((rows["mean_bandwidth"][homeless], rows["entry"][homeless]))]
    _, firsts = np.unique(rows["task"][best_first], return_index=True)
    rows["home"][best_first[firsts]] = True


@lru_cache(maxsize=16)
def _slowed(constants: EpochConstants, shares: tuple[float, ...]) -> EpochConstants:
    """The constants with each profile at its share of the speed, and without the servers whose share is 0."""
    profiles = []
    for profile, share in zip(constants.profiles, shares, strict=True):
        if share > 0:
            profiles.append(profile.sped_up(share))
    return replace(constants, profiles=tuple(profiles))


def _time_left(problem: Problem) -> np.ndarray:
    """The profile's seconds until each row's deadline: its budget, and whatever slack lies beyond the compute slot."""
    beyond_the_slot = np.maximum(problem.records["slack"] - problem.compute_slot, 0)
    return problem.budget + beyond_the_slot * problem.gpu_share[problem.server]


def _ends(problem: Problem, batch: np.ndarray) -> np.ndarray:
    """For every row, the profile's seconds until this batch reaches the row's exit on the row's server."""
    ends = []
    for server, profile in enumerate(problem.profiles):
        rows = batch[problem.server[batch] == server]
        _, block_seconds = profile.batch(problem.exit[rows], problem.entry[rows])
        ends.append(block_seconds.cumsum())
    return np.array(ends)[problem.server, problem.exit - 1]


def _chances_of_being_late(ends: np.ndarray, time_left: np.ndarray, jitter: float) -> np.ndarray:
    """The chance that each end, times a log-normal factor of median 1, comes after the time that is left."""
    from scipy.special import ndtr  # Here, so that importing the package does not wait for SciPy.

    log_overrun = np.log(np.maximum(ends, _INSTANT) / np.maximum(time_left, _INSTANT))
    return ndtr(log_overrun / jitter)
