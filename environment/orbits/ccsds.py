"""What the CCSDS orbit messages share (CCSDS 502.0-B): keyword lines, times and numbers."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, timedelta
from xml.etree.ElementTree import Element

from ...common.errors import InputError
from ...common.tables.table import name_key
from ...common.times import DAY_S
from ..scenario.horizon import YEARS

_EPOCH = re.compile(
    r"(\d{4})[-/](?:(\d\d)[-/](\d\d)|(\d{3}))[T ](\d\d):([0-5]\d):((?:[0-5]\d|60)(?:[.,]\d*)?) ?(?:Z|UTC)?"
)
_UNIT_NAMES = {"degree": "deg", "degrees": "deg", "revsday": "revday", "revd": "revday", "1earthradii": "1er"}


def kvn_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments, with their numbers."""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not line.upper().startswith(("COMMENT", "#")):
            yield number, line


def xml_keywords(parent: Element) -> dict[str, str]:
    """The values below an element, spelled as in KVN: any unit follows in brackets."""
    return {
        node.tag.upper(): (node.text or "").strip() + (f" [{unit}]" if (unit := node.get("units")) else "")
        for node in parent.iter()
    }


def required(values: Mapping[str, str], keyword: str) -> str:
    if not values.get(keyword):
        raise InputError(f"{keyword} is missing")
    return values[keyword]


def number(text: str, keyword: str, unit: str) -> float:
    """A value in the unit that the standard prescribes. It has no thousands marks, so a comma is decimal."""
    digits, _, stated = text.partition("[")
    if stated and _UNIT_NAMES.get(key := name_key(stated), key) not in (name_key(unit), ""):
        raise InputError(f"{keyword} should be in {unit or 'no unit'}, not {stated.strip('] ')!r:.40}")
    try:
        return float(digits.replace(",", ".").replace("D", "E").replace("_", "?"))
    except ValueError:
        raise InputError(f"{keyword} should be a number, not {text!r:.40}") from None


def epoch(text: str) -> tuple[int, float] | None:
    """The date's midnight as a Unix time and the seconds since, kept apart so that a leap second fits."""
    if parts := _EPOCH.fullmatch(text.upper()):
        year, month, day, day_of_year, hour, minute = (int(part or 1) for part in parts.groups()[:6])
        with suppress(ValueError, OverflowError):
            when = date(year, month, day) + timedelta(day_of_year - 1)
            if when.year == year and year in YEARS and hour < 24:
                seconds = 3600 * hour + 60 * minute + float(parts[7].replace(",", "."))
                return (when - date(1970, 1, 1)).days * DAY_S, seconds
    return None
