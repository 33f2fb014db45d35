"""Choose one table in a file that has several: a workbook's sheets, Markdown tables or JSON arrays."""

from collections.abc import Sequence
from typing import NamedTuple

from edge_env.checks.errors import InputError, notice
from edge_env.reading.column import flag, listed
from edge_env.reading.headers import Name
from edge_env.reading.in_memory import Source


class TableChoice(NamedTuple):
    """A scenario key that chooses a table, and its value: a table's name, its number from 1, or None."""

    key: str = "table"
    wanted: Name | None = None

    def place(self, path: Source, names: Sequence[str], default: str = "the first") -> int:
        """Find the wanted table. If none is wanted it is the first, with a notice if there are others.

        Args:
            path: The document.
            names: The names of its tables that could be read. A table without a name has an empty one.
            default: How the notice describes the first.

        Returns:
            The table's place among `names`, from 0.
        """
        if self.wanted is None:
            if len(names) > 1:
                self._notice_others(path, names, default)
            return 0
        folded = [name.casefold() for name in names]
        if isinstance(self.wanted, str) and self.wanted.casefold() in folded:
            return folded.index(self.wanted.casefold())
        if 1 <= self.number <= len(names):
            return self.number - 1
        raise self.not_among(path, names)

    def check_only_table(self, path: Source) -> None:
        """Refuse the choice of any table but the first, since the file `path` has just one."""
        self.place(path, [""])

    @property
    def number(self) -> int:
        """The wanted table's number, from 1. It is 0 if the table is wanted by name."""
        if self.wanted is None:
            return 1
        if str(self.wanted).isdecimal():
            return int(self.wanted)
        return 0

    def not_among(self, path: Source, names: Sequence[str]) -> InputError:
        """Make the error for a wanted table that the document does not have.

        Args:
            path: The document.
            names: The names of the tables that it does have.

        Returns:
            The error, for the caller to raise.
        """
        found = f"It has {len(names)} that can be read{_in_brackets(names)}"
        return InputError(f"{path} has no table {self.wanted!r}, which {self.key} names. {found}.")

    def _notice_others(self, path: Source, names: Sequence[str], default: str) -> None:
        second: Name = names[1]
        if not names[1] or names[1].casefold() == names[0].casefold():
            second = 2
        found = f"it has {len(names):,} tables{_in_brackets(names)}, and only {default} is read"
        notice(path, f"{found}. For the next, add {flag(self.key, second)}")


FIRST_TABLE = TableChoice()


def _in_brackets(names: Sequence[str]) -> str:
    """List the tables' names for a message, if they have any."""
    if not any(names):
        return ""
    return f" ({listed(names, 8)})"
