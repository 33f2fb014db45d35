"""What an environment that an earlier release pickled needs in order to load.

A pickle holds only the attributes that its release had, under their names of that time.
"""

from typing import Any


class DefaultsForOldPickles:
    """The arguments that release e11a6a3 did not have, at the values that mean what it did."""

    _worlds = "evaluation"
    _details = False


def with_todays_names(attributes: dict[str, Any]) -> dict[str, Any]:
    """Rename a single environment's pickled attributes. Release e11a6a3 kept its simulator private."""
    renamed = dict(attributes)
    if "simulator" not in renamed and "_simulator" in renamed:
        renamed["simulator"] = renamed.pop("_simulator")
    return renamed
