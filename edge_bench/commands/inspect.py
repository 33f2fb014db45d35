"""`edge-bench inspect`: say how a profile, a log or a scenario's file is understood."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from edge_bench.commands.arguments import check_writable
from edge_bench.comparing.assignments import parse_keys
from edge_bench.deployment import inspection
from edge_bench.deployment.inspection import Finding
from edge_bench.running.store import CELLS
from edge_env import InputError, load_scenario
from edge_env.checks.errors import unknown
from edge_env.inputs.channel_log import SeveralSnrsError
from edge_env.inputs.profiles import BUILT_IN
from edge_env.reading.files import write_atomically
from edge_env.reading.table import NoTableError
from edge_env.rendering.canvas import EXIT_COLOURS
from edge_env.scenarios import contents
from edge_env.scenarios.keys import FILE_KEYS, Keys, merged
from edge_env.scenarios.presets import PRESETS

_KINDS = {"profile": "a latency profile", "snr": "a channel log", "trace": "a request log"}
"""The kinds of table, by the first word of their scenario keys."""
_KEYS = [key for key in Keys.model_fields if key.partition("_")[0] in _KINDS and key not in (*FILE_KEYS, "snr_db")]
"""The scenario keys that say how a table is read."""


def main(arguments: Namespace) -> None:
    """Print what a file holds, and plot it if `--plot` asks for that.

    Args:
        arguments: The parsed command line.
    """
    check_writable(arguments.plot)
    findings = _findings(arguments.file, parse_keys(arguments.set), arguments.unit)
    for finding in findings:
        print(f"{arguments.file}, as a {finding.kind}:")
        for label, fact in finding.facts.items():
            print(f"  {label}: {fact}")
    if arguments.plot:
        _plot(findings, arguments.plot)


def _findings(name: str, keys: dict[str, Any], unit: Any) -> list[Finding]:
    """Describe a store, a scenario or a table. A table is tried as every kind, or as those that `keys` are about."""
    path = Path(name)
    if (path / CELLS).is_dir():
        return [inspection.of_store(path)]
    if path.suffix.lower() == ".toml" or (name in PRESETS and name not in BUILT_IN):
        return [inspection.of_scenario(load_scenario(name, **keys))]
    if strays := [key for key in keys if key.partition(".")[0] not in _KEYS]:
        raise unknown("key for a table", strays[0], _KEYS)
    files = {"trace": path, "snr_log": path, "profile": path.absolute()}
    given = Keys(**merged({}, files | {"profile_unit": unit, "trace_unit": unit} | keys))
    readers: dict[str, Callable[[], Finding]] = {
        "profile": lambda: inspection.of_profile(contents.latency(given.model_copy(update=_built_in(name)))),
        "snr": lambda: inspection.of_channel(contents.channel_in(path, given)),
        "trace": lambda: inspection.of_trace(contents.trace_in(path, given)),
    }
    meant = {key.partition("_")[0] for key in keys} or set(readers)
    return _read_as_each(path, {kind: read for kind, read in readers.items() if kind in meant})


def _read_as_each(path: Path, readers: dict[str, Callable[[], Finding]]) -> list[Finding]:
    """Try each reader on a table, and refuse it only if none can read it. It may be of several kinds at once."""
    findings = []
    errors = []
    lacks = {}
    for kind, read in readers.items():
        try:
            findings.append(read())
        except NoTableError as error:
            if _names_the_column_to_use(error):
                raise _no_table(path, {kind: error}) from None
            lacks[kind] = error
        except SeveralSnrsError as error:  # Its times alone would make it pass for a request log.
            raise InputError(f'{error} To see it as a request log, set trace_columns.snr="".') from None
        except InputError as error:
            errors.append(error)
    if errors and not findings:
        raise errors[0]
    if not findings:
        raise _no_table(path, lacks)
    if findings[0].kind == "latency profile":
        return findings
    return findings + [Finding("table of another kind", {"refused": error}) for error in errors]


def _built_in(name: str) -> dict[str, str]:
    """Return `{"profile": name}` if a built-in profile has this name, and otherwise an empty dict."""
    return {"profile": name} if name in BUILT_IN else {}


def _names_the_column_to_use(error: NoTableError) -> bool:
    """Whether a refusal advises one particular column. The table then is of that reader's kind."""
    return "--set" in error.lack and "=NAME" not in error.lack


def _no_table(path: Path, errors: dict[str, NoTableError]) -> InputError:
    """Join the readers' refusals into one, which says what each kind of table would need."""
    needs = "; ".join(f"for {_KINDS[kind]}, {error.lack}" for kind, error in errors.items())
    return InputError(f"{path}: found no header with what is needed: {needs}. {next(iter(errors.values())).seen}")


def _plot(findings: list[Finding], path: Path) -> None:
    """Draw each finding that has a plot into a panel of one figure, and write it to `path`."""
    from matplotlib import rc_context, rcsetup

    from edge_bench.output import plotting

    drawings = [(finding.kind, finding.draw) for finding in findings if finding.draw]
    file_format = path.suffix.lower().lstrip(".")
    if not drawings or file_format not in ("png", "pdf", "svg"):
        raise InputError("--plot draws a profile, a request log or a channel log, into a .png, .pdf or .svg file.")
    with rc_context({"axes.prop_cycle": rcsetup.cycler(color=EXIT_COLOURS)}):
        figure, panels = plotting.new_figure(len(drawings))
        for axes, (kind, draw) in zip(panels, drawings, strict=True):
            draw(axes)
            axes.set_title(kind.capitalize())
    write_atomically(path, plotting.to_bytes(figure, file_format))
