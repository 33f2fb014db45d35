"""How queues and servers advance through a world. Start at `dynamics.py`."""

from edge_env.moved import OLD_PATHS

__getattr__ = OLD_PATHS.attributes_of(__name__)
