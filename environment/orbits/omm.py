"""Orbit Mean-Elements Messages (CCSDS OMM). Each of the four formats is first read as keyword records."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from ...common.errors import InputError
from ...common.tables.reader import has_titles, read_table
from ...common.tables.table import title_key
from ...common.tables.times import infer_date_order, parse_moment
from ...common.text import read_json
from ...common.times import to_seconds
from ..horizon import YEARS
from ..xml_text import parse_xml
from . import ccsds
from .elements import Elements, check_ephemeris_type
from .tle import catalogue_number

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
    for number, segment in enumerate(parse_xml(text).iterfind(".//segment"), 1):
        yield f"segment {number}", ccsds.xml_keywords(segment)


def kvn_records(text: str) -> Iterator[Record]:
    place, values = "", dict[str, str]()
    for number, line in ccsds.kvn_lines(text):
        keyword, equals, value = (part.strip() for part in line.partition("="))
        if not equals:
            raise InputError(f"should be KEYWORD = value, not {line!r:.40}", place=f"line {number}")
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
            epoch_s=_epoch_s(ccsds.required(values, "EPOCH")),
            revolutions_per_day=_number(values, "MEAN_MOTION", "rev/day"),
            eccentricity=_number(values, "ECCENTRICITY", ""),
            inclination_deg=_number(values, "INCLINATION"),
            raan_deg=_number(values, "RA_OF_ASC_NODE"),
            perigee_argument_deg=_number(values, "ARG_OF_PERICENTER"),
            mean_anomaly_deg=_number(values, "MEAN_ANOMALY"),
            bstar=_number(values, "BSTAR", "1/ER"),
        )
    except InputError as error:
        raise InputError(error.cause, place=place) from None


def _number(values: Mapping[str, str], keyword: str, unit: str = "deg") -> float:
    return ccsds.number(ccsds.required(values, keyword), keyword, unit)


def _catalogue_number(text: str) -> int | None:
    number = catalogue_number(re.sub(r"[.,]0{1,2}$|[ ,.'’](?=\d{3}\b)", "", text))
    if text and number is None:
        raise InputError(f"NORAD_CAT_ID should be a whole number, not {text!r:.40}")
    return number


def _epoch_s(text: str) -> float:
    if epoch := ccsds.epoch(text):
        return sum(epoch)
    # Spreadsheets respell times. They may drop the seconds, and a low satellite moves 450 km in a minute.
    moment = parse_moment(text, infer_date_order([text])) if re.search(r"[T ]\d\d?:\d\d:\d\d", text) else None
    if moment is None or moment.year not in YEARS:
        raise InputError(f"EPOCH should be a time like 2026-04-27T08:40:14.575584, not {text!r:.40}")
    return to_seconds(moment) + moment.microsecond / 1e6
