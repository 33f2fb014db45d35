"""The keys of a network: its servers, models and splits, and which of them go together."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_EXITS, MAX_ROUTES
from edge_env.checks.settings import Count, Number, Positive, Settings
from edge_env.scenarios.values import FractionRange, NotNegative, ProfileSource, Range, two

_Metres = Annotated[Number, Field(ge=-1e9, le=1e9)]


def _four(value: Any) -> Any:
    names = ("x", "y", "radius", "share")
    found = [value[name] for name in names] if isinstance(value, dict) and set(value) == set(names) else value
    if isinstance(found, dict | str) or not hasattr(found, "__len__") or len(found) != len(names):
        raise ValueError("give x, y, radius and share, such as [140, 130, 60, 0.4]")
    return found


Hotspot = Annotated[tuple[_Metres, _Metres, NotNegative, Annotated[NotNegative, Field(le=1)]], BeforeValidator(_four)]


class Server(Settings):
    """What it leaves out is the scenario's."""

    kind = "server key"
    position: Annotated[tuple[_Metres, _Metres], BeforeValidator(two)]
    profile: ProfileSource | None = None
    gpu_speed: Positive | None = None
    band_hz: Positive | None = None


class Model(Settings):
    """What it leaves out is the scenario's. Shares count in proportion."""

    kind = "model key"
    profile: ProfileSource
    share: NotNegative = 1.0
    load_seconds: Annotated[NotNegative, Field(le=1e9)] = 0.0
    feature_bits: Positive | None = None
    deadline: Range | None = None
    accuracy: FractionRange | None = None
    name: str | None = None
    """What a request log and a report call it."""


class Split(Settings):
    kind = "split key"
    blocks: Annotated[Count, Field(lt=MAX_EXITS)]
    feature_bits: Positive
    device_seconds: NotNegative


def model_names(keys: Any) -> list[str]:
    """Their own, or their built-in profiles', or else their numbers."""
    wanted = []
    for model in keys.models or ():
        built_in = model.profile if isinstance(model.profile, str) else ""
        wanted.append(model.name or built_in)
    names = []
    for number, name in enumerate(wanted, 1):
        if name and wanted.count(name) == 1:
            names.append(name)
        elif wanted.count(str(number)) == 1:  # Another model has this one's number as its name.
            names.append(f"model {number}")
        else:
            names.append(str(number))
    return names


def check_network(keys: Any) -> None:
    servers, models = keys.servers or (), keys.models or ()
    if keys.routes > MAX_ROUTES:
        raise InputError(
            f"servers, uploads and layers make {keys.routes:,} routes, but a network may have {MAX_ROUTES}."
        )
    if keys.streams > keys.antennas:
        raise InputError(f"zero-forcing needs an antenna for each stream. Raise antennas to {keys.streams}.")
    if keys.snr_log is not None and (servers or keys.antennas > 1):
        raise InputError("snr_log gives the one SNR that a server receives, so it cannot go with servers or antennas.")
    if models and not sum(model.share for model in models):
        raise InputError("the shares of the models are all 0. Give one a share.")
    if models and any(server.profile is not None for server in servers):
        raise InputError("with models, each has its own profile, so a server cannot. Give the server a gpu_speed.")
    if models and (keys.profile != "tx2" or keys.profile_shares or keys.profile_accuracy):
        raise InputError("with models, each has its own profile. Remove the scenario's, and its shares and accuracy.")
    if keys.splits and any(model.load_seconds for model in models):
        raise InputError("splits cannot go with load_seconds, which a task that skips the first block would not pay.")
