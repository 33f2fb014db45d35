"""Tables as LaTeX and as Markdown, for a paper or a README. All text is escaped."""

import re
from collections.abc import Iterable, Sequence

_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?( ± \d+(\.\d+)?)?")
"""A number, with or without a margin."""
_LATEX = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "#$%&_{}"},
        # At the start of a row, these would be read as arguments of the command that ends the row above.
        **{sign: f"{{{sign}}}" for sign in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "±": r"$\pm$",
        "µ": r"$\mu$",
    }
)
_MARKDOWN = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "\\`*_[]#|"},
        # Not every dialect lets a backslash escape these.
        **{sign: f"&#{ord(sign)};" for sign in "&<>~$"},
    }
)
_LIST_MARK = re.compile(r"^(\d*)([-+.)])")
"""The start of a line that Markdown may take for an item of a list."""


def latex(headers: Sequence[str], rows: Iterable[Sequence[str]], notes: Iterable[str]) -> str:
    """Write a table as a LaTeX `tabular`, which needs the package booktabs.

    Args:
        headers: One for each column, of one or more lines. The first column holds text, and the others numbers.
        rows: The cells.
        notes: Lines to put above the table as comments, from which to write its caption.

    Returns:
        The source, to put inside a `table` environment.
    """
    lines = [f"% {_one_line(note)}" for note in (r"Needs \usepackage{booktabs}.", *notes)]
    alignment = "l" + "r" * (len(headers) - 1)
    lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", _latex_row(map(_latex_header, headers)), r"\midrule"]
    for name, *numbers in rows:
        lines.append(_latex_row([_latex_text(name), *map(_latex_number, numbers)]))
    lines += [r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def markdown(headers: Sequence[str], rows: Iterable[Sequence[str]], notes: Iterable[str]) -> str:
    """Write a table in GitHub's Markdown.

    Args:
        headers: One for each column. The first column holds text, and the others numbers.
        rows: The cells.
        notes: Lines to put below the table, a paragraph each.

    Returns:
        The source.
    """
    alignment = "|:---|" + "---:|" * (len(headers) - 1)
    table = "\n".join([_markdown_row(headers), alignment, *map(_markdown_row, rows)])
    paragraphs = [_LIST_MARK.sub(r"\1\\\2", _markdown_text(note)) for note in notes]
    return "\n\n".join([table, *paragraphs]) + "\n"


def _one_line(text: str) -> str:
    """Put one space in the place of each run of spaces, line breaks and other control characters."""
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", text).strip()


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _latex_header(header: str) -> str:
    lines = [_latex_text(line) for line in header.split("\n")]
    if len(lines) == 1:
        return lines[0]
    return r"\shortstack[r]{" + r"\\".join(lines) + "}"


def _latex_text(text: str) -> str:
    escaped = _one_line(text).translate(_LATEX)
    return re.sub("-(?=-)", "-{}", escaped)  # Two hyphens in a row would be set as one dash.


def _latex_number(cell: str) -> str:
    """Set a number as mathematics, in which a hyphen is a minus sign."""
    if _NUMBER.fullmatch(cell):
        return "$" + cell.replace("±", r"\pm") + "$"
    return _latex_text(cell)


def _markdown_row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(map(_markdown_text, cells)) + " |"


def _markdown_text(text: str) -> str:
    return _one_line(text).translate(_MARKDOWN)
