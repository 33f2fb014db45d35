"""The paper's single-instance inference: first in, first out, with no batching.

The band and the GPU take turns, so one of them is always idle:

    band  |-1-|       |--2--|       |-3-|
    GPU       |---1---|     |---2---|   |---3---|
"""

import numpy as np

from baselines.continuous.playing import DropRule, Served, play
from baselines.continuous.server import Server, compute, seconds_at_work, upload
from edge_env import Scenario
from edge_env.checks.settings import Settings
from edge_env.machine.compiling import compiled
from edge_env.simulation.rollout import Outcome


class Fifo(Settings):
    """The paper's single-instance inference: upload a task, compute it alone, and only then take the next.

    Attributes:
        drop: When a task is given up. With "expired", the paper's rule, that is once its deadline has passed. With
            "hopeless", it is as soon as it could not finish even alone.
    """

    kind = "fifo option"
    drop: DropRule = "expired"

    def run(self, scenario: Scenario, seed: int) -> Outcome:
        """Play one world, in continuous time.

        Args:
            scenario: The system. Its slots only set how often a channel changes.
            seed: The world's number.

        Returns:
            What became of the world's tasks.
        """
        return play(scenario, seed, self.drop, _serve)


def _serve(server: Server) -> Served:
    finish = np.full(len(server.tasks.arrival), np.nan)
    airtime = np.zeros(len(finish))
    band_seconds, gpu_seconds = _serve_in_turn(server, finish, airtime)
    return Served(finish, airtime, band_seconds, gpu_seconds)


@compiled
def _serve_in_turn(server: Server, finish: np.ndarray, airtime: np.ndarray) -> tuple[float, float]:
    """Write when each task finishes and for how long it sent. Return the busy seconds of the band and of the GPU."""
    arrival = server.tasks.arrival
    batch_of_one = np.empty(1, np.int64)
    now = 0.0
    band_seconds = 0.0
    gpu_seconds = 0.0
    for task in range(len(arrival)):
        upload_start = max(now, arrival[task])
        now, got_through = upload(server, task, upload_start)
        airtime[task] = now - upload_start
        band_seconds += airtime[task]
        if not got_through:
            continue
        compute_start = now
        batch_of_one[0] = task
        now = compute(server, batch_of_one, task, compute_start, finish)
        gpu_seconds += seconds_at_work(server, compute_start, now)
        if now == np.inf:  # The server is down for good, so no other task's turn comes.
            break
    return band_seconds, gpu_seconds
