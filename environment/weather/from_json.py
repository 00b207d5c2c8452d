"""Weather in JSON, laid out as the table that the same provider would export."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from ...common.errors import InputError, warn
from ...common.tables.reader import MAX_COLUMNS, table_from_rows
from ...common.tables.table import InputTable, title_key
from ...common.tables.times import looks_like_time
from .titles import is_time, is_total_cloud, spaced

Record = dict[str, Any]
Keys = tuple[str, ...]
"""The way to a block of records."""

_PLACE_TITLES = {
    **dict.fromkeys(("city_name", "location_name"), "city_name"),
    **dict.fromkeys(("lat", "latitude", "city_coord_lat", "location_lat"), "lat"),
    **dict.fromkeys(("lon", "longitude", "city_coord_lon", "location_lon"), "lon"),
    **dict.fromkeys(("timezone", "time_zone", "tz", "utc_offset", "location_tz_id"), "timezone"),
}
_LOCATION = ("latitude", "longitude", "utc_offset_seconds")
_ABOUT = re.compile(r"(?i)zone|offset|time_standard|title|(variable|parameter)(_name)?$|^units?$")
_WRAPPERS = ("value", "values", "data")
_OPEN_METEO_BLOCKS = ("hourly", "minutely_15", "daily")
_LABEL = re.compile(r"(?i)(time_?)?step|interval|resolution|model|(station|location)?_?name|station")
"""Keys whose values tell the blocks of one list apart."""
_STEPS = (r"\b(hour(s|ly)?|(pt)?1 ?h)\b", r"minute|\b(pt)?\d+m\b", r"\b(days?|daily|p?1d|current(ly)?)\b")


def table_from_json(document: Any, path: Path, named: Sequence[str]) -> InputTable:
    """`named` are the titles of cloud that the user has asked for."""
    if isinstance(document, dict) and document.get("error"):
        raise InputError(f"holds an error reply, not weather: {document.get('reason')!r:.200}", path)
    records = document if isinstance(document, list) else [document]
    if not records or not all(isinstance(record, dict) for record in records):
        raise InputError("should hold a list of weather records", path)
    blocks: dict[Keys, list[Record]] = {
        (block,): [records[0][block]]
        for block in _OPEN_METEO_BLOCKS
        if all(_is_open_meteo(record, block) for record in records)
    }
    if blocks:
        return _from_open_meteo(records, _best_blocks(blocks, path, named)[0][0], path, named)
    above = []
    if isinstance(document, dict):
        records = _inner_records(document, path, named)
        # What the reply says of itself may give a zone, a unit or the variable, as lines above a header do.
        texts = ((key, _text(value)) for key, value in _flatten(document).items() if _ABOUT.search(key))
        above = [list(pair) for pair in islice(texts, 100)]
    flat = [_flatten(record) for record in records]
    header = list(dict.fromkeys(key for record in flat for key in record))
    if not 0 < len(header) <= MAX_COLUMNS // 10:
        raise InputError(f"its records should have 1 to {MAX_COLUMNS // 10:,} fields", path)
    rows = [[_text(record.get(key)) for key in header] for record in flat]
    return table_from_rows(path, [*above, header, *rows], len(above), "record", first=-len(above))


def _is_open_meteo(reply: Record, block: str) -> bool:
    return "utc_offset_seconds" in reply and isinstance(reply.get(block), dict) and "time" in reply[block]


def _best_blocks(blocks: dict[Keys, list[Record]], path: Path, named: Sequence[str]) -> list[Keys]:
    """Those with cloud. Of several steps, hours come first, then minutes, and days last."""

    def cloud(keys: Keys) -> tuple[bool, ...]:
        first = blocks[keys][0] | _flatten(blocks[keys][0])
        if not any(_is_wanted(title, named) for title in first):
            return ()
        is_dated = any(is_time(title_key(k)) or looks_like_time(str(v)[:60]) for k, v in first.items())
        is_named = any(title_key(title) in map(title_key, named) for title in first)
        return is_dated, is_named, any(map(is_total_cloud, first))

    def step(keys: Keys) -> float:
        words = spaced(" ".join(keys)).replace("_", " ").lower()
        return next((rank for rank, pattern in enumerate(_STEPS) if re.search(pattern, words)), 1.5)

    ranks = {keys: cloud(keys) for keys in blocks}
    most = max(ranks.values())
    if not most:
        return [max(blocks, key=lambda keys: len(blocks[keys]))]
    cloudy = [keys for keys, rank in ranks.items() if rank == most]
    least = min(map(step, cloudy))
    best = [keys for keys in cloudy if step(keys) == least]
    if others := [".".join(keys) for keys in cloudy if step(keys) != least]:
        warn(path, f"read the cloud in {'.'.join(best[0])!r:.80}, and left out {', '.join(others):.200}")
    return best


def _from_open_meteo(locations: list[Record], block: str, path: Path, named: Sequence[str]) -> InputTable:
    """An array for each variable, and an object for each location."""
    variables = [key for key in locations[0][block] if key == "time" or _is_wanted(key, named)]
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


def _inner_records(document: Record, path: Path, named: Sequence[str]) -> list[Record]:
    """Each has the place that the reply is about. Blocks that are equally good become a series each."""
    lists: dict[Keys, list[Record]] = {}
    _collect_lists(document, (), lists)
    if not lists:
        raise InputError(f"holds no weather records; its keys are: {', '.join(document):.300}", path)
    best = _best_blocks(lists, path, named)
    records = lists[best[0]]
    if len(best) > 1:
        shared = set(best[0]).intersection(*best)
        names = {keys: " ".join(key for key in keys if key not in shared) or keys[-1] for keys in best}
        records = [{"series": names[keys]} | record for keys in best for record in lists[keys]]
    place = {_PLACE_TITLES[key]: value for key, value in _flatten(document).items() if key in _PLACE_TITLES}
    match document:  # GeoJSON
        case {"geometry": {"coordinates": [int() | float() | str() as longitude, latitude, *_]}}:
            place |= {"lat": latitude, "lon": longitude}
    return [place | record for record in records]


def _collect_lists(record: Record, keys: Keys, lists: dict[Keys, list[Record]]) -> None:
    """Lists under the same keys are joined, such as the hours of each day, unless a label parts them."""
    if records := _transposed(record):
        lists.setdefault(keys, []).extend(records)
        return
    for key, value in record.items():
        if isinstance(value, dict):
            _collect_lists(value, (*keys, key), lists)
        elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            # A bare `value` is of the variable that its list is named after.
            name = next((own for own in (key, *keys[::-1]) if own not in _WRAPPERS), "value")
            renamed = ({name if k == "value" else k: v for k, v in item.items()} for item in value)
            lists.setdefault((*keys, key), []).extend(renamed)
            for item in value:
                labels = (v for k, v in item.items() if isinstance(v, str) and _LABEL.fullmatch(k))
                _collect_lists(item, (*keys, key, *labels), lists)


def _transposed(record: Record) -> list[Record]:
    """Records from an object with a list for each variable, or a mapping from times or row numbers."""
    columns = {
        key: dict(enumerate(value)) if isinstance(value, list) else value
        for key, value in record.items()
        if value and isinstance(value, list | dict)
    }
    first = next(iter(columns.values()), {})
    index = str(next(iter(first), ""))
    is_dated = looks_like_time(index) or (len(index) == 8 and index.isdigit())
    if not (is_dated or (index == "0" and len(columns) > 1)):
        return []
    if any(own.keys() != first.keys() for own in columns.values()) or any(
        isinstance(cell, list | dict) for cell in first.values()
    ):
        return []
    return [
        ({"time": row} if is_dated else {}) | {key: own[row] for key, own in columns.items()} for row in first
    ]


def _is_wanted(key: str, named: Sequence[str]) -> bool:
    return "cloud" in key.lower() or is_total_cloud(key) or title_key(key) in map(title_key, named)


def _flatten(record: Record, prefix: str = "") -> Record:
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flatten(value, prefix if key == "values" else f"{prefix}{key}_")
        elif not isinstance(value, list):
            flat[prefix + key] = value
    return flat


def _text(value: object) -> str:
    return "" if value is None else str(value)
