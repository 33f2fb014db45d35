"""What a frame shows: one epoch's queue, and the decision that was made on it."""

from typing import NamedTuple

import numpy as np

from edge_env.epoch.problem import Problem


class Block(NamedTuple):
    """One block of a server's batch."""

    size: int
    """How many tasks run it."""
    seconds: float


class Epoch(NamedTuple):
    """One epoch, with all that is needed to draw it."""

    number: int
    """The epoch's number, counted from 1."""
    problem: Problem
    """The queue before the decision."""
    served: np.ndarray | None
    """The rows of the problem that were served, or None before the decision."""
    longest_slack: float
    """The seconds at which the queue's axis ends."""
    layers: int = 1
    """How many NOMA layers a band has."""
    sites: np.ndarray | None = None
    """The x and y of each server in metres, if servers have places."""
    places: np.ndarray | None = None
    """The x and y of each row's task in metres, if there is a map."""
    area: tuple[float, float] = (0, 0)
    """The width and height of the scenario's area in metres, or zeros if it has none."""
    devices: np.ndarray | None = None
    """The x and y of every device in metres, idle ones too, if the world has devices with positions."""
    reach: np.ndarray | None = None
    """Two opposite corners of all that those devices visit in this world, so that the map stays still."""

    @property
    def batch(self) -> np.ndarray:
        """The rows that were served. There are none before the decision."""
        if self.served is None:
            return np.empty(0, int)
        return self.served

    @property
    def waiting(self) -> int:
        """The number of tasks in the queue. Each has one row on its home route."""
        return int(self.problem.home.sum())

    @property
    def servers(self) -> int:
        """The number of servers."""
        return len(self.problem.profiles)

    def share(self, server: int = 0) -> float:
        """Say how fast a server is in this epoch.

        Args:
            server: The server, counted from 0.

        Returns:
            The part of its speed that it has, from 0 in an outage to 1.
        """
        return float(self.problem.gpu_share[server])

    def on(self, server: int) -> np.ndarray:
        """Pick out what one server serves.

        Args:
            server: The server, counted from 0.

        Returns:
            The problem's `records` of the rows in its batch.
        """
        is_here = self.problem.server[self.batch] == server
        return self.problem.records[self.batch[is_here]]

    def blocks(self, server: int = 0) -> list[Block]:
        """Follow one server's batch through the blocks.

        Args:
            server: The server, counted from 0.

        Returns:
            Each block's batch size and planned seconds at the server's present speed, in the order in which they run.
        """
        rows = self.on(server)
        sizes, seconds = self.problem.profiles[server].batch(rows["exit"], rows["entry"])
        speed = self.share(server) or 1  # A server that is down has no batch to stretch.
        return [Block(size, time / speed) for size, time in zip(sizes, seconds, strict=True)]

    def by_deadline(self) -> np.ndarray:
        """Pick one row to show for each task: the row that was served, or else that of its home route.

        Returns:
            Those rows' indices, the most urgent first.
        """
        problem = self.problem
        task_is_served = np.isin(problem.task, problem.task[self.batch])
        left_waiting = np.flatnonzero(problem.home & ~task_is_served)
        shown = np.union1d(self.batch, left_waiting)
        return shown[np.argsort(problem.records["slack"][shown], kind="stable")]

    def title(self) -> str:
        """Word the heading of the whole epoch.

        Returns:
            A line such as "Epoch 3: 41 waiting, 20 served".
        """
        title = f"Epoch {self.number}: {self.waiting} waiting"
        if self.served is not None:
            title += f", {len(self.served)} served"
        return title

    def band_title(self, server: int = 0) -> str:
        """Word the heading of one server's band.

        Args:
            server: The server, counted from 0.

        Returns:
            A line such as "Band: 62% used", with a share for each NOMA layer.
        """
        rows = self.on(server)
        used = np.bincount(rows["band"] % self.layers, weights=rows["bandwidth"], minlength=self.layers)
        shares = " and ".join(f"{share:.0%}" for share in used)
        return f"Band: {shares} used"

    def gpu_title(self, server: int = 0) -> str:
        """Word the heading of one server's batch.

        Args:
            server: The server, counted from 0.

        Returns:
            A line such as "GPU: 231 of 250 ms": the batch's planned time, and the compute slot. That of a slowed
            server starts "GPU at 50%", and in an outage it is "GPU: down".
        """
        share = self.share(server)
        if share == 0:
            return "GPU: down"
        name = "GPU" if share == 1 else f"GPU at {100 * share:.3g}%"
        busy = sum(block.seconds for block in self.blocks(server))
        slot = self.problem.compute_slot or 0
        return f"{name}: {1000 * busy:.0f} of {1000 * slot:.0f} ms"
