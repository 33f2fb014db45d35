"""The keys of a network: its servers, models and splits, and which of them go together."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_EXITS, MAX_ROUTES
from edge_env.checks.settings import Count, Number, Positive, Settings
from edge_env.scenarios.described import ASSUMED, REQUIRED, key, with_keys_in_help
from edge_env.scenarios.values import FractionRange, NotNegative, ProfileSource, Range, two

if TYPE_CHECKING:
    from edge_env.scenarios.keys import Keys

_INHERITED = "the scenario's"
_MOST_CROSSINGS = 10
"""Each of a device's waypoints is drawn, so this bounds the work of an epoch."""
_HOTSPOT_PARTS = ("x", "y", "radius", "share")


def _hotspot_parts(value: Any) -> Any:
    """A hotspot's four numbers in order, from a list of them or a table that names them."""
    if isinstance(value, dict) and set(value) == set(_HOTSPOT_PARTS):
        return [value[name] for name in _HOTSPOT_PARTS]
    is_a_list = hasattr(value, "__len__") and not isinstance(value, dict | str)
    if not is_a_list or len(value) != len(_HOTSPOT_PARTS):
        raise ValueError("give x, y, radius and share, such as [140, 130, 60, 0.4]")
    return value


_Metres = Annotated[Number, Field(ge=-1e9, le=1e9)]
_Share = Annotated[NotNegative, Field(le=1)]
Hotspot = Annotated[tuple[_Metres, _Metres, NotNegative, _Share], BeforeValidator(_hotspot_parts)]


@with_keys_in_help
class Server(Settings):
    """One of a scenario's `servers`: a place, with a GPU and a band."""

    kind = "server key"

    position: Annotated[tuple[_Metres, _Metres], BeforeValidator(two)] = key(
        REQUIRED, "The server's x and y.", unit="m"
    )
    profile: ProfileSource | None = key(
        None, "The latency profile of this server.", unit="name, path or table", unset=_INHERITED
    )
    gpu_speed: Positive | None = key(None, "Divides every latency of this server.", unit="factor", unset=_INHERITED)
    band_hz: Positive | None = key(None, "The width of this server's band.", unit="Hz", unset=_INHERITED)


@with_keys_in_help
class Model(Settings):
    """One of a scenario's `models`: a neural network, and the tasks that ask for it."""

    kind = "model key"

    profile: ProfileSource = key(REQUIRED, "The latency profile of this model.", unit="name, path or table")
    share: NotNegative = key(
        1.0, "Its part of the tasks, in proportion to the other models' shares.", unit="weight", origin=ASSUMED
    )
    load_seconds: Annotated[NotNegative, Field(le=1e9)] = key(
        0.0,
        "The time to load it. That is paid in every batch that runs the model, and scales with `gpu_speed`.",
        unit="s",
        origin=ASSUMED,
    )
    feature_bits: Positive | None = key(None, "The size of its tasks' uploads.", unit="bits", unset=_INHERITED)
    deadline: Range | None = key(None, "The range of its tasks' latency requirements.", unit="s", unset=_INHERITED)
    accuracy: FractionRange | None = key(
        None, "The range of its tasks' accuracy requirements.", unit="fractions", unset=_INHERITED
    )
    name: str | None = key(
        None,
        "What a request log and a report call it.",
        unit="text",
        unset="its built-in profile's, or its number from 1",
    )


@with_keys_in_help
class Split(Settings):
    """One of a scenario's `splits`: the device runs the first blocks, and uploads what they put out."""

    kind = "split key"

    blocks: Annotated[Count, Field(lt=MAX_EXITS)] = key(REQUIRED, "How many blocks the device runs.", unit="count")
    feature_bits: Positive = key(REQUIRED, "The size of the upload after those blocks.", unit="bits")
    device_seconds: NotNegative = key(REQUIRED, "How long the device takes to run them.", unit="s")


def model_names(keys: "Keys") -> list[str]:
    """List the name of each of the scenario's models, as logs and reports give it.

    A model whose name is missing, or is another's too, goes by its number from 1.
    """
    wanted = [_wanted_name(model) for model in keys.models or ()]
    names = []
    for number, name in enumerate(wanted, 1):
        if name and wanted.count(name) == 1:
            names.append(name)
        elif wanted.count(str(number)) == 1:  # Another model has this one's number as its name.
            names.append(f"model {number}")
        else:
            names.append(str(number))
    return names


def _wanted_name(model: Model) -> str:
    """The model's own name, or else its built-in profile's, or else none."""
    if model.name:
        return model.name
    if isinstance(model.profile, str):
        return model.profile
    return ""


def check_network(keys: "Keys") -> None:
    """Refuse a network that is too large, or whose keys do not go together."""
    if keys.routes > MAX_ROUTES:
        raise InputError(
            f"servers, uploads and layers make {keys.routes:,} routes, but a network may have {MAX_ROUTES}."
        )
    if keys.streams > keys.antennas:
        raise InputError(f"zero-forcing needs an antenna for each stream. Raise antennas to {keys.streams}.")
    if keys.snr_log is not None and (keys.servers or keys.antennas > 1):
        raise InputError("snr_log gives the one SNR that a server receives, so it cannot go with servers or antennas.")
    if keys.models:
        _check_models(keys, keys.models)


def check_devices(keys: "Keys") -> None:
    """Refuse keys of the built-in devices that do not go together with the others."""
    if keys.devices and keys.has_logged_devices:
        raise InputError("a log's column names the devices, so devices cannot say how many there are. Unset devices.")
    if keys.device_speed and keys.has_logged_devices:
        raise InputError("a log's devices move only by its x and y, so device_speed has no effect. Set it to 0.")
    if keys.device_speed and not (keys.devices and keys.servers):
        raise InputError("device_speed has no effect without devices, and servers to move between. Set those too.")
    if keys.devices and keys.hotspot:
        raise InputError("devices start at uniform places, so they cannot go with a hotspot. Unset hotspot.")
    if keys.devices and keys.servers and not keys.area:
        raise InputError("devices need the area that they are in. Set area, as in [400, 350].")
    if keys.area and keys.device_speed * keys.period > _MOST_CROSSINGS * max(keys.area):
        raise InputError(f"devices may cross the area {_MOST_CROSSINGS} times in an epoch. Lower device_speed.")


def _check_models(keys: "Keys", models: tuple[Model, ...]) -> None:
    if not any(model.share for model in models):
        raise InputError("the shares of the models are all 0. Give one a share.")
    if any(server.profile is not None for server in keys.servers or ()):
        raise InputError("with models, each has its own profile, so a server cannot. Give the server a gpu_speed.")
    if keys.profile != "tx2" or keys.profile_shares or keys.profile_accuracy:
        raise InputError("with models, each has its own profile. Remove the scenario's, and its shares and accuracy.")
    if keys.splits and any(model.load_seconds for model in models):
        raise InputError("splits cannot go with load_seconds, which a task that skips the first block would not pay.")
