"""Series from a NetCDF grid such as ERA5's, through xarray."""

import io
import mmap
import re
import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Ints
from ...common.errors import InputError
from ...common.times import HOUR_S
from ..stations.site import Site
from .from_table import MAX_SERIES
from .places import distance_km, place_name
from .series import CloudSeries
from .settings import WeatherSettings
from .units import FULL_COVER, settled_unit, unit_named

NETCDF_STARTS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
MAX_VALUES = 50_000_000
MAX_GRID_POINTS = 7_000_000

_HEAP_START = re.compile(rb"GCOL\x01\0\0\0(.{8})", re.DOTALL)
_HEAP_OBJECT = struct.Struct("<H6xQ")
_HEAPS_WITHIN_BYTES = 100_000_000
"""Heaps are written with the dimensions, before the data, so a huge grid need not be scanned."""
_VARIABLES = (
    "tcc", "clt", "cldtot", "tcdc", "cfc", "cloud_cover", "total_cloud_cover", "cloud_area_fraction",
)  # fmt: skip


def mapped_netcdf(path: Path) -> mmap.mmap | None:
    """A grid may be larger than memory. None for any other file, and for one that cannot be mapped."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                if file.read(4) in NETCDF_STARTS:
                    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return None


def series_from_netcdf(
    contents: Sequence[bytes | mmap.mmap], path: Path, settings: WeatherSettings, sites: Sequence[Site]
) -> list[CloudSeries]:
    """A series for each grid point, or only for the points nearest to any `sites`."""
    try:
        import netCDF4  # noqa: F401
        import xarray  # noqa: F401
    except ImportError:
        raise InputError("is NetCDF, which needs the extra satqkd[netcdf]; see the README", path) from None
    names = [name.lower() for name in settings.titles("cloud_column")] or _VARIABLES
    series: list[CloudSeries] = []
    found: list[str] = []
    try:
        for content in contents:
            with _open(content, path) as dataset:
                found += map(str, dataset.data_vars)
                if any(str(name).lower() in names for name in dataset.data_vars):
                    series += _read(dataset, names, path, settings, sites)
        _find(found, names, "total cloud cover; name it in `cloud_column`")
    except InputError as error:
        raise error.in_file(path) from None
    except Exception as error:  # The C library, its wrapper and xarray each have errors of their own.
        raise InputError(f"is not readable NetCDF: {error}", path) from None
    return series


def _open(content: bytes | mmap.mmap, path: Path) -> Any:
    import netCDF4
    import xarray

    if content[:4] in NETCDF_STARTS[:2]:
        # The C library would read what is missing from a classic file as zeros, that is, as clear sky.
        source = io.BytesIO(content) if isinstance(content, bytes) else path.resolve()
        return xarray.open_dataset(source, engine="scipy", decode_timedelta=False)
    _check_heaps(content)
    # From memory, as the C library cannot open a path on Windows that is not ASCII.
    store: Any = xarray.backends.NetCDF4DataStore
    return xarray.open_dataset(store(netCDF4.Dataset("memory", memory=content)), decode_timedelta=False)


def _check_heaps(content: bytes | mmap.mmap) -> None:
    """HDF5's global heaps have no checksum, and the library loops for ever on a free space of size 0."""
    for heap in _HEAP_START.finditer(content, 0, _HEAPS_WITHIN_BYTES):
        at, end = heap.end(), min(heap.start() + int.from_bytes(heap[1], "little"), len(content))
        while at + _HEAP_OBJECT.size <= end:
            number, size = _HEAP_OBJECT.unpack_from(content, at)
            # Objects are padded to 8 bytes. Number 0 is the free space, whose size includes its header.
            step = _HEAP_OBJECT.size + size + -size % 8 if number else size
            if not 0 < step <= end - at:
                raise InputError("is not readable NetCDF: it is damaged or cut short", place=f"byte {at}")
            at += step


def _read(
    dataset: Any, names: Sequence[str], path: Path, settings: WeatherSettings, sites: Sequence[Site]
) -> list[CloudSeries]:
    cloud, *others = (dataset[name] for name in dataset.data_vars if str(name).lower() in names)
    if others:
        raise InputError(f"has both {cloud.name!r} and {others[0].name!r}; name one in `cloud_column`")
    times = [name.lower() for name in settings.titles("time_column")] or ["valid_time", "time"]
    time = dataset[_find(dataset.variables, times, "time; name it in `time_column`")]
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
    nearest = {int(np.nanargmin(distance_km((s.latitude_deg, s.longitude_deg), grid))) for s in sites}
    points = sorted(nearest) or range(len(grid))
    if len(points) > MAX_SERIES or len(points) * time.size > MAX_VALUES:
        raise InputError(f"has more than {MAX_SERIES:,} series or {MAX_VALUES:,} values to read; cut it down")

    stated = str(cloud.attrs.get("units", "")).strip()
    unit = settled_unit("fraction" if stated == "1" else unit_named(stated), settings.unit, path)
    if unit is None:
        raise InputError(f'the unit {stated!r} is not known; set `unit` to "percent" or "fraction"')
    times_s, durations_s, timing = _periods(dataset, cloud, time)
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
        one = CloudSeries(place_name(place), path, times_s, cover.clip(0, 100), durations_s, place)
        series.append(replace(one, reading=f"NetCDF {cloud.name}, {unit}, {timing}").in_time_order())
    return series


def _periods(dataset: Any, cloud: Any, time: Any) -> tuple[Ints, Ints, str]:
    """When each value starts to hold, for how long, and how that is known. A mean is stamped mid-period."""
    times_s, methods = _seconds(time).ravel(), str(cloud.attrs.get("cell_methods", ""))
    bounds = dataset.get(time.attrs.get("bounds") or time.encoding.get("bounds") or f"{time.name}_bnds")
    is_point = "time: point" in methods
    if not is_point and bounds is not None and bounds.dtype.kind == "M" and not bounds.isnull().any():
        edges_s = _seconds(bounds.transpose(*time.dims, ...)).reshape(len(times_s), 2)
        return edges_s.min(axis=1), np.ptp(edges_s, axis=1), f"times from {bounds.name}"
    step_s = int(np.diff(np.unique(times_s)).min()) if np.ptp(times_s) else HOUR_S
    is_mean = re.search(r"(?i)time: mean|time.averaged|tavg", f"{methods} {dataset.attrs}")
    if not is_point and (is_mean or step_s == HOUR_S) and np.all(2 * (times_s % step_s) == step_s):
        return times_s - step_s // 2, 0 * times_s, "times half a step before their stamps"
    return times_s, 0 * times_s, "times as stated"


def _seconds(times: Any) -> Ints:
    return np.asarray(times.dt.round("s").values, "datetime64[s]").astype(np.int64)


def _find(variables: Any, names: Sequence[str], meaning: str) -> str:
    found = {str(name).lower(): str(name) for name in variables}
    for name in names:
        if name in found:
            return found[name]
    raise InputError(f"has no variable for {meaning}; the variables found are: {', '.join(found.values())}")
