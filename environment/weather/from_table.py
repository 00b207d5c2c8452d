"""Series from a weather table, wide (a column a station) or long (a row a station and time)."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, warn
from ...common.tables.reader import has_titles, is_remark, table_from_rows
from ...common.tables.table import InputTable, name_key, title_key
from ...common.tables.times import interval_s, looks_like_time
from ...common.times import HOUR_S
from ..stations.columns import Column, hemisphere_columns
from ..stations.table import LATITUDE, LONGITUDE, coordinates
from .clock import SOLAR_TIME, read_times
from .columns import cloud_columns, cloud_rows, station_column
from .metar import REPORT, read_sky_conditions
from .places import Place, place_name
from .providers import PLAIN
from .recognition import metadata, recognise
from .series import CloudSeries, file_stem
from .settings import WeatherSettings
from .time_columns import repair_swapped_titles, time_columns
from .titles import UNIT, filled_column, is_about_cloud
from .units import read_cover

MAX_SERIES = 20_000


def series_from_table(
    table: InputTable, settings: WeatherSettings, station_names: Sequence[str]
) -> list[CloudSeries]:
    """Where the stations ask for series by name, a fault in another series is only a warning."""
    places = [*station_names, *settings.series.values()]
    try:
        return _series(table, settings, places, set())
    except InputError as error:
        wanted = {name_key(settings.series.get(name, name)) for name in station_names or places}
        series = _series(table, settings, places, wanted) if wanted and error.place else []
        if not series or wanted != {name_key(one.name) for one in series}:
            raise
        warn(table.path, f"{error.place}: {error.cause}; only the series that are asked for are read")
        return series


def _series(
    table: InputTable, settings: WeatherSettings, place_names: Collection[str], only: set[str]
) -> list[CloudSeries]:
    """A title in `place_names` is a place, even if it reads like a variable. `only` has keys of names."""
    if not len(table):
        raise table.lacks("has no rows of weather under a header")
    if looks_like_time(table.header[0]) or all(re.fullmatch(r"[-+.,\d]*", title) for title in table.header):
        raise InputError("needs a row of titles above its values, such as time,London,York", table.path)
    table = _without_closing_remarks(table)
    provider, table = recognise(table), cloud_rows(table, settings)
    time_parts, template = time_columns(table, provider, settings)
    station = station_column(table, provider, settings)
    if len(time_parts) == 1:
        time_parts[0], station = repair_swapped_titles(table, time_parts[0], station)
    if only and station is not None:
        texts, which = table.distinct(station)
        table = table.select(np.array([name_key(text) in only for text in texts])[which]) or table
    named = set(map(title_key, settings.titles("cloud_column")))
    if provider.layers and named <= {*provider.layers, *REPORT}:
        titles, cover, unit = [""], read_sky_conditions(table, provider.layers)[None], "sky conditions"
    else:
        columns = cloud_columns(table, provider, settings, time_parts, station, place_names)
        columns = {k: title for k, title in columns.items() if name_key(title) in only} or columns
        titles = list(columns.values())
        if not all(table.keys[k] in provider.cloud or is_about_cloud(table.header[k]) for k in columns):
            provider = replace(provider, unit=None)  # The user has named a column that is not the provider's.
        cover, unit = read_cover(table, list(columns), provider, settings.unit, filled_column(table, UNIT))

    names, group = _groups(table, station)
    if len(names) * len(titles) > MAX_SERIES:
        raise InputError(f"has more than the limit of {MAX_SERIES:,} series", table.path)
    rows_of = np.split(np.argsort(group.astype(np.int16), kind="stable"), np.cumsum(np.bincount(group))[:-1])
    above = _places_above(table, names)
    places = _coordinates(above or table.select(np.array([rows[0] for rows in rows_of])))
    stated = metadata(table, provider, names)
    for n, own in enumerate(stated):
        names[n] = own.get("name") or names[n]
        if "lat" in own:
            places[n] = latitude_deg, longitude_deg = float(own["lat"]), float(own["lon"])
            if abs(latitude_deg) > 90 or abs(longitude_deg) > 360:
                raise InputError("the coordinates above the header are out of range", table.path)
    offsets = _offsets(above.select(group) if above else table)
    if stated[0].get("solar") and all(places):  # It is the same throughout a band of 15°.
        offsets = HOUR_S * np.rint(np.array(places)[group, 1] / 15), SOLAR_TIME
    times_s, zone = read_times(table, time_parts, template, provider, settings, group, offsets)
    lengths_s, which = table.parse(time_parts[0], interval_s)
    durations_s = np.array(lengths_s)[which]
    reading = f"{(PLAIN if provider.clock == 'often local' else provider).name}, {unit}, {zone}"

    series = []
    for name, place, rows in zip(names, places, rows_of, strict=True):
        for title, values in zip(titles, cover, strict=True):
            full_name = " ".join(filter(None, (name, title)))
            data = times_s[rows], values[rows], durations_s[rows]
            one = CloudSeries(full_name or file_stem(table.path), table.path, *data, place, bool(full_name))
            one = replace(one, reading=reading, credit=provider.credit)
            series.append(one.in_time_order(table.lines[rows], provider.corrections))
    return series


def _without_closing_remarks(table: InputTable) -> InputTable:
    end = len(table)
    while end > 1 and is_remark([table.cell(end - 1, k) for k in range(len(table.header))]):
        end -= 1
    if end < len(table):
        warn(table.path, f"{table.place(end)}: left out {table.cell(end, 0)!r:.60}, as a closing remark")
    return table.select(np.arange(end)) if end < len(table) else table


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
    latitude, longitude = filled_column(table, LATITUDE), filled_column(table, LONGITUDE)
    # OpenWeatherMap gives one name to every place that it has no name for.
    if latitude is None or longitude is None or {name.casefold() for name in names} - {"", "custom location"}:
        return names, group
    north_deg, east_deg = _north_and_east_deg(table, latitude, longitude)
    places, group = np.unique(north_deg + 1j * east_deg, return_inverse=True)
    return [place_name((p.real, p.imag)) for p in places] if len(places) > 1 else [""], group


def _north_and_east_deg(table: InputTable, latitude: int, longitude: int) -> tuple[Floats, Floats]:
    # A column called "direction" is the wind's here, and signs nothing.
    letters = [k for k in hemisphere_columns(table) if table.keys[k] not in ("", "dir", "direction")]
    return (
        coordinates(table, Column(latitude), "NS", letters),
        coordinates(table, Column(longitude), "EW", letters),
    )


def _offsets(table: InputTable) -> tuple[Floats, str] | None:
    column = table.find(["utcoffsetseconds"])
    if column is None:
        return None
    offsets_s = table.numbers(column)
    table.refuse(np.abs(offsets_s) > 15 * 3600, column, "is no offset from UTC")
    return offsets_s, "utc_offset_seconds"


def _coordinates(about: InputTable) -> list[Place | None]:
    """From a table with a row for each station."""
    latitude, longitude = filled_column(about, LATITUDE), filled_column(about, LONGITUDE)
    if latitude is None or longitude is None:
        return [None] * len(about)
    north_deg, east_deg = _north_and_east_deg(about, latitude, longitude)
    about.refuse(np.abs(north_deg) > 90, latitude, "is no latitude")
    about.refuse(np.abs(east_deg) > 360, longitude, "is no longitude")
    return list(zip(north_deg.tolist(), east_deg.tolist(), strict=True))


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
