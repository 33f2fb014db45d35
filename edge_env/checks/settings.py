"""Frozen, validated records of settings. A mistake in one raises an `InputError` of one line."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from edge_env.checks.errors import explain
from edge_env.checks.precision import widened


def _as_number(value: Any) -> Any:
    """Refuse True and False, which Pydantic would take for 1 and 0, and restore a float32's decimals."""
    if isinstance(value, bool | np.bool_):
        raise ValueError("give a number")
    return widened(value)


def _computable(value: float) -> float:
    """Refuse a number so large or small that products of such numbers would overflow."""
    if not 1e-30 <= value <= 1e30:
        raise ValueError("give a number from 1e-30 to 1e30")
    return value


Number = Annotated[float, BeforeValidator(_as_number)]
Whole = Annotated[int, BeforeValidator(_as_number), Field(ge=0)]
Positive = Annotated[Number, Field(gt=0), AfterValidator(_computable)]
Count = Annotated[Whole, Field(ge=1)]


class Settings(BaseModel):
    """The base class of a frozen record of settings, each of which is called a key.

    Args:
        **keys: The keys' values. An unknown key or a bad value raises `InputError`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    kind: ClassVar[str] = "setting"
    """What messages call a key."""

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise explain(error, self.kind, type(self).model_fields) from None

    def keys_and_values(self) -> dict[str, Any]:
        """Return every key with its value. Unlike `model_dump`, it leaves nested records as they are."""
        return {name: getattr(self, name) for name in type(self).model_fields}

    def replace(self, /, **keys: Any) -> Self:
        """Change some keys in a copy, which is checked like a new record.

        Args:
            **keys: The new values.

        Returns:
            The copy, or this record itself if no key is given.
        """
        if not keys:
            return self
        return type(self)(**self.keys_and_values() | keys)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Copy the record. Pydantic's own method, which `copy.replace` calls, would skip checks and keep old caches.

        Args:
            update: New values for some keys, which go through `replace`.
            deep: Whether to copy nested values too. It is ignored if there is an `update`.

        Returns:
            The copy.
        """
        if update:
            return self.replace(**update)
        return super().model_copy(deep=deep)

    def copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:  # type: ignore[override]
        """Return `model_copy(update=update, deep=deep)`. This is Pydantic's older name for it."""
        return self.model_copy(update=update, deep=deep)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Unpickle the record. Keys that were added since it was pickled take their defaults."""
        defaults = {name: key.get_default(call_default_factory=True) for name, key in type(self).model_fields.items()}
        super().__setstate__(state | {"__dict__": defaults | state["__dict__"]})

    # Pydantic's own comparison trips over cached arrays.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.keys_and_values() == other.keys_and_values()

    def __hash__(self) -> int:
        values = self.keys_and_values().values()
        return hash(tuple(frozenset(value.items()) if isinstance(value, dict) else value for value in values))
