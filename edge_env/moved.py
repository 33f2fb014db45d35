"""Where the modules and names of earlier releases are today. `old_paths.py` explains the tables."""

from edge_env.old_paths import OldPaths

HOMES = {
    # Release e11a6a3.
    "arrays": ".checks.arrays",
    "channel": ".inputs.channel_log",
    "compiling": ".machine.compiling",
    "drawing": ".rendering.frames",
    "draws": ".machine.random_numbers",
    "dynamics": ".simulation.state .simulation.dynamics",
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
    "epoch.pricing": ".search.pricing .search.market",
    "epoch.quotas": ".search.quotas",
    "epoch.scores": ".spaces.scores",
    "epoch.setting": ".epoch.constants",
    "epoch.summary": ".spaces.summary",
    "epoch.tree": ".search.tree",
    "epoch.worths": ".spaces.worths",
    "reading.given": ".reading.in_memory",
    "simulation.channels": ".worlds.channels .simulation.offers",
    "simulation.modes": ".spaces.modes",
    "simulation.seeds": ".worlds.seeds",
    "simulation.state": ".simulation.records",
    "simulation.stepping": ".simulation.records .simulation.dynamics",
    "simulation.system": ".worlds.recipe",
    "simulation.tasks": ".worlds.tasks .worlds.arrivals .worlds.records .worlds.places .worlds.routes",
    "simulation.world": ".worlds.whole .worlds.places",
}
RENAMED = {
    "epoch.setting": {
        "Setting": ".epoch.constants:EpochConstants",
        "shared_setting": ".epoch.constants:shared_constants",
    },
    "epoch.tree": {"largest_set": ".search.tree:search_tree"},
    "reading.given": {"Given": ".reading.in_memory:InMemoryTable"},
    "simulation.channels": {"pace": ".worlds.server_speed:slowdown"},
    "simulation.state": {"State": ".simulation.restoring:ReleasedState"},
    "simulation.system": {
        "System": ".worlds.recipe:Recipe",
        "build_system": ".worlds.recipe:recipe_of",
        "setting_of": ".worlds.recipe:constants_of",
    },
    "simulation.world": {"World": ".worlds.whole:DrawnWorld"},
}

OLD_PATHS = OldPaths("edge_env", HOMES, RENAMED)
MovedModules = OldPaths  # Its name in release efdf74f.
