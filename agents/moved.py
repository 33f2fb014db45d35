"""Where the modules and names of earlier releases are today. `edge_env/old_paths.py` explains the tables."""

from edge_env.old_paths import OldPaths

HOMES = {
    "adapter": ".adapters.vec_env",
    "checkpoint": ".storage.checkpoint",
    "curriculum": ".learning.curriculum",
    "devices": ".torch_device",
    "exporting": ".model.exporting",
    "imitation": ".learning.imitation",
    "inference": ".model.inference",
    "models": ".adapters.stock_models",
    "network": ".model.network",
    "packing": ".model.log_values",
    "random_scenarios": ".learning.random_scenarios",
    "recording": ".adapters.recording",
    "runs": ".storage.runs",
    "set_policy": ".model.set_policy",
    "shipped": ".storage.shipped",
    "tensors": ".storage.tensors",
    "training": ".learning.training",
    "valuing": ".learning.valuing",
    "wrappers": ".adapters.wrappers",
}
RENAMED = {"packing": {"pack": ".model.log_values:pack_by_logs"}}

OLD_PATHS = OldPaths("agents", HOMES, RENAMED)
