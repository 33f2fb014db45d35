"""What a world function returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from numpy.typing import ArrayLike


@dataclass(frozen=True, kw_only=True, eq=False)
class World:
    """The arrays of one world, as a function `(scenario, rng, epochs)` returns them for `Scenario(world=...)`.

    Every field is optional: what is left out is drawn from the scenario's keys. An array by epoch has at least
    `epochs` rows. The decision at time `e * period`, and the batch that it starts, use row `e`, and the last row holds
    while the queue drains.

    Args:
        arrival: By task: seconds from 0, in any order. Tasks are numbered in arrival order, and those after the last
            epoch are left out. The other fields by task need this one.
        device: By task: who sends it, from 0. Left out, it is uniform over the devices that the world has.
        deadline: By task: seconds after its arrival.
        exit: By task: its last block, from 1 within its model.
        bits: By task: the size of its upload.
        model: By task: which of the scenario's `models` it asks for, from 0.
        extra: Your own columns by task, such as a priority. They are passed on to `Problem` and `Outcome`.
        snr_db: By epoch, device, and optionally server: the mean received SNR. It replaces the scenario's `snr_db`,
            `path_loss` and shadowing. Minus infinity is a blocked link.
        position: By epoch, device, and x or y: metres. Without `snr_db`, it gives the path loss to the scenario's
            `servers`. Frames draw it.
        fading: Whether the scenario's fading lies on top of the devices' mean SNR. False makes that mean exact.
        gpu_share: By epoch, and optionally server: the part of its speed that a server has, from 0 for an outage to 1.
    """

    arrival: ArrayLike | None = None
    device: ArrayLike | None = None
    deadline: ArrayLike | None = None
    exit: ArrayLike | None = None
    bits: ArrayLike | None = None
    model: ArrayLike | None = None
    extra: Mapping[str, ArrayLike] = field(default_factory=dict)
    snr_db: ArrayLike | None = None
    position: ArrayLike | None = None
    fading: bool = True
    gpu_share: ArrayLike | None = None
