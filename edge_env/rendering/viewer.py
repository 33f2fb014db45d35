"""Gymnasium's render modes: a viewer watches a simulator, and shows its latest decision."""

import warnings
from typing import Any

import numpy as np

from edge_env.rendering import RENDER_FPS
from edge_env.rendering.epoch import Epoch
from edge_env.rendering.frames import as_picture
from edge_env.rendering.network import as_network_picture
from edge_env.rendering.text import as_text
from edge_env.simulation.simulator import Simulator

_SHORTEST_AXIS = 0.01
"""The queue's axis spans at least so many seconds, even if no deadline outlasts the upload slot."""


class Viewer:
    """Shows one environment's latest decision, or after a reset its first queue.

    Args:
        mode: One of `RENDER_MODES`.
        env: Which of the simulator's environments to show.
    """

    _queue: Epoch | None = None
    """The queue that awaits its decision. This default also serves release e11a6a3's pickles, which have none."""

    def __init__(self, mode: str, env: int = 0) -> None:
        self._mode = mode
        self._env = env
        self._epoch: Epoch | None = None
        """What `render` shows."""
        self._window: Any = None
        """The image in the window: None until one is needed, and False if there can be none."""

    def watch(self, simulator: Simulator) -> None:
        """Take note of a start or a step. It must see every one, since a step replaces the queue that it served.

        Args:
            simulator: The simulator, just after that start or step.
        """
        queue = _present_queue(simulator, self._env, before=self._queue)
        if self._queue is not None and queue.number > 1:
            self._epoch = _with_decision(self._queue, simulator, self._env)
        else:
            self._epoch = queue
        self._queue = queue
        if self._mode == "human":
            self.render()

    def render(self) -> Any:
        """Show what was last watched.

        Returns:
            An RGB array in the mode "rgb_array", a string in "ansi", and None in "human".
        """
        assert self._epoch is not None
        if self._mode == "ansi":
            return as_text(self._epoch)
        if self._mode == "rgb_array":
            return _picture(self._epoch)
        if self._window is None:
            self._window = _open_window(_picture(self._epoch))
        if self._window:
            _show_for_one_frame(self._window, _picture(self._epoch))
        else:
            print(as_text(self._epoch))
        return None

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._window:
            from matplotlib import pyplot

            pyplot.close(self._window.figure)
        self._window = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy opens a window of its own."""
        return vars(self) | {"_window": None}


def _present_queue(simulator: Simulator, env: int, before: Epoch | None) -> Epoch:
    """The epoch that this environment is about to decide. What holds for a whole world is taken from `before`."""
    scenario = simulator.scenario
    world = simulator.worlds[env]
    queue = Epoch(
        number=int(simulator.state.status["epoch"][env]),
        problem=simulator.problem(env),
        served=None,
        longest_slack=max(world.longest_deadline - scenario.slot, _SHORTEST_AXIS),
        layers=scenario.layer_count,
    )
    if scenario.servers:
        sites = np.array([server.position for server in scenario.servers])
        queue = queue._replace(sites=sites, area=scenario.area or (0, 0))
    if world.position is not None:
        reach = before.reach if before is not None and queue.number > 1 else None
        if reach is None:
            reach = np.array([world.position.min(axis=(0, 1)), world.position.max(axis=(0, 1))])
        devices = world.position[min(queue.number, len(world.position) - 1)]
        return queue._replace(places=devices[queue.problem.device], devices=devices, reach=reach)
    if scenario.servers and not world.devices:
        return queue._replace(places=simulator.places(env, queue.problem.id))
    return queue


def _with_decision(queue: Epoch, simulator: Simulator, env: int) -> Epoch:
    """The same epoch, with the rows that the simulator has just served from it."""
    # The simulator counts a row for each task and route, while a problem has only those that are offered.
    records = queue.problem.records
    simulator_rows = records["task"] * simulator.routes + records["route"]
    return queue._replace(served=simulator_rows.searchsorted(simulator.results(env)["row"]))


def _picture(epoch: Epoch) -> np.ndarray:
    if epoch.problem.constants.is_routed:
        return as_network_picture(epoch)
    return as_picture(epoch)


def _show_for_one_frame(window: Any, picture: np.ndarray) -> None:
    window.set_data(picture)
    window.figure.canvas.draw_idle()
    window.figure.canvas.start_event_loop(1 / RENDER_FPS)


def _open_window(picture: np.ndarray) -> Any:
    """Show the picture in a new window. Returns Matplotlib's image there, or False if there can be no window."""
    from matplotlib import pyplot

    try:
        figure = pyplot.figure(figsize=(picture.shape[1] / 100, picture.shape[0] / 100), dpi=100)
        if figure.canvas.required_interactive_framework is not None:
            axes = figure.add_axes((0, 0, 1, 1))
            axes.set_axis_off()
            figure.show()
            return axes.imshow(picture)
        pyplot.close(figure)
    except ImportError:  # A window toolkit was asked for, but cannot start.
        pass
    warnings.warn("there is no display, so render_mode='human' prints text.", stacklevel=2)
    return False
