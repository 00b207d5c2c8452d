"""Numbers in table cells, with decimal points or commas."""

import math
import re
from collections.abc import Collection
from typing import Literal

from ..errors import InputError

DecimalMark = Literal[".", ","]

MISSING = frozenset(
    ("", "-", "--", "---", "–", "—", "?", "m", "na", "n/a", "#n/a", "nan", "null", "none", "missing")
)

_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_MARKED = re.compile(r"[-+]?(?=.*\d)(?:\d{0,7}|\d{1,3}(?:[.,]\d{3})+)([.,])\d+(?:e[-+]?\d+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_BELOW_1000 = re.compile(r"[-+]?[1-9]\d{0,2}")
_INDIAN_GROUPS = re.compile(r"[-+]?[1-9]\d?(?:,\d\d)+,\d{3}(?:\.\d+)?")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")


def shown_marks(texts: Collection[str]) -> set[DecimalMark]:
    """The decimal marks that unambiguous numbers show: 0,5 and 1.234.567 show a comma, and 1,234 nothing."""
    marks: set[DecimalMark] = set()
    for text in (_bare(text) for text in texts if len(text) < 30 and ("." in text or "," in text)):
        number = _MARKED.fullmatch(text)
        if number and not _AMBIGUOUS.fullmatch(text):
            is_decimal = not _GROUPED[number[1]].fullmatch(text)
            marks.add("." if (number[1] == ".") == is_decimal else ",")
    return marks


def suggests_thousands(texts: Collection[str]) -> bool:
    """Whether a column has both the likes of 44.000 and 950, which no one format for decimals writes."""
    bare = [_bare(text) for text in texts]
    padded = any(text.endswith("0") and _AMBIGUOUS.fullmatch(text) for text in bare)
    return padded and any(map(_BELOW_1000.fullmatch, bare))


def customary_mark(texts: Collection[str], delimiter: str) -> DecimalMark | None:
    """The decimal mark of a column whose numbers show none, or None if it may as well part thousands."""
    ambiguous = list(filter(_AMBIGUOUS.fullmatch, map(_bare, texts)))
    # Spreadsheets put semicolons between cells where the comma is the decimal mark, and tabs anywhere.
    custom: dict[str, DecimalMark | None] = {";": ",", "\t": None}
    mark = custom.get(delimiter, ".")
    if suggests_thousands(texts) or (mark == "," and any(text.endswith("00") for text in ambiguous)):
        return None
    return mark if mark and all(mark in text for text in ambiguous) else None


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
    elif _GROUPED[written := "," if "," in bare else "."].fullmatch(bare):
        whole, decimal = bare.replace(written, ""), bare.replace(",", ".")
        if mark is None and bare.count(written) == 1:
            decimal = f"{float(decimal):g}" if decimal.endswith("0") else f"{decimal}0"
            cause = "its mark may part thousands or decimals"
            raise InputError(f"{text!r} could be {whole} or {decimal}, as {cause}; write it as one of those")
        bare = bare if mark == written and bare.count(written) == 1 else whole
    bare = bare.replace(",", ".")
    if not _PLAIN.fullmatch(bare) or math.isinf(float(bare)):
        raise InputError(f"{text!r:.60} is not a number")
    if "%" in text and per_percent != 1:
        return float(f"{float(bare) * per_percent:.15g}")  # So that 39.3% is exactly what 0.393 is.
    return float(bare)


def _bare(text: str) -> str:
    bare = _SPACED_THOUSANDS.sub("", text.removesuffix("%").strip().lower().replace("−", "-"))
    return bare.replace(",", "") if _INDIAN_GROUPS.fullmatch(bare) else bare
