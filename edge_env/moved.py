"""Where the modules and names of earlier releases are today. `old_paths.py` explains the tables."""

from edge_env.old_paths import OldPaths

HOMES = {
    # Release e11a6a3.
    "arrays": ".checks.arrays",
    "channel": ".inputs.channel_log",
    "compiling": ".machine.compiling",
    "drawing": ".rendering.frames",
    "draws": ".machine.random_numbers",
    "dynamics": ".simulation.dynamics .simulation.state .simulation.stepping",
    "env": ".envs.single",
    "errors": ".checks.errors",
    "feasibility": ".epoch.feasibility",
    "files": ".reading.files",
    "interface": ".envs.interface",
    "limits": ".checks.limits",
    "logarithm": ".machine.logarithm",
    "observation": ".epoch.observation",
    "presets": ".scenarios.presets",
    "problem": ".epoch.problem",
    "profile": ".epoch.profile",
    "profile_sources": ".inputs.profiles",
    "ranking": ".machine.sorting .epoch.scores",
    "reading.deadlines": ".inputs.logged_deadlines",
    "reading.latencies": ".inputs.latency_table",
    "requests": ".inputs.replay",
    "rollout": ".simulation.rollout",
    "scenario": ".scenarios.scenario .scenarios.keys",
    "seeds": ".simulation.seeds",
    "settings": ".checks.settings",
    "simulator": ".simulation.simulator",
    "system": ".simulation.system",
    "threads": ".machine.threads",
    "trace": ".inputs.request_log",
    "vector": ".envs.vector",
    "viewer": ".rendering.viewer",
    "world": ".simulation.world .simulation.tasks .simulation.channels",
    # Release efdf74f.
    "epoch.context": ".spaces.network_features",
    "epoch.observation": ".spaces.features",
    "epoch.packing": ".search.packing",
    "epoch.pricing": ".search.pricing",
    "epoch.quotas": ".search.quotas",
    "epoch.scores": ".spaces.scores",
    "epoch.setting": ".epoch.constants",
    "epoch.summary": ".spaces.summary",
    "epoch.tree": ".search.tree",
    "epoch.worths": ".spaces.worths",
    "simulation.channels": ".worlds.channels",
    "simulation.modes": ".spaces.modes",
    "simulation.seeds": ".worlds.seeds",
    "simulation.system": ".worlds.recipe",
    "simulation.tasks": ".worlds.tasks",
    "simulation.world": ".worlds.whole",
}
RENAMED = {
    "epoch.setting": {
        "Setting": ".epoch.constants:EpochConstants",
        "shared_setting": ".epoch.constants:shared_constants",
    },
    "simulation.world": {"World": ".worlds.whole:DrawnWorld"},
}

OLD_PATHS = OldPaths("edge_env", HOMES, RENAMED)
MovedModules = OldPaths  # Its name in release efdf74f.
