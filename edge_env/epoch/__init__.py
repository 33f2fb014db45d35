"""One epoch on its own: the problem that a scheduler gets, and which sets of tasks are feasible in it."""

from edge_env.moved import OLD_PATHS

__getattr__ = OLD_PATHS.attributes_of(__name__)
