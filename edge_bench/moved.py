"""Where the modules and names of earlier releases are today. `edge_env/old_paths.py` explains the tables."""

from importlib.machinery import ModuleSpec

HOMES = {
    # Release e11a6a3.
    "arguments": ".commands.arguments",
    "assignments": ".comparing.assignments",
    "evaluation": ".comparing.evaluation",
    "inspection": ".deployment.inspection",
    "page": ".output.page",
    "planning": ".deployment.planning",
    "plotting": ".output.plotting",
    "policies": ".comparing.policies",
    "profiling": ".deployment.profiling",
    "report": ".comparing.report",
    "resnet": ".deployment.resnet",
    "spreadsheet": ".output.spreadsheet",
    "summary": ".comparing.summary",
    "sweep": ".sweeps.grid",
    "sweep_output": ".sweeps.results",
    "terminal": ".output.terminal",
    "users": "edge_env.own_code.users",
    # Release efdf74f.
    "comparing.users": "edge_env.own_code.users",
    "names": "edge_env.own_code.name_clashes",
    "standard": ".suites",
    "standard.playing": ".suites.playing",
    "standard.scores": ".suites.scores",
    # Later.
    "name_clashes": "edge_env.own_code.name_clashes",
}


class Finder:
    """Lets `import` find a module by its old path. It imports the slow `edge_env` only once such a path is used."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """Tell Python's import system how to load a module by its old path.

        Args:
            name: The module's full name.
            path: Ignored. Python passes it.
            target: Ignored. Python passes it.

        Returns:
            The module's spec; None if the name is no old path of ours.
        """
        if not name.startswith("edge_bench.") or name.removeprefix("edge_bench.") not in HOMES:
            return None
        from edge_env.old_paths import OldPaths

        return OldPaths("edge_bench", HOMES).find_spec(name)
