"""A file of orbital elements: tell its format from its content, and pick one satellite."""

import re
from functools import lru_cache
from pathlib import Path

from ...common.errors import InputError, unknown_name
from ...common.tables.sheets import read_sheets
from ...common.text import decode, read_bytes
from . import omm, tle
from .elements import Elements

# Web pages and word processors put in other spaces and dashes, and zero-width characters.
_PASTE_REPAIRS = str.maketrans("\u00a0\u2007\u202f\u2212\u2013\u2011", "   ---", "\u200b\ufeff\x1a")
_MOST_NAMES_LISTED = 12


def orbit_text(path: Path) -> str:
    """The text of an orbit file. A workbook gives a line for each row."""
    return _text(read_bytes(path), path)


# A constellation picks many satellites from one file. These caches are keyed on the content.
@lru_cache(maxsize=1)
def _text(raw: bytes, path: Path) -> str:
    if raw.startswith(b"PK\x03\x04"):
        text = "\n".join(" ".join(row) for sheet in read_sheets(raw, path) for row in sheet)
    else:
        text = decode(raw, path)
    return text.translate(_PASTE_REPAIRS)


@lru_cache(maxsize=1)
def is_ephemeris(text: str) -> bool:
    return bool(re.search(r"(?i)CCSDS_OEM_VERS|<(\w+:)?oem[\s>]", text))


def read_elements(path: Path) -> list[Elements]:
    """Every set of elements in a TLE file, or in an OMM as JSON, CSV, XML or KVN."""
    text = orbit_text(path)
    try:
        found = _parse(text, path)
    except InputError as error:
        raise error.in_file(path) from None
    if not found:
        raise InputError("holds no orbital elements", path)
    return list(found)


def elements_by_satellite(path: Path) -> list[list[Elements]]:
    satellites: dict[int | str, list[Elements]] = {}
    for elements in read_elements(path):
        # The number comes first, because names change during a mission and debris shares them.
        satellites.setdefault(elements.catalogue_number or elements.name, []).append(elements)
    return list(satellites.values())


def read_satellite(path: Path, name: str | None) -> tuple[Elements, ...]:
    """One satellite's elements in time order. `name` may be its catalogue number, or None if it is alone."""
    satellites = chosen = elements_by_satellite(path)
    if name is not None:
        number, words = tle.catalogue_number(name), name.casefold().split()
        chosen = [own for own in satellites if number and own[0].catalogue_number == number] or [
            own for own in satellites if any(words in (_words(e.name), _words(e.title)) for e in own)
        ]
    if not chosen:
        raise InputError(_unknown_satellite(str(name), satellites), path)
    if len(chosen) > 1:
        which = "satellites" if name is None else f"satellites called {name!r}"
        cause = f"holds {len(chosen)} {which}; set orbit.name to the name or number of one: {_listed(chosen)}"
        raise InputError(cause, path)
    # A catalogue reissues elements under the same epoch to correct them, so the last one counts.
    by_epoch = {elements.epoch_s: elements for elements in chosen[0]}
    return tuple(by_epoch[epoch_s] for epoch_s in sorted(by_epoch))


@lru_cache(maxsize=1)
def _parse(text: str, path: Path) -> list[Elements]:
    start = text.lstrip()
    if re.match(r'(//.*\s*)*+(\[\s*[{\]]|\{\s*["}])', start):
        records = omm.json_records(path)
    elif start.startswith("<") and not tle.has_element_lines(text):
        records = omm.xml_records(text)
    elif re.search(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", text, re.MULTILINE | re.IGNORECASE):
        records = omm.kvn_records(text)
    elif tle.has_element_lines(text):
        return tle.parse_tle(text)
    elif re.search("MEAN.?MOTION", text, re.IGNORECASE):
        records = omm.csv_records(path)
    else:
        begins = f"it begins {start.splitlines()[0]!r:.60}" if start else "it is empty"
        raise InputError(f"is neither a TLE nor an OMM or OEM; {begins}")
    return [omm.to_elements(record) for record in records]


def _words(name: str) -> list[str]:
    return name.casefold().split()


def _unknown_satellite(name: str, satellites: list[list[Elements]]) -> str:
    similar = [own for own in satellites if name.casefold() in own[-1].title.casefold()]
    if not similar and len(satellites) > _MOST_NAMES_LISTED:
        suggestion = unknown_name("satellite", name, (own[-1].name for own in satellites))
        if suggestion.endswith("?"):
            return suggestion
    kind = "similar" if similar else "known"
    return f"unknown satellite {name!r}; {kind}: {_listed(similar or satellites)}"


def _listed(satellites: list[list[Elements]]) -> str:
    titles = ", ".join(own[-1].title for own in satellites[:_MOST_NAMES_LISTED])
    more = len(satellites) - _MOST_NAMES_LISTED
    return f"{titles} and {more:,} more" if more > 0 else titles
