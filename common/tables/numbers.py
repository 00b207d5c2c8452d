"""Numbers in table cells, with decimal points or commas."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from ..errors import InputError

DecimalMark = Literal[".", ","]

MISSING = frozenset(
    ("", "-", "--", "–", "—", "?", "m", "na", "n/a", "#n/a", "nan", "null", "none", "missing")
)

_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_MARKED = re.compile(r"[-+]?(?=.*\d)(?:\d{0,7}|\d{1,3}(?:[.,]\d{3})+)([.,])\d+(?:e[-+]?\d+)?")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")


def decimal_mark(texts: Iterable[str], delimiter: str) -> DecimalMark | None:
    """The decimal mark that a table's unambiguous numbers agree on: 0,5 is one, and 1,234 is not."""
    marks = set()
    for text in map(_bare, texts):
        number = _MARKED.fullmatch(text)
        if number and not _GROUPED[number[1]].fullmatch(text):
            marks.add(number[1])
    if marks:
        return None if len(marks) > 1 else "," if "," in marks else "."
    return "," if delimiter == ";" and not any("." in text for text in texts) else None


def plain_number(text: str) -> float:
    """The fast path: NaN for an empty cell, and infinity for any text that needs `parse_number`."""
    try:
        return math.inf if ":" in text or "_" in text else float(text or "nan")
    except ValueError:
        return math.inf


def parse_number(text: str, mark: DecimalMark | None, per_percent: float = 1.0) -> float:
    """NaN for a missing value. A number with a % sign is multiplied by `per_percent`."""
    if text.casefold() in MISSING:
        return math.nan
    bare = _bare(text)
    if "," in bare and "." in bare:
        last = max(bare.rfind(","), bare.rfind("."))
        grouping = "." if bare[last] == "," else ","
        if _GROUPED[grouping].fullmatch(bare[:last]):
            bare = bare.replace(grouping, "")
    elif _GROUPED[","].fullmatch(bare):
        if mark is None and bare.count(",") == 1:
            whole, decimal = bare.replace(",", ""), bare.replace(",", ".")
            raise InputError(f"{text!r} could be {whole} or {decimal}; write it as one of those")
        bare = bare if mark == "," and bare.count(",") == 1 else bare.replace(",", "")
    elif _GROUPED["."].fullmatch(bare) and (mark == "," or bare.count(".") > 1):
        bare = bare.replace(".", "")
    bare = bare.replace(",", ".")
    if not _PLAIN.fullmatch(bare) or math.isinf(float(bare)):
        raise InputError(f"{text!r:.60} is not a number")
    if "%" in text and per_percent != 1:
        return float(f"{float(bare) * per_percent:.15g}")  # So that 39.3% is exactly what 0.393 is.
    return float(bare)


def _bare(text: str) -> str:
    return _SPACED_THOUSANDS.sub("", text.removesuffix("%").strip().lower().replace("−", "-"))
