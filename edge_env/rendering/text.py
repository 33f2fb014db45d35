"""One epoch as text: the most urgent tasks, and what each server did."""

from edge_env.rendering.epoch import Epoch

_MOST_TASKS = 12
"""Further tasks are only counted."""
_LONGEST_BAR = 30
"""The characters that stand for the longest slack."""
_WIDEST_SHARE = 9.99
"""A larger share of the band is shown as this one, 999%, so that the column keeps its width."""


def as_text(epoch: Epoch) -> str:
    """Describe an epoch in lines for a terminal."""
    by_deadline = epoch.by_deadline()
    device = "" if epoch.problem.device is None else " device"
    lines = [epoch.title(), f"task{device} exit   band  slack to its deadline (* served)"]
    for row in by_deadline[:_MOST_TASKS]:
        lines.append(_task_line(epoch, row))
    if len(by_deadline) > _MOST_TASKS:
        lines.append(f"and {len(by_deadline) - _MOST_TASKS} with later deadlines")

    for server in range(epoch.servers):
        if epoch.servers > 1:
            lines.append(f"Server {server}")
        sizes = " > ".join(str(block.size) for block in epoch.blocks(server))
        lines.append(epoch.band_title(server))
        lines.append(f"{epoch.gpu_title(server)}; batch size by block: {sizes}")
    return "\n".join(lines) + "\n"


def _task_line(epoch: Epoch, row: int) -> str:
    task = epoch.problem.records[row]
    mark = "*" if row in epoch.batch else "-"
    bar = mark * max(1, round(_LONGEST_BAR * task["slack"] / epoch.longest_slack))
    share = min(task["bandwidth"], _WIDEST_SHARE)
    device = "" if epoch.problem.device is None else f" {epoch.problem.device[row]:6}"
    return f"{task['task']:4}{device} {task['exit']:4} {share:6.1%} {task['slack']:5.2f} s {bar}"
