"""`edge-bench inspect`"""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from edge_bench.commands.arguments import check_writable
from edge_bench.comparing.assignments import parse_assignments
from edge_bench.deployment import inspection
from edge_bench.deployment.inspection import Finding
from edge_bench.running.store import CELLS
from edge_env import InputError, load_profile, load_scenario, load_trace
from edge_env.checks.errors import unknown
from edge_env.inputs.channel_log import read_channel
from edge_env.inputs.profiles import BUILT_IN
from edge_env.reading.files import write_atomically
from edge_env.reading.table import NoTableError
from edge_env.rendering.frames import EXIT_COLOURS
from edge_env.scenarios.keys import TraceColumns
from edge_env.scenarios.presets import PRESETS

_KEYS = ("profile_unit", "profile_column", "profile_shares", "trace_unit", "trace_columns", "snr_column")


def main(arguments: Namespace) -> None:
    check_writable(arguments.plot)
    findings = _findings(arguments.file, parse_assignments(arguments.set), arguments.unit)
    for finding in findings:
        print(f"{arguments.file}, as a {finding.kind}:", *(f"  {k}: {v}" for k, v in finding.facts.items()), sep="\n")
    if arguments.plot:
        _plot(findings, arguments.plot)


def _findings(name: str, keys: dict[str, Any], unit: Any) -> list[Finding]:
    """A table with times and an SNR is both a request log and a channel log."""
    path = Path(name)
    if (path / CELLS).is_dir():
        return [inspection.of_store(path)]
    if path.suffix.lower() == ".toml" or (name in PRESETS and name not in BUILT_IN):
        return [inspection.of_scenario(load_scenario(name, **keys))]
    if strays := [key for key in keys if key not in _KEYS]:
        raise unknown("key for a table", strays[0], _KEYS)
    columns = keys.get("trace_columns", {})
    columns = TraceColumns(**columns if isinstance(columns, dict) else {"time": columns}).keys_and_values()
    options = {
        "unit": keys.get("profile_unit", unit),
        "column": keys.get("profile_column"),
        "shares": keys.get("profile_shares"),
    }
    readers: list[Callable[[], Finding]] = [
        lambda: inspection.of_profile(load_profile(name if name in BUILT_IN else path.absolute(), **options)),
        lambda: inspection.of_channel(read_channel(path, keys.get("snr_column"))),
        lambda: inspection.of_trace(load_trace(path, unit=keys.get("trace_unit", unit), columns=columns)),
    ]
    findings, errors = [], []
    for read in readers:
        try:
            findings.append(read())
        except NoTableError:
            continue
        except InputError as error:
            errors.append(error)
    if not findings:
        raise (
            errors[0]
            if errors
            else InputError(
                f"{path}: found no header with request times, an SNR, or a batch size and a latency. "
                "Name a column with --set trace_columns.time=NAME, snr_column=NAME or profile_column=NAME."
            )
        )
    if findings[0].kind == "latency profile":
        return findings
    return findings + [Finding("table of another kind", {"refused": error}) for error in errors]


def _plot(findings: list[Finding], path: Path) -> None:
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
