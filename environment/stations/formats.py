"""Files of stations: tell the format from the content, and turn each into a table with titles."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from ...common.binary import OLD_EXCEL_START, ZIP_START, read_bytes, unzip
from ...common.errors import InputError, in_file
from ...common.tables.reader import Row, parse_table, table_from_rows
from ...common.tables.table import InputTable, name_key
from ...common.text import decode, parse_json
from ...common.xml_text import parse_xml
from ...formulation.limits import MAX_STATIONS
from .columns import WGS84_NAMES, field_of, may_change_meaning

Record = dict[str, str]
"""One station's cells, by title."""

_HEIGHT = "point height"
_POINT = ("point longitude", "point latitude", _HEIGHT)
"""GeoJSON and KML both put the longitude first, and give the height in metres."""
_GROUPS = ("location", "position", "coordinates", "coords", "geo", "properties")
"""Objects in a JSON record whose keys count as the record's own."""
_MOST_TITLES = 1_000


def read_station_table(path: Path) -> InputTable:
    raw = read_bytes(path)
    with in_file(path):
        if raw.startswith(ZIP_START) and (kml := _kml_in_kmz(raw, path)):
            raw = kml
        if raw.startswith((ZIP_START, OLD_EXCEL_START)):
            return parse_table(raw, path, _is_header)
        text = decode(raw, path)
        if re.match(r"\s*<[?!\w]", text):
            return _table(path, list(_placemarks(parse_xml(text))), "placemark")
        if re.match(r'\s*(//.*\s*)*+(\{|\[\s*[{\[\]"]|\[\s*$)', text):
            return _table(path, *_json_records(parse_json(text, path)))
        return parse_table(text, path, _is_header)


def _is_header(row: Row, _: Sequence[Row]) -> bool:
    candidates = (field_of(cell) for cell in row if len(cell) < 80 and re.search("(?i)lat|lon|lng", cell))
    return {"latitude_deg", "longitude_deg"} <= {found[0] for found in candidates if found}


def _table(path: Path, records: list[Record], row_word: str) -> InputTable:
    titles = list(dict.fromkeys(title for record in records for title in record))
    if not titles:
        raise InputError("holds no stations")
    if len(records) > MAX_STATIONS or len(titles) > _MOST_TITLES:
        raise InputError(f"may have at most {MAX_STATIONS:,} stations and {_MOST_TITLES:,} different keys")
    rows = [[record.get(title, "") for title in titles] for record in records]
    return table_from_rows(path, [titles, *rows], 0, row_word, 0)


def _point(coordinates: Sequence[str], properties: Record, name: str, place: str) -> Record:
    if len(coordinates) not in (2, 3):
        raise InputError("its coordinates should be longitude, latitude and perhaps height", place=place)
    point = dict(zip(_POINT, coordinates, strict=False))
    if re.fullmatch(r"-?0(\.0*)?", point.get(_HEIGHT, "")):  # Map programs write 0 where they know none.
        del point[_HEIGHT]
    others = {title: text for title, text in properties.items() if not (name and name_key(title) == "name")}
    return ({"name": name} if name else {}) | others | point


def _json_records(document: Any) -> tuple[list[Record], str]:
    """The records, and the word for one in messages."""
    if isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature"):
        return list(_features(document)), "feature"
    shared: Record = {}
    if isinstance(document, dict):
        lists = [key for key, v in document.items() if isinstance(v, list) and v and isinstance(v[0], dict)]
        if document and all(isinstance(value, dict) for value in document.values()):
            document = [{"name": name} | value for name, value in document.items()]
        elif len(lists) == 1 and not {"lat", "latitude", "latitude_deg"} & document.keys():
            # What stands beside the list, such as a datum or a mask, holds for all its records.
            beside = _cells({key: value for key, value in document.items() if key != lists[0]})
            shared = {title: text for title, text in beside.items() if may_change_meaning(title)}
            document = document[lists[0]]
        else:
            document = [document]
    for n, entry in enumerate(document, 1):
        if not isinstance(entry, dict):
            raise InputError("should be an object with a name, latitude and longitude", place=f"entry {n}")
    if document and all(entry.get("type") == "Feature" for entry in document):
        return list(_features(shared | {"features": document})), "feature"
    return [shared | _cells(entry) for entry in document], "entry"


def _features(document: dict[str, Any]) -> Iterator[Record]:
    if crs := document.get("crs"):  # GeoJSON had this member until RFC 7946 fixed the datum.
        name = _cells(crs).get("name", "") if isinstance(crs, dict) else str(crs)
        if not WGS84_NAMES.fullmatch(name_key(name)):
            raise InputError(f"{name or crs!r:.80} is not WGS-84; convert the coordinates to it", place="crs")
    features = [document] if document.get("type") == "Feature" else document.get("features")
    for n, feature in enumerate(features if isinstance(features, list) else [], 1):
        match feature:
            case {
                "geometry": {"type": "Point", "coordinates": list(point)}
                | {"type": "MultiPoint", "coordinates": [list(point)]}
            }:
                properties = _cells(own) if isinstance(own := feature.get("properties"), dict) else {}
                identity = {"id": _text(feature["id"])} if "id" in feature else {}
                if any(name_key(title) == "id" for title in properties):
                    identity = {}
                yield _point(list(map(_text, point)), identity | properties, "", f"feature {n}")
            case _:
                raise InputError("its geometry should be a Point", place=f"feature {n}")


def _cells(entry: dict[str, Any], prefix: str = "") -> Record:
    cells: Record = {}
    for key, value in entry.items():
        if isinstance(value, dict):
            inner = _cells(value, prefix if key.lower() in _GROUPS else f"{prefix}{key} ")
        else:
            inner = {prefix + key: _text(value)}
        for title, text in inner.items():
            if cells.setdefault(title, text) != text and may_change_meaning(title):
                raise InputError(f"a record has two values for {title!r:.40}")
    return cells


def _text(value: object) -> str:
    if value is None or value == []:
        return ""
    return value if isinstance(value, str) else _unambiguous(json.dumps(value))


def _unambiguous(number: str) -> str:
    """These formats always have decimal points, so keep the table from taking 1.840 for thousands."""
    return re.sub(r"^([-+]?\d+\.\d{3})$", r"\g<1>0", number)


def _kml_in_kmz(raw: bytes, path: Path) -> bytes | None:
    """None for a zip archive without KML, such as a workbook."""
    found = [own for name, own in unzip(raw, path).items() if re.search(r"(?i)(^|/)[^./][^/]*\.kml$", name)]
    if len(found) > 1:
        raise InputError(f"holds {len(found)} KML files; unpack it, and give the one with the stations")
    return found[0] if found else None


def _placemarks(root: Element) -> Iterator[Record]:
    if root.find(".//Placemark") is None:
        raise InputError("is XML, but not KML with a Placemark for each station")
    for n, placemark in enumerate(root.iter("Placemark"), 1):
        place, points = f"placemark {n}", placemark.findall(".//Point")
        if len(points) != 1:
            raise InputError("should hold exactly one Point", place=place)
        properties = {d.get("name", ""): d.findtext("value", "") for d in placemark.iter("Data")}
        properties |= {d.get("name", ""): d.text or "" for d in placemark.iter("SimpleData")}
        numbers = [_unambiguous(text.strip()) for text in points[0].findtext("coordinates", "").split(",")]
        if any(len(text.split()) > 1 for text in numbers):
            raise InputError("its coordinates should be one point, as in 11.43,47.21,1840", place=place)
        record = _point(numbers, properties, placemark.findtext("name", "").strip(), place)
        mode = points[0].findtext("altitudeMode", "").strip()
        if mode.startswith("relative") and _HEIGHT in record:
            cause = (
                f"its altitudeMode is {mode!r:.40}, so its height above sea level is unknown; use absolute"
            )
            raise InputError(cause, place=place)
        yield record
