"""A table as Markdown or LaTeX, in which users' names stay text."""

import re
import unicodedata
from collections.abc import Sequence

from ...reports import Table

_ROWS_ON_A_PAGE = 40

_LATEX = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # After a line break, LaTeX would read these two as its options.
    "*": "{*}",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "–": "--",
}
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"
_OTHER_LETTERS = "ßæÆœŒøØłŁ"


def markdown_table(table: Table, notes: Sequence[str]) -> str:
    def escaped(cell: object) -> str:
        return re.sub(r"[\\`*_\[\]<>|&~$#]", r"\\\g<0>", " ".join(str(cell).split()))

    rule = ["---" if k < table.text_columns else "--:" for k in range(len(table.header))]
    lines = "\n".join(f"| {' | '.join(map(escaped, row))} |" for row in (table.header, rule, *table.rows))
    return "\n\n".join([lines, *map(escaped, notes)]) + "\n"


def latex_table(table: Table, notes: Sequence[str], comments: Sequence[str] = ()) -> str:
    """A `tabular`, which needs no package, or a `longtable` if rows would fall off the page."""
    kind = "longtable" if len(table.rows) > _ROWS_ON_A_PAGE else "tabular"
    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    lines = [f"% {' '.join(comment.split())}" for comment in comments]
    lines += [r"% Needs \usepackage{longtable}."] * (kind == "longtable")
    lines += [r"\begingroup\small\setlength{\tabcolsep}{2pt}"]
    lines += [rf"\begin{{{kind}}}{{{columns}}}", r"\hline", " & ".join(map(_title, table.header)) + r" \\"]
    lines += [r"\hline \endhead" if kind == "longtable" else r"\hline"]
    lines += [" & ".join(map(_latex, row)) + r" \\" for row in table.rows]
    lines += [r"\hline", rf"\end{{{kind}}}\endgroup"]
    lines += [rf"\par{{\footnotesize {_latex(note)}\par}}" for note in notes]
    return "\n".join(lines) + "\n"


def _title(title: str) -> str:
    """A long one takes two lines, so that a column is about as wide as its numbers."""
    spaces = [space.start() for space in re.finditer(" ", title)]
    if len(title) <= len("Objective") or not spaces:
        return _latex(title)
    middle = min(spaces, key=lambda at: abs(2 * at - len(title)))
    upper, lower = _latex(title[:middle]), _latex(title[middle:])
    return rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{upper}\\{lower}\end{{tabular}}"


def _latex(cell: object) -> str:
    return "".join(map(_latex_character, unicodedata.normalize("NFC", " ".join(str(cell).split()))))


def _latex_character(character: str) -> str:
    """pdfLaTeX stops at a letter that its standard font lacks, so such a letter is given by its code."""
    letter, *accents = list(unicodedata.normalize("NFD", character))
    latin = " " <= letter <= "~" and set(accents) <= set(_ACCENTS) and ord(character) < 0x180
    known = latin or character in _OTHER_LETTERS
    return _LATEX.get(character, character if known else f"(U+{ord(character):04X})")
