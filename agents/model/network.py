"""The set network: one small network that scores every task, and a context that the tasks of a queue share.

For a queue whose rows have the scaled features x[i]:

    encoded[i] = relu(second(relu(first(x[i]))))       each row by itself
    context    = tanh(context(pool(encoded)))          the queue as a whole
    state[i]   = relu(encoded[i] + feedback(context))  each row in the light of its queue
    score[i]   = score . state[i] + direct . x[i]      the log of what serving the row now is worth
    value      = the sum of value . state[i]           the critic's estimate for the queue
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from agents.model.inference import LONG_SLACK, TYPICAL_QUEUE
from edge_env import FEATURES, NETWORK_FEATURES

_PRESENT = FEATURES.index("present")
_SCALES = {"slack": 0.3, "log_bandwidth": 0.5, "compute": 10}
"""Factors that bring features to about the same size. The other features are left as they are."""
_NETWORK_SCALES = _SCALES | {
    "compute": 2,
    "waited": 0.3,
    "log_mean_bandwidth": 0.5,
    "log_best_bandwidth": 0.5,
    "log_compute": 0.5,
}
"""The factors for rows that have the `NETWORK_FEATURES`."""


class Rows(NamedTuple):
    """The real rows of a batch of observations, without the padding, which is most of an observation.

    Attributes:
        features: The rows of all queues, one below the other.
        queue: For each row, the observation that it came from.
        row: For each row, its place in that observation.
        queues: How many observations there were, empty ones included.
    """

    features: Tensor
    queue: Tensor
    row: Tensor
    queues: int

    @classmethod
    def of(cls, observations: Tensor) -> "Rows":
        """Gather the rows that are present.

        Args:
            observations: Of shape (queues, capacity, features), where the capacity is the most tasks that a queue
                holds. In a network scenario, the shape is (queues, capacity, routes, features).

        Returns:
            The real rows, in their order.
        """
        observations = observations.flatten(1, -2)
        queues, length, _ = observations.shape
        queue, row = observations[:, :, _PRESENT].nonzero(as_tuple=True)
        features = observations.flatten(0, 1).index_select(0, queue * length + row)
        return cls(features=features, queue=queue, row=row, queues=queues)

    def sum_by_queue(self, by_row: Tensor) -> Tensor:
        """Add up something that each row has over the rows of each queue.

        Args:
            by_row: A number or a vector for each row.

        Returns:
            A sum for each queue, which is 0 for an empty one.
        """
        return by_row.new_zeros(self.queues, *by_row.shape[1:]).index_add_(0, self.queue, by_row)


class SetNetwork(nn.Module):
    """Scores each row of a queue, whatever the queue's capacity and the order of its rows. Untrained, it scores all 0.

    Args:
        width: The units in each hidden layer.
        features: The number of columns in a row.
    """

    scale: Tensor
    """The factor by which each feature is multiplied."""

    def __init__(self, width: int, features: int = len(FEATURES)) -> None:
        super().__init__()
        # Weights files name these, and a checkpoint's optimiser counts on their order.
        self.first = nn.Linear(features, width)
        self.second = nn.Linear(width, width)
        self.context = nn.Linear(width, width)
        self.feedback = nn.Linear(width, width)
        self.value = nn.Parameter(torch.zeros(width))
        self.score = nn.Parameter(torch.zeros(width))
        self.direct = nn.Parameter(torch.zeros(features))

        self.takes_the_mean = features == len(NETWORK_FEATURES)
        """Whether rows are pooled by their mean. Without the `NETWORK_FEATURES`, only a sum shows the load."""
        factors = _NETWORK_SCALES if self.takes_the_mean else _SCALES
        scale = torch.ones(features)
        for name, factor in factors.items():
            scale[NETWORK_FEATURES.index(name)] = factor
        self.register_buffer("scale", scale)

    def forward(self, rows: Rows) -> tuple[Tensor, Tensor]:
        """Score the rows.

        Args:
            rows: The real rows of a batch of queues.

        Returns:
            Each row's score, and each row's last hidden vector: its state, which `values` takes.
        """
        # Steps that end in an underscore work in place, which spares an array the size of all rows' states.
        features = rows.features.clamp(max=LONG_SLACK) * self.scale
        hidden = self.first(features).relu_()
        encoded = self.second(hidden).relu_()
        context = self.context(self._pool(rows, encoded)).tanh()
        feedback = self.feedback(context).index_select(0, rows.queue)
        state = feedback.add_(encoded).relu_()
        scores = state @ self.score + features @ self.direct
        return scores, state

    def values(self, rows: Rows, state: Tensor) -> Tensor:
        """Estimate each queue's return, as the critic. The estimate is a sum over the queue's rows.

        Args:
            rows: The real rows of a batch of queues.
            state: The rows' states, as `forward` gave them.

        Returns:
            A value for each queue.
        """
        return rows.sum_by_queue(state @ self.value)

    def _pool(self, rows: Rows, encoded: Tensor) -> Tensor:
        """Merge the encoded rows of each queue into one vector."""
        total = rows.sum_by_queue(encoded)
        if not self.takes_the_mean:
            return total / TYPICAL_QUEUE
        lengths = rows.queue.bincount(minlength=rows.queues).clamp(min=1)
        return total / lengths[:, None]
