"""Which columns of a weather table hold the station and the cloud."""

import re
from collections.abc import Collection

import numpy as np

from ...common.errors import InputError, warn
from ...common.tables.numbers import MISSING
from ...common.tables.table import InputTable, name_key, title_key
from ...common.tables.zones import is_zone_title
from ..stations.columns import hemisphere_columns
from ..stations.table import LATITUDE, LONGITUDE
from . import titles
from .providers import PLAIN, Provider
from .recognition import lines_above
from .settings import WeatherSettings
from .titles import NAMING_ADVICE, filled_column, named_column

_NEUTRAL = ("value", "values", "val", "amount", "observation", "obs", "data", "wert")


def station_column(table: InputTable, provider: Provider, settings: WeatherSettings) -> int | None:
    if settings.place_column is not None:
        return named_column(table, settings.place_column, "place_column")
    station = filled_column(table, provider.station or titles.STATION)
    return None if station in _named_cloud(table, settings) else station


def _named_cloud(table: InputTable, settings: WeatherSettings) -> list[int]:
    """The columns in `cloud_column`. A name that picks rows, in `cloud_rows`, is no column."""
    variable = filled_column(table, titles.VARIABLE)
    rows = [] if variable is None else table.distinct(variable)[0]
    return [named_column(table, t, "cloud_column") for t in settings.titles("cloud_column") if t not in rows]


def cloud_rows(table: InputTable, settings: WeatherSettings) -> InputTable:
    """Of a table with a row for each variable, the rows of total cloud cover, or of the variable named."""
    column = filled_column(table, titles.VARIABLE)
    if column is None:
        return table
    names, which = table.distinct(column)
    is_cloud = np.array([name in settings.titles("cloud_column") for name in names])
    if not is_cloud.any():
        is_cloud = np.array([bool(name) and titles.is_total_cloud(name) for name in names])
    if not is_cloud.any():
        cause = f"names no total cloud cover, but only {', '.join(names):.300}; name one in `cloud_column`"
        raise InputError(cause, table.path, f"column {table.header[column]!r}")
    return table.select(is_cloud[which])


def cloud_columns(
    table: InputTable,
    provider: Provider,
    settings: WeatherSettings,
    times: list[int],
    station: int | None,
    place_names: Collection[str],
) -> dict[int, str]:
    """The columns of total cloud cover, each with the series that its title names, if any."""
    if named := _named_cloud(table, settings):
        return {k: titles.without_unit(table.header[k]) if len(named) > 1 else "" for k in named}
    if (column := table.find(provider.cloud)) is not None:
        return {column: ""}
    if filled_column(table, titles.VARIABLE) is not None and (column := table.find(_NEUTRAL)) is not None:
        return {column: ""}
    not_values = (
        *LATITUDE,
        *LONGITUDE,
        *titles.VARIABLE,
        *titles.UNIT,
        *titles.STATION * (station is not None),
    )
    taken = {*times, station, *table.zone_columns(), *hemisphere_columns(table)}
    rest = {
        k: title
        for k, (title, key) in enumerate(zip(table.header, table.keys, strict=True))
        if title and k not in taken
        if not (key in not_values or titles.is_time(key) or is_zone_title(key))
    }
    totals = [k for k, title in rest.items() if titles.is_total_cloud(title)]
    if len(totals) > 1:
        raise table.lacks("has several columns of total cloud cover; name one in `cloud_column`")
    names = {totals[0]: ""} if totals else _place_columns(table, provider, rest, station, place_names)
    if not names:
        raise table.lacks(f"has no column of total cloud cover; {NAMING_ADVICE}, and perhaps `unit`")
    if len(set(names.values())) < len(names):
        twice = next(name for name in names.values() if list(names.values()).count(name) > 1)
        raise InputError(f"has two columns called {twice!r}; rename one", table.path)
    return names


def _place_columns(
    table: InputTable, provider: Provider, rest: dict[int, str], station: int | None, known: Collection[str]
) -> dict[int, str]:
    """The columns among `rest` that are titled by a place, or else the one value column of a long table."""
    named = {k: place for k, title in rest.items() if (place := titles.place_of_cloud(title))}
    known_keys = set(map(name_key, known))
    doubtful = {k for k, title in rest.items() if name_key(named.get(k) or title) not in known_keys}
    has_others = provider is not PLAIN or not titles.are_places([rest[k] for k in doubtful])
    # A single such title among plain ones is more likely a town, such as St Cloud.
    if has_others or len(named) > 1 or len(named) == len(rest):
        return {k: p for k, p in named.items() if k not in doubtful or not titles.is_other_cloud(rest[k])}
    # No title says what the values are, so the lines above them may.
    above = lines_above(table)
    other = next(filter(titles.names_other_variable, above), None)
    if other is not None and not any(map(titles.is_about_cloud, above)):
        raise table.lacks(f"has no column of total cloud cover, going by {other!r:.80}; {NAMING_ADVICE}")
    names = {k: titles.without_unit(title) for k, title in rest.items() if not _is_remarks(table, k)}
    if station is None:
        # Beside a title that speaks of cloud, the others are other variables, in whatever language.
        is_variables = len(names) > 1 and any(titles.has_cloud_word(rest[k]) for k in doubtful & set(names))
        return {} if is_variables else names
    is_cloud = all(title_key(title) in _NEUTRAL or titles.is_about_cloud(title) for title in names.values())
    return dict.fromkeys(names, "") if is_cloud and len(names) == 1 else {}


def _is_remarks(table: InputTable, column: int) -> bool:
    """Whether a column holds only words. One number makes it a series, so that its faults get reported."""
    if re.match(r"[\d.]", table.cell(0, column)):
        return False
    texts = [text for text in table.distinct(column)[0] if text.casefold() not in MISSING]
    if not texts or any(re.match(r"[-+]?[\d.,]", text) for text in texts):
        return False
    warn(table.path, f"ignored the column {table.header[column]!r}, which holds no numbers")
    return True
