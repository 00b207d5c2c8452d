"""Weather files of any kind, as series."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from glob import escape, glob
from pathlib import Path

import numpy as np

from ...common.binary import ZIP_START, read_bytes
from ...common.errors import InputError, warn
from ...common.tables.reader import Row, has_titles, read_table, table_from_text
from ...common.tables.table import title_key
from ...common.tables.times import looks_like_time
from ...common.text import read_json, read_text
from ...common.times import DAY_S
from ..stations.site import Site
from .from_json import table_from_json
from .from_netcdf import NETCDF_STARTS, netcdf_contents, series_from_netcdf
from .from_table import series_from_table
from .places import distance_km
from .recognition import implied_titles, is_provider_header
from .series import CloudSeries, file_stem
from .settings import WeatherSettings
from .time_columns import is_header

SAME_PLACE_KM = 1.0


def read_series(settings: WeatherSettings, sites: Sequence[Site] = ()) -> list[CloudSeries]:
    """All the series in the settings' files. Of a grid, only the points nearest to any `sites` are read."""
    series = []
    for path in dict.fromkeys(path for pattern in settings.files for path in expand_pattern(pattern)):
        own = _read_file(path, settings, sites)
        if any(one.step_s >= DAY_S for one in own):
            warn(path, "holds daily values, so each pass gets its day's mean and clear spells are lost")
        series += [replace(own[0], file_names=(file_stem(path),))] if len(own) == 1 else own
    return _join(series)


def expand_pattern(pattern: Path) -> list[Path]:
    """The files that a name stands for, where * matches anything."""
    if "*" not in str(pattern):
        return [pattern]
    paths = sorted(glob(escape(str(pattern)).replace("[*]", "*")))  # noqa: PTH207 (Path.glob is relative only)
    if not paths:
        raise InputError("no file matches this pattern", pattern)
    return [Path(path) for path in paths]


def _read_file(path: Path, settings: WeatherSettings, sites: Sequence[Site]) -> list[CloudSeries]:
    start = read_bytes(path, first=2_000)
    if start.startswith((*NETCDF_STARTS, ZIP_START)) and (contents := netcdf_contents(path)):
        near = [(site.latitude_deg, site.longitude_deg) for site in sites]
        return series_from_netcdf(contents, path, settings, near or None)
    if start.startswith(b"GRIB"):
        raise InputError("is GRIB; download or convert it as NetCDF", path)
    start = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    named = [*settings.titles("time_column"), *settings.titles("cloud_column")]
    has_named = has_titles(*([title_key(title)] for title in named))

    def is_known(row: Row, below: Sequence[Row]) -> bool:
        # `cloud_column` may also name a variable, which stands in the rows beside their times.
        is_named = bool(named) and has_named(row, below) and not any(map(looks_like_time, row))
        return is_named or is_provider_header(row, below)

    if re.match(rb"((//|```).*\s*)*+(\{|\[\s*([\[{\]]|$))", start):
        table = table_from_json(read_json(path), path, named)
    elif b"utc_offset_seconds" in start.lower() and not start.startswith(ZIP_START):
        table = table_from_text(_longest_cloud_table(read_text(path)), path, is_known, is_header)
    else:
        table = read_table(path, is_header, preferred=is_known, implied_titles=implied_titles)
    return series_from_table(table, settings, [*(site.name for site in sites), *settings.series.values()])


def _longest_cloud_table(text: str) -> str:
    """Open-Meteo exports current, hourly and daily tables in one file. All but one become empty lines."""
    header = r'(?im)^(?=(?:"?location_id"? ?[,;\t|] ?)?"?(?:current_weather_)?time"? ?[,;\t|])'
    locations, *tables = re.split(header, text)
    headers = [table.partition("\n")[0] for table in tables]
    ranks = [
        ("cloud" in header.lower(), table.count("\n")) for header, table in zip(headers, tables, strict=True)
    ]
    kept = [
        table if header == headers[ranks.index(max(ranks))] else "\n" * table.count("\n")
        for header, table in zip(headers, tables, strict=True)
    ]
    return "".join([locations, *kept])


def _join(series: list[CloudSeries]) -> list[CloudSeries]:
    """Join the parts of a series that several files hold, such as a file a year."""
    groups: dict[str | None, list[list[CloudSeries]]] = {}
    for part in series:
        # Without a name, coordinates tell which files belong together.
        candidates = groups.setdefault(part.name if part.named or not part.place else None, [])
        earlier = next((parts for parts in candidates if not _apart(parts[0], part)), None)
        if earlier is None:
            candidates.append([part])
        else:
            earlier.append(part)
    joined = [_concatenate(parts) for candidates in groups.values() for parts in candidates]
    uses = Counter(one.name for one in joined)
    return [replace(one, name=f"{one.path.stem} {one.name}") if uses[one.name] > 1 else one for one in joined]


def _apart(one: CloudSeries, other: CloudSeries) -> bool:
    return bool(one.place and other.place and distance_km(one.place, other.place) > SAME_PLACE_KM)


def _concatenate(parts: list[CloudSeries]) -> CloudSeries:
    if len(parts) == 1:
        return parts[0]
    whole = replace(
        parts[0],
        times_s=np.concatenate([part.times_s for part in parts]),
        cover_percent=np.concatenate([part.cover_percent for part in parts]),
        file_names=tuple(name for part in parts for name in part.file_names),
    )
    try:
        return whole.in_time_order()
    except InputError as error:
        raise InputError(error.cause, ", ".join(str(part.path) for part in parts)) from None
