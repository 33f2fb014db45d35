"""What a column's header says: a name, and perhaps a unit."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

TimeUnit: TypeAlias = Literal["s", "ms", "us", "ns"]
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
"""How many of each unit of time make a second."""
BITS = {"bits": 1, "kbit": 1e3, "mbit": 1e6, "bytes": 8, "kb": 8e3, "mb": 8e6, "kib": 8 * 2**10, "mib": 8 * 2**20}
"""The bits in each unit of size."""
UNNAMED = "unnamed"
"""The header that we give a Series without a name. In a file, pandas gives it the header "0"."""
INDEX_HEADERS = ("", "Unnamed: 0", "__index_level_0__")
"""The headers that pandas gives an index without a name."""
REMEMBERED = 256
"""How many headers' meanings are kept. The search for a table's header asks about the same ones many times."""
_SPELLINGS = {
    "s": "sec secs second seconds",
    "ms": "msec msecs millis millisecond milliseconds",
    "us": "μs usec usecs micros microsecond microseconds",
    "ns": "nsec nanos nanosecond nanoseconds",
    "bits": "bit",
    "kbit": "kbits",
    "mbit": "mbits",
    "bytes": "byte",
    "kb": "kbytes kilobytes",
    "mb": "mbytes megabytes",
    "%": "percent pct",
    "db": "",
    "linear": "lin",
    "utc": "",
}
UNITS = {unit: unit for unit in BITS} | {
    word: unit for unit, words in _SPELLINGS.items() for word in [unit, *words.split()]
}
"""The unit that each word stands for."""
_RESPELLINGS = (
    (re.compile(r"(?<=[a-z]{2})(?=[A-Z])"), " "),  # arrivalTime
    (re.compile(r"(milli|micro|nano)[ _-]+(?=sec)", re.IGNORECASE), r"\1"),  # milli_seconds
    (re.compile(r"(?<=nr)(?=lin)", re.IGNORECASE), " "),  # sinrLinear
    (re.compile(r"[ _]in(?=[ _])", re.IGNORECASE), ""),  # time in ms
    (re.compile(r"[(\[]B[)\]]"), " bytes"),
    (re.compile(r"[?\ufffd]s\b|(?<![A-Za-z])[KM]b\b"), ""),  # No unit: a lost µ, and what may be bits or bytes.
)


class Header(NamedTuple):
    """A column's header: its `text` as it is written, and the `name` and the `unit` that it is compared by.

    `Arrival Time [ms]`, `arrivalTimeMs` and `ARRIVAL_TIME_MS` all have the name arrivaltime and the unit ms.
    """

    text: str
    name: str
    unit: str | None
    below: str = ""
    """What a row of units says under the header, such as `req/min`."""

    @classmethod
    @lru_cache(maxsize=REMEMBERED)
    def of(cls, text: str) -> "Header":
        """Split a header's text into its name and its unit."""
        words = words_of(text)
        units = [UNITS[word] for word in words if word in UNITS]
        is_per_second = len(units) == 1 and re.search(r"\w/s(ec)?\b", text.lower())
        if is_per_second and not words[0].startswith(("time", "lat")):  # images/s is a rate, and time/s is seconds.
            return cls(text.strip(), "".join(words), None)
        name = "".join(word for word in words if word not in UNITS)
        return cls(text.strip(), name, units[-1] if units else None)

    @property
    def phrase(self) -> str:
        """Its words with spaces between them, for a search by whole words: `Requests/min` is "requests per min"."""
        return " ".join(words_of(f"{self.text} {self.below}".replace("/", " per ")))


def words_of(text: str) -> list[str]:
    """Split a header or a label into its words and numbers, in lower case, however they were joined."""
    spaced = unicodedata.normalize("NFKC", text)
    for pattern, spelling in _RESPELLINGS:
        spaced = pattern.sub(spelling, spaced)
    return re.findall(r"[^\W\d_]+|\d+|%", spaced.lower())


Found: TypeAlias = dict[str, tuple[int, Header]]
"""For each role that a table has: its column's place and header."""
Name: TypeAlias = str | int
"""What a user calls a column: its header, or its place from 1."""
Pick: TypeAlias = Callable[[Sequence[Header]], Found | str]
"""A function that finds the wanted columns among headers.

If it fails, it returns a text that completes "found no header with ...": what is missing, and how to name it.
"""
_PLACE = re.compile(r"(\d+)\s*(\[.*\]|\(.*\))?")
"""A column's number, perhaps with a unit: 3 [ms]."""


def find(headers: Sequence[Header], usual: Mapping[str, Sequence[str]], named: Mapping[str, Name | None]) -> Found:
    """Find a column for each role.

    Args:
        headers: The table's headers.
        usual: For each role, the names that its column usually has, best first.
        named: For some roles, the user's name for the column, which wins. An empty name says that there is none.

    Returns:
        The place and header for each role that has a column.
    """
    found: Found = {}
    for role, usual_names in usual.items():
        users_name = named.get(role)
        if users_name == "":
            continue
        if users_name is None:
            places = [place for name in usual_names for place, header in enumerate(headers) if is_called(header, name)]
        else:
            places = _places_named(headers, users_name)
        if not places:
            continue
        header = headers[places[0]]
        if users_name and not header.unit:  # The user's name may add a unit that the file lacks.
            header = header._replace(unit=Header.of(str(users_name)).unit)
        found[role] = places[0], header
    return found


def _places_named(headers: Sequence[Header], name: Name) -> list[int]:
    """Find the columns that a user's name fits: first by its exact text, and then by its number or its words."""
    wanted = Header.of(str(name))
    places = []
    if isinstance(name, str):
        places += [place for place, header in enumerate(headers) if header.text == wanted.text]
    if number := _PLACE.fullmatch(wanted.text):
        if 1 <= int(number[1]) <= len(headers):
            places.append(int(number[1]) - 1)
        return places
    for place, header in enumerate(headers):
        units_agree = header.unit == wanted.unit or None in (header.unit, wanted.unit)
        if header.text and header.name == wanted.name and units_agree:
            places.append(place)
    return places


def unmatched(headers: Sequence[Header], names: Mapping[str, Name | None]) -> str | None:
    """Check that a table has the columns that the user names.

    Args:
        headers: The table's headers.
        names: The user's name for a column, by the scenario key that gives it. None and "" are passed over.

    Returns:
        A phrase that says which column is missing, as a `Pick` does, or None if all are there.
    """
    for key, name in names.items():
        if name is not None and name != "" and not _places_named(headers, name):
            return f"the column {name!r}, which {key} names"
    return None


def only(headers: Sequence[Header], pattern: str) -> tuple[int, Header] | None:
    """Find the only column whose name matches a pattern.

    Args:
        headers: The table's headers.
        pattern: A regular expression, which is searched for in each `Header.name`.

    Returns:
        The column's place and header, or None if no column matches or several do.
    """
    matches = [(place, header) for place, header in enumerate(headers) if re.search(pattern, header.name)]
    if len(matches) != 1:
        return None
    return matches[0]


def left_over(headers: Sequence[Header], found: Found) -> list[Header]:
    """List the columns that were given no role.

    Args:
        headers: The table's headers.
        found: The columns that have a role.

    Returns:
        The other columns' headers, without any empty ones.
    """
    taken = {place for place, _ in found.values()}
    return [header for place, header in enumerate(headers) if header.text and place not in taken]


def is_called(header: Header, name: str) -> bool:
    """Compare a header with a name.

    Args:
        header: The header. One that is only a unit, such as `ms`, is called by that unit.
        name: A name in the form of `Header.name`, such as "arrivaltime".

    Returns:
        Whether the header has that name.
    """
    return (header.name or header.unit) == name
