"""An optional first stage of training: the set network learns to copy a scheduler's choices."""

import torch
from torch.nn.functional import binary_cross_entropy_with_logits

import baselines
from agents.adapters.recording import record
from agents.model.network import Rows, SetNetwork
from agents.settings import TrainingSettings
from edge_env import Scenario
from edge_env.epoch.problem import Scheduler

_EPOCHS_RECORDED = 4000
"""How many of the teacher's decisions there are to learn from."""
_UPDATES = 500
"""How many gradient updates are made."""
_BATCH_SIZE = 128
"""The decisions in the minibatch of one update."""


def imitate(network: SetNetwork, scenario: Scenario, settings: TrainingSettings) -> None:
    """Fit each task's score to the log-odds that the teacher serves it.

    Args:
        network: The network to train. It is changed in place.
        scenario: The scenario in which the teacher's decisions are recorded.
        settings: The run's settings. Their `imitate` names the teacher.
    """
    teacher = _teacher(settings.imitate, scenario)
    recorded = record(teacher, scenario, steps=_EPOCHS_RECORDED, seed=settings.seed, network=network.takes_the_mean)
    device = network.score.device
    observations = torch.from_numpy(recorded.observations).to(device)
    actions = torch.from_numpy(recorded.actions).to(device).flatten(1)

    optimizer = torch.optim.Adam(network.parameters(), settings.learning_rate)
    for batch in torch.randint(len(actions), (_UPDATES, _BATCH_SIZE)):
        rows = Rows.of(observations[batch])
        if len(rows.features) == 0:
            continue
        was_served = actions[batch][rows.queue, rows.row] > 0
        scores, _ = network(rows)
        loss = binary_cross_entropy_with_logits(scores, was_served.float())
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()


def _teacher(name: str | None, scenario: Scenario) -> Scheduler:
    """The scheduler that the setting `imitate` names."""
    if name == "tree-search":
        return baselines.tree_search
    if name == "index":
        return baselines.Index.tuned(scenario)
    return baselines.best_shelf
