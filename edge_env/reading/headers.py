"""What a column's header says: a name, and perhaps a unit."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

TimeUnit: TypeAlias = Literal["s", "ms", "us", "ns"]
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
BITS = {"bits": 1, "kbit": 1e3, "mbit": 1e6, "bytes": 8, "kb": 8e3, "mb": 8e6, "kib": 8 * 2**10, "mib": 8 * 2**20}
UNNAMED = "unnamed"
"""What the values of a Series without a name are called. In a file, pandas heads them 0."""
INDEX_HEADERS = ("", "Unnamed: 0", "__index_level_0__")
"""How pandas heads an index without a name."""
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
_RESPELLINGS = (
    (re.compile(r"(?<=[a-z]{2})(?=[A-Z])"), " "),
    (re.compile(r"(milli|micro|nano)[ _-]+(?=sec)", re.IGNORECASE), r"\1"),
    (re.compile(r"(?<=nr)(?=lin)", re.IGNORECASE), " "),
    (re.compile(r"[ _]in(?=[ _])", re.IGNORECASE), ""),
    (re.compile(r"[(\[]B[)\]]"), " bytes"),
    (re.compile(r"[?\ufffd]s\b|(?<![A-Za-z])[KM]b\b"), ""),  # No unit: a lost µ, and what may be bits or bytes.
)


class Header(NamedTuple):
    """`Arrival Time [ms]`, `arrivalTimeMs` and `ARRIVAL_TIME_MS` all have the name arrivaltime and the unit ms."""

    text: str
    name: str
    unit: str | None
    below: str = ""
    """What a row of units says under the header, such as `req/min`."""

    @classmethod
    def of(cls, text: str) -> "Header":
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
    """The words and numbers of a header or a label, in lower case, however they were joined."""
    spaced = unicodedata.normalize("NFKC", text)
    for pattern, spelling in _RESPELLINGS:
        spaced = pattern.sub(spelling, spaced)
    return re.findall(r"[^\W\d_]+|\d+|%", spaced.lower())


Found: TypeAlias = dict[str, tuple[int, Header]]
"""For each role that a table has: its column's place and header."""
Name: TypeAlias = str | int
"""What a user calls a column: its header, or its place from 1."""
Pick: TypeAlias = Callable[[Sequence[Header]], Found | str]
"""Finds the wanted columns among headers, or else says what is missing and how to name it."""
_PLACE = re.compile(r"(\d+)\s*(\[.*\]|\(.*\))?")


def find(headers: Sequence[Header], usual: Mapping[str, Sequence[str]], named: Mapping[str, Name | None]) -> Found:
    """Columns by the user's names, or else their usual ones, best first. An empty name says that a role has none."""
    found: Found = {}
    for role, names in usual.items():
        given = named.get(role)
        if given is None:
            places = [place for name in names for place, h in enumerate(headers) if is_called(h, name)]
        else:
            places = _places(headers, given) if given != "" else []
        if places:  # The user's name may add a unit that the file lacks.
            header = headers[places[0]]
            found[role] = places[0], header._replace(unit=header.unit or Header.of(str(given or "")).unit)
    return found


def _places(headers: Sequence[Header], given: Name) -> list[int]:
    wanted = Header.of(str(given))
    exact = [place for place, h in enumerate(headers) if h.text == wanted.text and isinstance(given, str)]
    if number := _PLACE.fullmatch(wanted.text):
        return exact + [int(number[1]) - 1] * (1 <= int(number[1]) <= len(headers))
    return exact + [
        place
        for place, h in enumerate(headers)
        if h.text and h.name == wanted.name and (None in (h.unit, wanted.unit) or h.unit == wanted.unit)
    ]


def unmatched(headers: Sequence[Header], names: Mapping[str, Name | None]) -> str | None:
    """What to say if a key names a column that is not there."""
    missing = (key for key, name in names.items() if name not in (None, "") and not _places(headers, name or 0))
    return next((f"the column {names[key]!r}, which {key} names" for key in missing), None)


def only(headers: Sequence[Header], pattern: str) -> tuple[int, Header] | None:
    """The column whose name matches, if just one does."""
    matches = [(place, h) for place, h in enumerate(headers) if re.search(pattern, h.name)]
    return matches[0] if len(matches) == 1 else None


def left_over(headers: Sequence[Header], found: Found) -> list[Header]:
    taken = {place for place, _ in found.values()}
    return [header for place, header in enumerate(headers) if header.text and place not in taken]


def is_called(header: Header, name: str) -> bool:
    """A header that is only a unit is called by that unit."""
    return (header.name or header.unit) == name
