"""The set network: one small network for every task, and a summed context that they share."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from agents.model.inference import LONG_SLACK, TYPICAL_QUEUE
from edge_env import FEATURES, NETWORK_FEATURES

_FACTORS = {"slack": 0.3, "log_bandwidth": 0.5, "compute": 10}
_NETWORK_FACTORS = _FACTORS | {"compute": 2, "waited": 0.3} | dict.fromkeys(NETWORK_FEATURES[len(FEATURES) :][:3], 0.5)


class Rows(NamedTuple):
    """The real rows of a batch of observations, and where each stood."""

    features: Tensor
    queue: Tensor
    row: Tensor
    queues: int

    @classmethod
    def of(cls, observations: Tensor) -> "Rows":
        observations = observations.flatten(1, -2)  # A network's has an axis of routes.
        queue, row = observations[:, :, 0].nonzero(as_tuple=True)
        features = observations.flatten(0, 1).index_select(0, queue * observations.shape[1] + row)
        return cls(features, queue, row, len(observations))


class SetNetwork(nn.Module):
    """Its weights depend on neither the queue's capacity nor the order of its rows. Untrained, it scores all 0."""

    scale: Tensor

    def __init__(self, width: int, features: int = len(FEATURES)) -> None:
        super().__init__()
        self.first, self.second = nn.Linear(features, width), nn.Linear(width, width)
        self.context, self.feedback = nn.Linear(width, width), nn.Linear(width, width)
        self.value = nn.Parameter(torch.zeros(width))
        self.score, self.direct = nn.Parameter(torch.zeros(width)), nn.Parameter(torch.zeros(features))
        self.takes_the_mean, scale = features == len(NETWORK_FEATURES), torch.ones(features)
        for name, factor in (_NETWORK_FACTORS if self.takes_the_mean else _FACTORS).items():
            scale[NETWORK_FEATURES.index(name)] = factor
        self.register_buffer("scale", scale)

    def forward(self, rows: Rows) -> tuple[Tensor, Tensor]:
        """A score for each row, and each row's state, from which `values` reads the queues' values."""
        features = rows.features.clamp(max=LONG_SLACK) * self.scale
        encoded = self.second(self.first(features).relu_()).relu_()
        total = encoded.new_zeros(rows.queues, encoded.shape[1]).index_add_(0, rows.queue, encoded)
        counts = (
            rows.queue.bincount(minlength=rows.queues).clamp(min=1)[:, None] if self.takes_the_mean else TYPICAL_QUEUE
        )
        context = self.context(total / counts).tanh()
        mixed = (encoded + self.feedback(context).index_select(0, rows.queue)).relu_()
        return mixed @ self.score + features @ self.direct, mixed

    def values(self, rows: Rows, state: Tensor) -> Tensor:
        """A queue's value is a sum over its tasks."""
        return state.new_zeros(rows.queues).index_add(0, rows.queue, state @ self.value)
