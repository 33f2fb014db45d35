"""Text for a console of any encoding, such as a redirected one on Windows."""

import codecs
import sys

_PLAIN = {"µ": "u", "±": "+-", "…": "...", "─": "-"}
"""What to write in ASCII for the signs that our tables use."""
_HANDLER = "edge-bench"
"""The name under which Python knows our way to handle a character that an encoding lacks."""


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Replace the characters that could not be encoded by plain ones, or else by their escapes."""
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_PLAIN.get(letter) or ascii(letter)[1:-1] for letter in letters), error.end


codecs.register_error(_HANDLER, _spell_out)


def printable(text: str) -> str:
    """Fit a text to stdout's encoding.

    Args:
        text: Any text.

    Returns:
        The text, with ASCII in place of each character that stdout cannot encode, such as "+-" for "±".
    """
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding)


def never_fail_to_print() -> None:
    """Make stdout and stderr write ASCII for a character that they cannot encode, instead of raising an error."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=_HANDLER)
