"""Series from a NetCDF grid such as ERA5's, through xarray."""

import io
import mmap
import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...common.binary import ZIP_START, open_zip, read_bytes
from ...common.errors import InputError
from .from_table import MAX_SERIES
from .places import Place, distance_km, place_name
from .series import CloudSeries
from .settings import Unit, WeatherSettings
from .units import FULL_COVER, unit_named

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


def netcdf_contents(path: Path) -> list[bytes | mmap.mmap]:
    """The NetCDF file at `path`, or those in the zip archive there, which is how Copernicus sends ERA5."""
    try:
        with path.open("rb") as file:
            if file.read(4).startswith(NETCDF_STARTS):  # Mapped, as a grid may be larger than memory.
                return [mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)]
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    raw = read_bytes(path)
    if not raw.startswith(ZIP_START):
        return [raw]
    with open_zip(raw, path) as archive:
        members = [member for member in archive.infolist() if archive.open(member).read(4) in NETCDF_STARTS]
        return [archive.read(member) for member in members]


def series_from_netcdf(
    contents: Sequence[bytes | mmap.mmap], path: Path, settings: WeatherSettings, near: Sequence[Place] | None
) -> list[CloudSeries]:
    """A series for each grid point, or only for the points nearest to the places in `near`."""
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
                    series += _read(dataset, names, path, settings, near)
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
    dataset: Any, names: Sequence[str], path: Path, settings: WeatherSettings, near: Sequence[Place] | None
) -> list[CloudSeries]:
    cloud = dataset[_find(dataset.data_vars, names, "total cloud cover")]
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
    points = (
        range(len(grid)) if near is None else sorted({int(np.nanargmin(distance_km(p, grid))) for p in near})
    )
    if len(points) > MAX_SERIES or len(points) * time.size > MAX_VALUES:
        raise InputError(f"has more than {MAX_SERIES:,} series or {MAX_VALUES:,} values to read; cut it down")

    unit = _unit(str(cloud.attrs.get("units", "")), settings.unit)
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
    unit = "fraction" if stated.strip() == "1" else unit_named(stated) or setting
    if unit is None:
        raise InputError(f'the unit {stated!r} is not known; set `unit` to "percent" or "fraction"')
    if setting not in (None, unit):
        raise InputError(f"is in {unit}, but `unit` says {setting}")
    return unit
