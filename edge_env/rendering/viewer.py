"""Gymnasium's render modes."""

import warnings
from typing import Any

import numpy as np

from edge_env.rendering import RENDER_FPS
from edge_env.rendering.frames import Epoch, as_picture, as_text
from edge_env.rendering.network import as_network_picture
from edge_env.simulation.simulator import Simulator


class Viewer:
    """Shows one environment's latest decision; after a reset, its first queue."""

    _queue: Epoch | None = None

    def __init__(self, mode: str, env: int = 0) -> None:
        self._mode, self._env = mode, env
        self._epoch: Epoch | None = None
        self._window: Any = None

    def watch(self, simulator: Simulator) -> None:
        """Call it after each start and each step."""
        scenario, number = simulator.scenario, int(simulator.state.status["epoch"][self._env])
        problem, longest = simulator.problem(self._env), max(scenario.longest_deadline - scenario.slot, 0.01)
        queue = self._epoch = Epoch(number, problem, None, longest, scenario.route_shape[2])
        if scenario.servers:
            sites, places = (
                np.array([own.position for own in scenario.servers]),
                simulator.places(self._env, problem.id),
            )
            queue = self._epoch = queue._replace(sites=sites, places=places, area=scenario.area or (0, 0))
        if self._queue and number > 1:
            rows = self._queue.problem.records
            served = (rows["task"] * simulator.routes + rows["route"]).searchsorted(simulator.results(self._env)["row"])
            self._epoch = self._queue._replace(served=served)
        self._queue = queue
        if self._mode == "human":
            self.render()

    def render(self) -> Any:
        assert self._epoch is not None
        if self._mode != "human":
            return as_text(self._epoch) if self._mode == "ansi" else _picture(self._epoch)
        if self._window is None:
            self._window = _open_window(_picture(self._epoch))
        if self._window:
            self._window.set_data(_picture(self._epoch))
            self._window.figure.canvas.draw_idle()
            self._window.figure.canvas.start_event_loop(1 / RENDER_FPS)
        else:
            print(as_text(self._epoch))
        return None

    def close(self) -> None:
        if self._window:
            from matplotlib import pyplot

            pyplot.close(self._window.figure)
        self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_window": None}


def _picture(epoch: Epoch) -> np.ndarray:
    return as_network_picture(epoch) if epoch.problem.constants.is_routed else as_picture(epoch)


def _open_window(picture: np.ndarray) -> Any:
    """The image in a new window, or False where there can be none."""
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
