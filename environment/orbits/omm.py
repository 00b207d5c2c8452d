"""Orbit Mean-Elements Messages (CCSDS OMM). Each of the four formats is first read as keyword records."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree

from ...common.errors import InputError
from ...common.tables.reader import has_titles, read_table
from ...common.tables.table import title_key
from ...common.text import read_json
from ...common.times import to_seconds
from .elements import Elements, check_ephemeris_type

Record = tuple[str, Mapping[str, str]]
"""The place in the file, and the values by upper-case keyword."""

# SGP4 gives a plausible but wrong orbit from elements of any other kind.
_REQUIRED_KIND = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"),
}


def json_records(path: Path) -> Iterator[Record]:
    document = read_json(path)
    for number, entry in enumerate(document if isinstance(document, list) else [document], 1):
        if not isinstance(entry, dict):
            raise InputError("should be an object of OMM keywords", place=f"entry {number}")
        yield f"entry {number}", {k.upper(): str(v).strip() for k, v in entry.items() if v is not None}


def xml_records(text: str) -> Iterator[Record]:
    if "<!DOCTYPE" in text.upper():
        raise InputError("has a DOCTYPE, so it is no OMM; is it a web page that was saved in its place?")
    try:
        # The text is decoded already, so the encoding that it declares no longer holds.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"is not XML: {error}") from None
    for number, segment in enumerate(root.iterfind(".//{*}segment"), 1):
        values = {node.tag.rpartition("}")[2].upper(): (node.text or "").strip() for node in segment.iter()}
        yield f"segment {number}", values


def kvn_records(text: str) -> Iterator[Record]:
    place, values = "", dict[str, str]()
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip() or line.lstrip().upper().startswith(("COMMENT", "#")):
            continue
        keyword, equals, value = (part.strip() for part in line.partition("="))
        if not equals:
            raise InputError(f"should be KEYWORD = value, not {line.strip()!r:.40}", place=f"line {number}")
        if keyword.upper() in values:  # A repeated keyword starts the next message.
            yield place, values
            values = {}
        if not values:
            place = f"the message from line {number}"
        values[keyword.upper()] = value
    yield place, values


def csv_records(path: Path) -> Iterator[Record]:
    table = read_table(path, has_titles({title_key("MEAN_MOTION")}))
    keywords = [title.upper().replace(" ", "_") for title in table.header]
    for row in range(len(table)):
        yield f"line {table.lines[row]}", {word: table.cell(row, k) for k, word in enumerate(keywords)}


def to_elements(record: Record) -> Elements:
    place, values = record
    try:
        for keyword, allowed in _REQUIRED_KIND.items():
            if values.get(keyword) and values[keyword].upper() not in allowed:
                raise InputError(f"{keyword} is {values[keyword]!r:.40}, but SGP4 needs {allowed[0]}")
        check_ephemeris_type(values.get("EPHEMERIS_TYPE", ""))
        return Elements(
            name=values.get("OBJECT_NAME", ""),
            catalogue_number=_catalogue_number(values.get("NORAD_CAT_ID", "")),
            epoch_s=_epoch_s(_text(values, "EPOCH")),
            revolutions_per_day=_number(values, "MEAN_MOTION"),
            eccentricity=_number(values, "ECCENTRICITY"),
            inclination_deg=_number(values, "INCLINATION"),
            raan_deg=_number(values, "RA_OF_ASC_NODE"),
            perigee_argument_deg=_number(values, "ARG_OF_PERICENTER"),
            mean_anomaly_deg=_number(values, "MEAN_ANOMALY"),
            bstar=_number(values, "BSTAR"),
        )
    except InputError as error:
        raise InputError(error.cause, place=place) from None


def _text(values: Mapping[str, str], keyword: str) -> str:
    if not values.get(keyword):
        raise InputError(f"{keyword} is missing")
    return values[keyword]


def _number(values: Mapping[str, str], keyword: str) -> float:
    text = _text(values, keyword)
    try:
        # KVN may add the unit in brackets. No element reaches 1,000, so a comma is a decimal one.
        return float(text.partition("[")[0].replace(",", "."))
    except ValueError:
        raise InputError(f"{keyword} should be a number, not {text!r:.40}") from None


def _catalogue_number(text: str) -> int | None:
    if not text:
        return None
    if not (match := re.fullmatch(r"(\d{1,9})(?:[.,]0+)?", text)):
        raise InputError(f"NORAD_CAT_ID should be a whole number, not {text!r:.40}")
    return int(match[1])


def _epoch_s(text: str) -> float:
    """The standard allows a day of the year in place of month and day."""
    try:
        if ordinal := re.fullmatch(r"(\d{4})-(\d{3})(T.*)", text):
            new_year = datetime.fromisoformat(f"{ordinal[1]}-01-01{ordinal[3]}")
            moment = new_year + timedelta(int(ordinal[2]) - 1)
        else:
            moment = datetime.fromisoformat(text.upper().removesuffix("UTC").strip().replace("/", "-"))
    except (ValueError, OverflowError):
        moment = None
    # Spreadsheets may drop the seconds, and a low satellite moves 450 km in a minute.
    if moment is None or not re.search(r"[T ]\d\d:\d\d:\d\d", text.upper()) or not 1957 <= moment.year < 2200:
        raise InputError(f"EPOCH should be a time like 2026-04-27T08:40:14.575584, not {text!r:.40}")
    return to_seconds(moment) + moment.microsecond / 1e6
