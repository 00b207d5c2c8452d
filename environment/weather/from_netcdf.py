"""Series from a NetCDF grid such as ERA5's, through xarray."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...common.errors import InputError
from ...common.text import read_bytes
from .from_table import MAX_SERIES
from .places import Place, distance_km, place_name
from .series import CloudSeries
from .settings import Unit
from .units import FULL_COVER, UNIT_PATTERNS

MAX_VALUES = 50_000_000
MAX_GRID_POINTS = 7_000_000

_VARIABLES = (
    "tcc", "clt", "cldtot", "tcdc", "cfc", "cloud_cover", "total_cloud_cover", "cloud_area_fraction",
)  # fmt: skip


def series_from_netcdf(path: Path, unit: Unit | None, near: Sequence[Place] | None) -> list[CloudSeries]:
    """A series for each grid point, or only for the points nearest to the places in `near`."""
    try:
        import netCDF4  # noqa: F401
        import xarray
    except ImportError:
        raise InputError("is NetCDF, which needs an extra: pip install 'satqkd[netcdf]'", path) from None
    try:
        # The C library would read what is missing from a classic file as zeros, that is, as clear sky.
        engine = "scipy" if read_bytes(path, first=4) in (b"CDF\x01", b"CDF\x02") else "netcdf4"
        # An absolute path is never taken for the address of a server.
        with xarray.open_dataset(path.resolve(), engine=engine, decode_timedelta=False) as dataset:
            return _read(dataset, path, unit, near)
    except InputError as error:
        raise error.in_file(path) from None
    except Exception as error:  # The C library, its wrapper and xarray each have errors of their own.
        raise InputError(f"is not readable NetCDF: {error}", path) from None


def _read(dataset: Any, path: Path, setting: Unit | None, near: Sequence[Place] | None) -> list[CloudSeries]:
    cloud = dataset[_find(dataset.data_vars, _VARIABLES, "total cloud cover")]
    time = dataset[_find(dataset.variables, ("valid_time", "time"), "time")]
    latitude = dataset[_find(dataset.variables, ("latitude", "lat"), "latitude")]
    longitude = dataset[_find(dataset.variables, ("longitude", "lon"), "longitude")]
    space = list(dict.fromkeys((*latitude.dims, *longitude.dims)))
    shape = [cloud.sizes[dimension] for dimension in space]
    if time.ndim > 1 or time.dtype.kind != "M" or time.isnull().any():
        raise InputError("needs one axis of times, in the standard calendar", place=time.name)
    # ERA5 once kept final and provisional values apart along `expver`, each time in only one of them.
    extra = [dimension for dimension in cloud.dims if dimension not in (*space, *time.dims)]
    if several := [dimension for dimension in extra if cloud.sizes[dimension] > 1 and dimension != "expver"]:
        raise InputError(f"also varies along {several[0]!r}; select one value of it", place=cloud.name)
    if np.prod(shape) > MAX_GRID_POINTS:
        raise InputError(f"has more than the limit of {MAX_GRID_POINTS:,} grid points")
    axes = latitude.broadcast_like(longitude), longitude.broadcast_like(latitude)
    grid = np.stack([axis.transpose(*space).values.ravel() for axis in axes], axis=-1).astype(np.float64)
    points = (
        range(len(grid)) if near is None else sorted({int(np.nanargmin(distance_km(p, grid))) for p in near})
    )
    if len(points) > MAX_SERIES or len(points) * time.size > MAX_VALUES:
        raise InputError(f"has more than {MAX_SERIES:,} series or {MAX_VALUES:,} values to read; cut it down")

    unit = _unit(str(cloud.attrs.get("units", "")), setting)
    times_s = np.atleast_1d(time.values).astype("datetime64[s]").astype(np.int64)
    cloud = cloud.load() if cloud.size <= MAX_VALUES else cloud
    series = []
    for point in points:
        own = cloud.isel(dict(zip(space, np.unravel_index(point, shape), strict=True)))
        cover = np.atleast_1d((own.max(extra) if extra else own).values).astype(np.float64)
        cover *= 100 / FULL_COVER[unit]
        if np.any((cover < -1) | (cover > 101)):
            raise InputError(
                f"has values outside 0 to {FULL_COVER[unit]}, the range for {unit}", place=cloud.name
            )
        place = float(grid[point, 0]), float(grid[point, 1])
        reading = f"NetCDF {cloud.name}, {unit}, times as stated"
        series.append(
            CloudSeries(
                place_name(place), path, times_s, cover.clip(0, 100), place, reading=reading
            ).in_time_order()
        )
    return series


def _find(variables: Any, names: Sequence[str], meaning: str) -> str:
    found = {str(name).lower(): str(name) for name in variables}
    for name in names:
        if name in found:
            return found[name]
    raise InputError(f"has no variable for {meaning}; the variables found are: {', '.join(found.values())}")


def _unit(stated: str, setting: Unit | None) -> Unit:
    patterns = UNIT_PATTERNS | {"fraction": f"1|{UNIT_PATTERNS['fraction']}"}
    unit = next((u for u, p in patterns.items() if re.fullmatch(p, stated.strip("() ").lower())), setting)
    if unit is None:
        raise InputError(f'the unit {stated!r} is not known; set `unit` to "percent" or "fraction"')
    if setting not in (None, unit):
        raise InputError(f"is in {unit}, but `unit` says {setting}")
    return cast(Unit, unit)
