"""The shipped scheduler on a queue of your own, outside the simulator."""

import numpy as np

import agents
from edge_env import Problem, load_profile

slack = np.array([0.2, 1.4, 0.6, 0.05])  # seconds from the batch's start to each deadline
problem = Problem(
    bandwidth=[0.6, 0.3, 0.35, 0.02],  # shares of the band
    slack=slack,
    budget=np.minimum(slack, 0.25),
    exit=[2, 3, 1, 3],
    profile=load_profile("tx2"),
    slot=0.25,
)
scheduler = agents.load("paper")
chosen = scheduler(problem)
print("serve now:", np.sort(chosen).tolist())
