"""Weather files of any kind, as series."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from glob import escape, glob
from itertools import filterfalse
from pathlib import Path

import numpy as np

from ...common.binary import GZIP_START, ZIP_START, read_bytes, unzip
from ...common.errors import InputError, at_place, joined, warn
from ...common.tables.reader import Row, has_titles, parse_table
from ...common.tables.sheets import is_workbook
from ...common.tables.table import title_key
from ...common.tables.times import looks_like_time
from ...common.text import decode, parse_json
from ...common.times import DAY_S
from ..stations.site import Site
from .from_json import table_from_json
from .from_netcdf import NETCDF_STARTS, mapped_netcdf, series_from_netcdf
from .from_table import series_from_table
from .places import distance_km
from .recognition import implied_titles, is_provider_header
from .series import CloudSeries, file_stem
from .settings import WeatherSettings
from .time_columns import is_header

SAME_PLACE_KM = 1.0
_DOCUMENTATION = re.compile(
    r"(?i)(^|/)(\.[^./]|__MACOSX/)|(metadat|readme|licen[cs]e)[^/]*$|\.(html?|md|pdf|png)$"
)


def read_series(settings: WeatherSettings, sites: Sequence[Site] = ()) -> list[CloudSeries]:
    """All the series in the settings' files. Of a grid, only the points nearest to any `sites` are read."""
    series = []
    for path in dict.fromkeys(path for pattern in settings.files for path in expand_pattern(pattern)):
        mapped = mapped_netcdf(path)
        own = series_from_netcdf([mapped], path, settings, sites) if mapped else _read(path, settings, sites)
        if any(one.step_s >= DAY_S for one in own):
            warn(path, "holds daily values, so each pass gets its day's mean and clear spells are lost")
        series += _named_after(path, own)
    return _join(series)


def expand_pattern(pattern: Path) -> list[Path]:
    """The files that a name stands for, where * matches anything."""
    if "*" not in str(pattern):
        return [pattern]
    paths = sorted(glob(escape(str(pattern)).replace("[*]", "*")))  # noqa: PTH207 (Path.glob is relative only)
    if not paths:
        raise InputError("no file matches this pattern", pattern)
    return [Path(path) for path in paths]


def _named_after(path: Path, own: list[CloudSeries]) -> list[CloudSeries]:
    return [replace(own[0], file_names=(*own[0].file_names, file_stem(path)))] if len(own) == 1 else own


def _read(path: Path, settings: WeatherSettings, sites: Sequence[Site]) -> list[CloudSeries]:
    """A zip archive stands for its files, but for its documentation and those that cannot be read."""
    raw = read_bytes(path)
    if not raw.startswith(ZIP_START) or is_workbook(members := unzip(raw, path)):
        return _from_bytes(raw, path, settings, sites)
    # Copernicus divides the variables of one download among several files.
    if grids := [content for content in members.values() if content.startswith(NETCDF_STARTS)]:
        return series_from_netcdf(grids, path, settings, sites)
    series, faults = [], []
    for name in filterfalse(_DOCUMENTATION.search, members):
        label = Path(f"{path}/{name}")
        try:
            if members[name].startswith((ZIP_START, GZIP_START)):
                raise InputError("is packed inside another archive; unpack that", label)
            series += _named_after(label, _from_bytes(members[name], label, settings, sites))
        except InputError as error:
            faults.append(error)
    if not series:
        raise joined(faults or [InputError("is a zip archive with no file of data", path)])
    for fault in faults:
        warn(path, f"left out {fault}")
    return _join(series)


def _from_bytes(
    raw: bytes, path: Path, settings: WeatherSettings, sites: Sequence[Site]
) -> list[CloudSeries]:
    if raw.startswith(NETCDF_STARTS):
        return series_from_netcdf([raw], path, settings, sites)
    if raw.startswith(b"GRIB"):
        raise InputError("is GRIB; download or convert it as NetCDF", path)
    start = raw[:2_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    named = [*settings.titles("time_column"), *settings.titles("cloud_column")]
    has_named = has_titles(*([title_key(title)] for title in named))

    def is_known(row: Row, below: Sequence[Row]) -> bool:
        # `cloud_column` may also name a variable, which stands in the rows beside their times.
        is_named = bool(named) and has_named(row, below) and not any(map(looks_like_time, row))
        return is_named or is_provider_header(row, below)

    if re.match(rb"((//|```).*\s*)*+(\{|\[\s*([\[{\]]|$))", start):
        table = table_from_json(parse_json(decode(raw, path), path), path, settings.titles("cloud_column"))
    elif b"utc_offset_seconds" in start.lower() and not start.startswith(ZIP_START):
        table = parse_table(_longest_cloud_table(decode(raw, path), path), path, is_known, is_header)
    else:
        table = parse_table(raw, path, is_known, is_header, implied_titles=implied_titles)
    return series_from_table(table, settings, [site.name for site in sites])


def _longest_cloud_table(text: str, path: Path) -> str:
    """Open-Meteo exports current, hourly and daily tables in one file. All but one become empty lines."""
    header = r'(?im)^(?=(?:"?location_id"? ?[,;\t|] ?)?"?(?:current_weather_)?time"? ?[,;\t|])'
    locations, *tables = re.split(header, text)
    headers = [table.partition("\n")[0] for table in tables]
    ranks = [
        ("cloud" in header.lower(), table.count("\n")) for header, table in zip(headers, tables, strict=True)
    ]
    best = headers[ranks.index(max(ranks))] if tables else ""
    if any("cloud" in header.lower() and header != best for header in headers):
        warn(path, f"has cloud in several tables, and only the longest is read, under {best!r:.80}")
    kept = [
        table if header == best else "\n" * table.count("\n")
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
    wholes = [_concatenate(parts) for candidates in groups.values() for parts in candidates]
    uses = Counter(one.name for one in wholes)
    return [replace(one, name=f"{one.path.stem} {one.name}") if uses[one.name] > 1 else one for one in wholes]


def _apart(one: CloudSeries, other: CloudSeries) -> bool:
    return bool(one.place and other.place and distance_km(one.place, other.place) > SAME_PLACE_KM)


def _concatenate(parts: list[CloudSeries]) -> CloudSeries:
    if len(parts) == 1:
        return parts[0]
    whole = replace(
        parts[0],
        times_s=np.concatenate([part.times_s for part in parts]),
        cover_percent=np.concatenate([part.cover_percent for part in parts]),
        durations_s=np.concatenate([part.durations_s for part in parts]),
        file_names=tuple(name for part in parts for name in part.file_names),
    )
    with at_place(None, ", ".join(str(part.path) for part in parts)):
        return whole.in_time_order()
