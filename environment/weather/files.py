"""Weather files of any kind, as series."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from glob import escape, glob
from pathlib import Path

import numpy as np

from ...common.errors import InputError, warn
from ...common.tables.reader import read_table, table_from_text
from ...common.tables.table import InputTable
from ...common.text import read_bytes, read_json, read_text
from ...common.times import DAY_S
from .columns import is_header
from .from_json import table_from_json
from .from_netcdf import series_from_netcdf
from .from_table import series_from_table
from .places import Place, distance_km
from .series import CloudSeries, file_stem
from .settings import WeatherSettings

SAME_PLACE_KM = 1.0


def read_series(settings: WeatherSettings, near: Sequence[Place] | None = None) -> list[CloudSeries]:
    """All the series in the settings' files. Of a grid, only the points nearest to `near` are read."""
    series = []
    for path in dict.fromkeys(path for pattern in settings.files for path in expand_pattern(pattern)):
        own = _read_file(path, settings, near)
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


def _read_file(path: Path, settings: WeatherSettings, near: Sequence[Place] | None) -> list[CloudSeries]:
    start = read_bytes(path, first=200)
    if start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return series_from_netcdf(path, settings.unit, near)
    if start.startswith(b"GRIB"):
        raise InputError("is GRIB; download or convert it as NetCDF", path)
    start = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if re.match(rb"\{|\[\s*([\[{\]]|$)", start):
        table = table_from_json(read_json(path), path)
    elif b"utc_offset_seconds" in start.partition(b"\n")[0]:
        table = _open_meteo_table(path)
    else:
        table = read_table(path, is_header)
    return series_from_table(table, settings)


def _open_meteo_table(path: Path) -> InputTable:
    """An export may hold current, hourly and daily tables. All but the longest with cloud are blanked."""
    locations, *tables = re.split(
        r"(?m)^(?=(?:location_id[,;\t])?(?:current_weather_)?time[,;\t])", read_text(path)
    )
    headers = [table.partition("\n")[0] for table in tables]
    ranks = [("cloud" in header, table.count("\n")) for header, table in zip(headers, tables, strict=True)]
    kept = [
        table if header == headers[ranks.index(max(ranks))] else "\n" * table.count("\n")
        for header, table in zip(headers, tables, strict=True)
    ]
    return table_from_text("".join([locations, *kept]), path, is_header)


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
