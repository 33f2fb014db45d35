"""The set network: one small network for every task, and a summed context that they share."""

import torch
from torch import Tensor, nn

from edge_env import FEATURES

_SLACK = FEATURES.index("slack")
_LONG_SLACK = 8.0
"""In epochs. Longer slacks look alike to the network, so that it carries over to longer deadlines."""
_TYPICAL_QUEUE = 32.0


class SetNetwork(nn.Module):
    """Its weights depend on neither the queue's capacity nor the order of its rows."""

    def __init__(self, width: int) -> None:
        super().__init__()
        features = len(FEATURES)
        self.encode = nn.Sequential(nn.Linear(features, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU())
        self.context = nn.Sequential(nn.Linear(width, width), nn.Tanh())
        self.feedback = nn.Linear(width, width)
        self.score = nn.Linear(width, 1, bias=False)
        self.value = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1))
        # Training starts from a plain rule: cheap channels first, unless a tight budget would shrink the batch.
        self.direct = nn.Parameter(torch.tensor([{"log_bandwidth": -1.0, "log_room": 1.0}.get(f, 0) for f in FEATURES]))
        nn.init.zeros_(self.score.weight)

    def forward(self, rows: Tensor, queue_of_row: Tensor, queues: int) -> tuple[Tensor, Tensor]:
        """A score for each row, and a value for each queue."""
        rows = rows.clone()
        rows[:, _SLACK] = rows[:, _SLACK].clamp(max=_LONG_SLACK) / 4
        encoded = self.encode(rows)
        total = encoded.new_zeros(queues, encoded.shape[1]).index_add_(0, queue_of_row, encoded)
        context = self.context(total / _TYPICAL_QUEUE)
        mixed = torch.relu(encoded + self.feedback(context).index_select(0, queue_of_row))
        return self.score(mixed).squeeze(1) + rows @ self.direct, self.value(context).squeeze(1)
