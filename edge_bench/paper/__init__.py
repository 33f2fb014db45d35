"""The paper's six experiments, its claims, and their figures."""
