"""Where the modules and names of earlier releases are today. `edge_env/old_paths.py` explains the tables."""

from edge_env.old_paths import OldPaths

HOMES = {"homes": ".home_routes", "loads": ".hindsight.loads"}

OLD_PATHS = OldPaths("baselines", HOMES)
