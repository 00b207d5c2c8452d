"""Elements in keyword records: Orbit Mean-Elements Messages (CCSDS OMM), and TLEs stored as values."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ...common.errors import InputError
from ...common.tables.reader import Row, read_table
from ...common.tables.table import title_key
from ...common.tables.times import infer_date_order, parse_moment
from ...common.text import read_json
from ...common.times import to_seconds
from ...common.xml_text import parse_xml
from ..scenario.horizon import YEARS
from . import ccsds, tle
from .catalogue import Entry, attempt
from .elements import Elements, check_ephemeris_type

Record = tuple[str, Mapping[str, str]]
"""The place in the file, and the values by upper-case keyword."""

_NAME = re.compile(r"(OBJECT|SAT(ELLITE)?)?_?NAME|SATELLITE|(TLE)?_?(LINE)?_?0")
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
        if re.fullmatch(r"\[.*\]", line):  # The heading of a section, as in Gpredict's files.
            continue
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
    table = read_table(path, _is_header)
    keywords = [title.upper().replace(" ", "_") for title in table.header]
    for row in range(len(table)):
        yield f"line {table.lines[row]}", {word: table.cell(row, k) for k, word in enumerate(keywords)}


def _is_header(row: Row, below: Sequence[Row]) -> bool:
    has_lines = any(tle.LINE_START.match(cell) for under in below[:1] for cell in under)
    return "meanmotion" in map(title_key, row) or (has_lines and not any(map(tle.is_element_line, row)))


def entry(record: Record) -> Entry[Elements]:
    place, values = record
    name = next((text.removeprefix("0 ") for key, text in values.items() if _NAME.fullmatch(key)), "")
    lines = sorted(
        line for text in values.values() for line in text.splitlines() if tle.is_element_line(line)
    )
    if "MEAN_MOTION" not in values and len(lines) in (1, 2):
        return tle.entry(name, [(place, line) for line in lines])
    number = attempt(place, _catalogue_number, values.get("NORAD_CAT_ID", ""))
    name = values.get("OBJECT_NAME", name)
    return Entry(
        name, str(number) if isinstance(number, int) else "", attempt(place, _elements, name, values)
    )


def _elements(name: str, values: Mapping[str, str]) -> Elements:
    for keyword, allowed in _REQUIRED_KIND.items():
        if values.get(keyword) and values[keyword].upper() not in allowed:
            raise InputError(f"{keyword} is {values[keyword]!r:.40}, but SGP4 needs {allowed[0]}")
    check_ephemeris_type(values.get("EPHEMERIS_TYPE", ""))
    return Elements(
        name=name,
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


def _number(values: Mapping[str, str], keyword: str, unit: str = "deg") -> float:
    return ccsds.number(ccsds.required(values, keyword), keyword, unit)


def _catalogue_number(text: str) -> int | None:
    number = tle.catalogue_number(re.sub(r"[.,]0{1,2}$|[ ,.'’](?=\d{3}\b)", "", text))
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
