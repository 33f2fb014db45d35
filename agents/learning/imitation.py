"""Start the set network by imitating a scheduler."""

import torch

import baselines
from agents.adapters.recording import record
from agents.model.network import Rows, SetNetwork
from agents.settings import TrainingSettings
from edge_env import Scenario

_EPOCHS_RECORDED, _UPDATES, _BATCH = 4000, 500, 128


def imitate(network: SetNetwork, scenario: Scenario, settings: TrainingSettings) -> None:
    """Fit each task's score to the log-odds that the teacher serves it."""
    oracle = baselines.tree_search if settings.imitate == "tree-search" else baselines.best_shelf
    teacher = baselines.Index.tuned(scenario) if settings.imitate == "index" else oracle
    recorded = record(teacher, scenario, _EPOCHS_RECORDED, settings.seed, network.takes_the_mean)
    observations, actions = (torch.from_numpy(array).to(network.score.device) for array in recorded)
    optimizer = torch.optim.Adam(network.parameters(), settings.learning_rate)
    for batch in torch.randint(len(actions), (_UPDATES, _BATCH)):
        rows = Rows.of(observations[batch])
        if len(rows.row):
            served = (actions[batch].flatten(1)[rows.queue, rows.row] > 0).float()
            optimizer.zero_grad()
            torch.nn.functional.binary_cross_entropy_with_logits(network(rows)[0], served).backward()
            optimizer.step()
