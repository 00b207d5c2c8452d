"""Series from a weather table, wide (a column a station) or long (a row a station and time)."""

import unicodedata
from dataclasses import replace

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError
from ...common.tables.reader import has_titles, table_from_rows
from ...common.tables.table import InputTable, title_key
from ...common.tables.times import looks_like_time
from ..stations.table import LATITUDE, LONGITUDE, degrees
from .clock import read_times
from .columns import cloud_columns, repair_swapped_titles, station_column, time_column
from .places import Place, place_name
from .providers import Provider, has_local_times, recognise, search
from .series import CloudSeries, file_stem
from .settings import WeatherSettings
from .units import read_cover, read_layers

MAX_SERIES = 20_000


def series_from_table(table: InputTable, settings: WeatherSettings) -> list[CloudSeries]:
    if not len(table):
        raise table.lacks("has no rows of weather under a header")
    if looks_like_time(table.header[0]):
        raise InputError("needs a row of titles above its values, such as time,London,York", table.path)
    provider = recognise(table)
    table, time, local = time_column(table)
    time, station = repair_swapped_titles(table, time, station_column(table, provider))
    if provider.layers:
        layers = [k for k, key in enumerate(table.keys) if key in provider.layers]
        titles, cover, unit = [""], read_layers(table, layers)[None], "sky conditions"
    else:
        columns = cloud_columns(table, provider, time, station)
        titles = list(columns.values())
        cover, unit = read_cover(table, list(columns), provider, settings.unit)

    names, group = _groups(table, station)
    if len(names) * len(titles) > MAX_SERIES:
        raise InputError(f"has more than the limit of {MAX_SERIES:,} series", table.path)
    rows_of = np.split(np.argsort(group.astype(np.int16), kind="stable"), np.cumsum(np.bincount(group))[:-1])
    places, offsets_s = _locate(table, provider, names, np.array([rows[0] for rows in rows_of]))
    local = local or has_local_times(table, provider)
    times_s, zone = read_times(table, time, settings, group, offsets_s, local)
    if len(names) == 1 and (stated := search(provider.name_pattern, table)):
        names = [stated[1]]

    series = []
    for name, place, rows in zip(names, places, rows_of, strict=True):
        for title, values in zip(titles, cover, strict=True):
            full_name = " ".join(filter(None, (name, title)))
            one = CloudSeries(full_name, table.path, times_s[rows], values[rows], place)
            one = replace(one, reading=f"{provider.name}, {unit}, {zone}", credit=provider.credit)
            if not full_name:
                one = replace(one, name=file_stem(table.path), named=False)
            series.append(one.in_time_order(table.lines[rows], provider.corrections))
    return series


def _groups(table: InputTable, station: int | None) -> tuple[list[str], Ints]:
    """The stations' names, and to which of them each row belongs. Nameless ones go by coordinates."""
    names, group = [""], np.zeros(len(table), dtype=np.int64)
    if station is not None:
        texts, which = table.distinct(station)
        if any(texts):
            table.refuse(table.codes[:, station] == 0, station, "should name a station")
        keys = [unicodedata.normalize("NFKC", text).casefold().rstrip(".") for text in texts]
        spelling: dict[str, int] = {}
        numbers = np.array([spelling.setdefault(key, len(spelling)) for key in keys])
        names, group = [texts[k] for k in np.unique(numbers, return_index=True)[1]], numbers[which]
    latitude, longitude = table.find(LATITUDE), table.find(LONGITUDE)
    # OpenWeatherMap gives one name to every place that it has no name for.
    if latitude is None or longitude is None or {name.casefold() for name in names} - {"", "custom location"}:
        return names, group
    north_east = degrees(table, latitude, "NS") + 1j * degrees(table, longitude, "EW")
    places, group = np.unique(north_east, return_inverse=True)
    return [place_name((p.real, p.imag)) for p in places] if len(places) > 1 else [""], group


def _locate(
    table: InputTable, provider: Provider, names: list[str], first_rows: Ints
) -> tuple[list[Place | None], Floats | None]:
    """Each station's coordinates, and offset from UTC, from its first row or from above the header."""
    if stated := search(provider.place_pattern, table):
        latitude_deg, longitude_deg = (float(number.replace(",", ".")) for number in stated.groups())
        return [(latitude_deg, longitude_deg)] * len(names), None
    about = _places_above(table, names) or table.select(first_rows)
    offset = about.find(["utcoffsetseconds"])
    offsets_s = None if offset is None else about.numbers(offset)
    if offset is not None:
        about.refuse(np.abs(about.numbers(offset)) > 15 * 3600, offset, "is no offset from UTC")
    latitude, longitude = about.find(LATITUDE), about.find(LONGITUDE)
    if latitude is None or longitude is None:
        return [None] * len(names), offsets_s
    north_deg, east_deg = degrees(about, latitude, "NS"), degrees(about, longitude, "EW")
    about.refuse(np.abs(north_deg) > 90, latitude, "is no latitude")
    about.refuse(np.abs(east_deg) > 360, longitude, "is no longitude")
    return list(zip(north_deg.tolist(), east_deg.tolist(), strict=True)), offsets_s


def _places_above(table: InputTable, names: list[str]) -> InputTable | None:
    """Open-Meteo's small table of locations, with a row for each of `names`."""
    is_header = has_titles(LATITUDE, LONGITUDE, ["utcoffsetseconds"])
    at = next((k for k, row in enumerate(table.preamble) if is_header(row, ())), None)
    if at is None:
        if any(title_key(cell) == "utcoffsetseconds" for row in table.preamble for cell in row):
            raise InputError("the table of locations above the header is damaged", table.path)
        return None
    about = table_from_rows(table.path, table.preamble, at, table.row_word).without_repeats()
    column = about.find(["locationid"])
    ids = [""] * len(about) if column is None else about.texts(column)
    if len(names) == len(ids) == 1:
        return about
    if unknown := [name for name in names if name not in ids]:
        raise InputError(f"location {unknown[0]!r} is not in the table of locations", table.path)
    return about.select(np.array([ids.index(name) for name in names]))
