"""Weather in JSON, laid out as the table that the same provider would export."""

from pathlib import Path
from typing import Any

from ...common.errors import InputError
from ...common.tables.reader import MAX_COLUMNS, table_from_rows
from ...common.tables.table import InputTable

_LOCATION = ("latitude", "longitude", "utc_offset_seconds")
_OPEN_METEO_BLOCKS = ("hourly", "minutely_15", "daily")


def table_from_json(document: Any, path: Path) -> InputTable:
    if isinstance(document, dict) and document.get("error"):
        raise InputError(f"holds an error reply, not weather: {document.get('reason')!r:.200}", path)
    records = document if isinstance(document, list) else [document]
    if not records or not all(isinstance(record, dict) for record in records):
        raise InputError("should hold a list of weather records", path)
    for block in _OPEN_METEO_BLOCKS:
        if all(isinstance(record.get(block), dict) for record in records):
            return _from_open_meteo(records, block, path)
    if isinstance(document, dict):
        records = _inner_records(document, path)
    flat = [_flatten(record) for record in records]
    header = list(dict.fromkeys(key for record in flat for key in record))
    if not 0 < len(header) <= MAX_COLUMNS // 10:
        raise InputError(f"its records should have 1 to {MAX_COLUMNS // 10:,} fields", path)
    rows = [[_text(record.get(key)) for key in header] for record in flat]
    return table_from_rows(path, [header, *rows], 0, "record", first=0)


def _from_open_meteo(locations: list[dict[str, Any]], block: str, path: Path) -> InputTable:
    """An array for each variable, and an object for each location."""
    variables = [key for key in locations[0][block] if key == "time" or "cloud" in key]
    variables = variables if len(variables) > 1 else list(locations[0][block])
    above = [["location_id", *_LOCATION]]
    rows = []
    for n, location in enumerate(locations):
        name = str(n) if len(locations) > 1 else ""
        above.append([name, *(_text(location.get(key)) for key in _LOCATION)])
        columns = [location[block].get(key) for key in variables]
        if not all(isinstance(column, list) and len(column) == len(columns[0]) for column in columns):
            raise InputError("its variables should be lists of one length", path, block)
        rows += [[name, *map(_text, values)] for values in zip(*columns, strict=True)]
    header = ["location_id", *variables]
    return table_from_rows(path, [*above, header, *rows], len(above), "record", first=-len(above))


def _inner_records(document: dict[str, Any], path: Path) -> list[dict[str, Any]]:
    """The list in a reply such as OpenWeatherMap's, each record with the place that the reply is about."""
    inner = next((document[key] for key in ("list", "hourly", "data") if key in document), None)
    if not isinstance(inner, list) or not all(isinstance(record, dict) for record in inner):
        raise InputError(f"holds no weather records; its keys are: {', '.join(document):.300}", path)
    about = _flatten({key: value for key, value in document.items() if key in ("city", "lat", "lon")})
    titles = {"city_coord_lat": "lat", "city_coord_lon": "lon"} | {k: k for k in ("city_name", "lat", "lon")}
    place = {titles[key]: value for key, value in about.items() if key in titles}
    return [place | record for record in inner]


def _flatten(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flatten(value, f"{prefix}{key}_")
        elif not isinstance(value, list):
            flat[prefix + key] = value
    return flat


def _text(value: object) -> str:
    return "" if value is None else str(value)
