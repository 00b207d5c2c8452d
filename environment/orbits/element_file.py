"""A file of orbital elements: tell its format from its content, and pick one satellite."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

from ...common.binary import ZIP_START, read_bytes
from ...common.errors import InputError, in_file, warn
from ...common.tables.sheets import read_sheets
from ...common.text import decode
from ...common.times import format_time
from . import omm, tle
from .catalogue import Entry, Satellites, pick
from .elements import Elements

# Web pages and word processors put in other spaces and dashes, and zero-width characters.
_PASTE_REPAIRS = str.maketrans("\u00a0\u2007\u202f\u2212\u2013\u2011", "   ---", "\u200b\ufeff\x1a")
# The catalogue gives these numbers to no satellite for good, so designs and new launches borrow them.
_PLACEHOLDER = re.compile(r"0|[789]\d{4}|9{6,}")


def orbit_text(path: Path) -> str:
    """The text of an orbit file. A workbook gives a line for each row."""
    return _text(read_bytes(path), path)


# A constellation picks many satellites from one file. These caches are keyed on the content.
@lru_cache(maxsize=1)
def _text(raw: bytes, path: Path) -> str:
    if raw.startswith(ZIP_START):
        text = "\n".join(" ".join(row) for sheet in read_sheets(raw, path).values() for row in sheet)
    else:
        text = decode(raw, path)
    return text.translate(_PASTE_REPAIRS)


@lru_cache(maxsize=1)
def is_ephemeris(text: str) -> bool:
    return bool(re.search(r"(?i)CCSDS_OEM_VERS|<(\w+:)?oem[\s>]", text))


def read_satellite(path: Path, name: str | None) -> tuple[Elements, ...]:
    """One satellite's elements in time order. `name` may be its catalogue number, or None if it is alone."""
    satellites = element_sets(orbit_text(path), path)
    number = str(tle.catalogue_number(name or ""))
    history = pick(
        satellites, number if any(own[0].identifier == number for own in satellites) else name, path
    )
    if twin := _with_two_orbits(history):
        cause = f"gives {twin.title} two different orbits at {format_time(int(twin.epoch_s))}"
        raise InputError(f"{cause}; give each satellite a name or a number of its own", path)
    if len(names := {e.name.casefold(): e.name for e in history if e.name}.values()) > 1:
        warn(path, f"{', '.join(names):.200} have one catalogue number, and are taken for one satellite")
    # A catalogue reissues elements under the same epoch to correct them, so the last one counts.
    by_epoch = {elements.epoch_s: elements for elements in history}
    return tuple(by_epoch[epoch_s] for epoch_s in sorted(by_epoch))


@lru_cache(maxsize=1)
def element_sets(text: str, path: Path) -> Satellites[Elements]:
    """Those of a TLE file, or of an OMM as JSON, CSV, XML or KVN."""
    numbered: dict[tuple[str, str], list[Entry[Elements]]] = defaultdict(list)
    with in_file(path):
        for entry in _entries(text, path):
            # The number comes first, because names change during a mission and debris shares them.
            numbered[entry.identifier, "" if entry.identifier else entry.name].append(entry)
    if not numbered:
        raise InputError("holds no orbital elements", path)
    return [own for entries in numbered.values() for own in _told_apart(entries)]


def _told_apart(entries: list[Entry[Elements]]) -> Satellites[Elements]:
    """The names under one number are different satellites if it is a placeholder, or their orbits clash."""
    sound = [entry.content for entry in entries if isinstance(entry.content, Elements)]
    if not (_PLACEHOLDER.fullmatch(entries[0].identifier) or _with_two_orbits(sound)):
        return [entries]
    by_name = defaultdict(list)
    for entry in entries:
        by_name[tuple(entry.name.casefold().split())].append(entry)
    return list(by_name.values())


def _with_two_orbits(sets: list[Elements]) -> Elements | None:
    in_order = sorted(sets, key=lambda elements: elements.epoch_s)
    return next((one for one, other in pairwise(in_order) if one.contradicts(other)), None)


def _entries(text: str, path: Path) -> Iterator[Entry[Elements]]:
    start = text.lstrip()
    if re.match(r'(//.*\s*)*+(\[\s*[{\]]|\{\s*["}])', start):
        records = omm.json_records(path)
    elif start.startswith("<") and not tle.has_element_lines(text):
        records = omm.xml_records(text)
    elif re.search(
        rf"(?im)^[ \t]*((CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=|\w+ ?= ?{tle.LINE_START.pattern})", text
    ):
        records = omm.kvn_records(text)
    elif tle.has_element_lines(text):
        return tle.parse_tle(text)
    elif re.search(rf"(?i)MEAN.?MOTION|[,;\t|]\"?{tle.LINE_START.pattern}", text):
        records = omm.csv_records(path)
    else:
        begins = f"it begins {start.splitlines()[0]!r:.60}" if start else "it is empty"
        raise InputError(f"is neither a TLE nor an OMM or OEM; {begins}")
    return map(omm.entry, records)
