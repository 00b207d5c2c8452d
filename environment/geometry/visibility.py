"""The seconds in which each station can use the satellite.

A second is usable when three margins are 0 or more: the satellite's height above the station's mask, its
depth in the umbra, and the Sun's depth below its limit. Each has a bounded rate of change, so its value at
the middle of a block of time can rule out the whole block. The remaining blocks are split, down to single
seconds. No pass is lost, however short or grazing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...common.arrays import Bools, Floats, Ints
from ...common.settings import Settings
from ..orbits.interface import Orbit
from ..stations.site import Outage, Site
from .earth import (
    MAX_SPEED_KM_S,
    ROTATION_RAD_S,
    azimuth_deg,
    ground_position_km,
    length,
    to_earth_fixed,
    zenith,
)
from .sun import sun_position_km, umbra_depth_km

_COARSE_S, _FINE_S = 256, 16  # Block lengths. They affect only the speed of the search.
_BATCH = 2**15  # The times, or stations × blocks, taken at once: few enough to stay in the cache.


class Visibility(Settings):
    """The `[visibility]` section."""

    min_elevation_deg: float = Field(default=15.0, ge=0, lt=90)
    max_sun_elevation_deg: float = Field(default=-0.833, ge=-90, le=90)  # Sunset, as almanacs define it.
    require_umbra: bool = True

    def mask_deg(self, site: Site) -> float:
        return self.min_elevation_deg if site.min_elevation_deg is None else site.min_elevation_deg


@dataclass(frozen=True)
class _SatelliteAndSun:
    """Earth-fixed positions, a column for each time."""

    satellite_km: Floats
    sun_direction: Floats
    umbra_depth_km: Floats


@dataclass(frozen=True)
class _Stations:
    """A row for each station."""

    position_km: Floats
    up: Floats
    sin_mask: Floats

    def height_and_range_km(self, satellite_km: Floats, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """The satellite's height above each station's horizontal plane, and its range."""
        position_km, up = self.position_km[rows], self.up[rows]
        height_km = up @ satellite_km - np.sum(up * position_km, axis=1, keepdims=True)
        squared = np.einsum("it,it->t", satellite_km, satellite_km) - 2 * position_km @ satellite_km
        return height_km, np.sqrt(squared + np.sum(position_km**2, axis=1, keepdims=True))


def usable_seconds(
    orbit: Orbit,
    sites: Sequence[Site],
    visibility: Visibility,
    start_s: int,
    end_s: int,
    outages: Sequence[Outage] = (),
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """For each site in turn: its usable seconds in the span, and the elevation (°) and range (km) at each."""
    stations = _stations(sites, visibility)
    blocks_s = np.arange(start_s, end_s, _COARSE_S)
    blocks_s = blocks_s[_may_be_usable(orbit, stations, visibility, blocks_s, _COARSE_S, end_s).any(axis=0)]
    blocks_s = _split(blocks_s, _COARSE_S, _FINE_S, end_s)
    candidate = _may_be_usable(orbit, stations, visibility, blocks_s, _FINE_S, end_s)
    wanted = candidate.any(axis=0)
    blocks_s, candidate = blocks_s[wanted], candidate[:, wanted]

    # The orbit may end with the span, so the last block is filled up with repeats, which are dropped again.
    times_s = (blocks_s[:, None] + np.arange(_FINE_S)).ravel()
    count, times_s = np.searchsorted(times_s, end_s), np.minimum(times_s, end_s - 1)
    for usable, elevation_deg, range_km in usable_at(orbit, sites, visibility, times_s, outages, candidate):
        kept = slice(usable.searchsorted(count))
        yield times_s[usable[kept]], elevation_deg[kept], range_km[kept]


def usable_at(
    orbit: Orbit,
    sites: Sequence[Site],
    visibility: Visibility,
    times_s: Ints,
    outages: Sequence[Outage] = (),
    among: Bools | None = None,
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """For each site in turn: the indices of the ascending times that are usable, with elevation and range.

    `outages` are the satellite's. `among` is sites × blocks of `_FINE_S` times, and limits the test to those.
    """
    stations, bodies = _stations(sites, visibility), _satellite_and_sun(orbit, times_s)
    satellite_ok = (bodies.umbra_depth_km >= 0) | (not visibility.require_umbra)
    _clear_outages(satellite_ok, times_s, outages)
    columns = np.arange(len(times_s)), satellite_ok, bodies.satellite_km, bodies.sun_direction
    for n in range(len(sites)):
        blocks, width = (
            (np.flatnonzero(satellite_ok), 1) if among is None else (among[n].nonzero()[0], _FINE_S)
        )
        own, usable, satellite_km, sun_direction = (_take_blocks(column, blocks, width) for column in columns)
        (height_km,), (range_km,) = stations.height_and_range_km(satellite_km, slice(n, n + 1))
        usable &= height_km >= range_km * stations.sin_mask[n]
        usable &= stations.up[n] @ sun_direction <= _sin_sun_limit(visibility)
        if sites[n].outages:
            _clear_outages(usable, times_s[own], sites[n].outages)
        if sites[n].azimuth_mask_deg:
            sight_km = satellite_km - stations.position_km[n][:, None]
            usable &= height_km >= range_km * np.sin(np.radians(_skyline_deg(sites[n], sight_km)))
        range_km = range_km[usable]
        yield own[usable], np.degrees(np.arcsin(np.minimum(height_km[usable] / range_km, 1))), range_km


def _take_blocks(values: NDArray[Any], blocks: Ints, width: int) -> NDArray[Any]:
    """Along the last axis. Copying whole blocks is three times as fast as copying their entries."""
    *rows, count = values.shape
    return values.reshape(*rows, count // width, width).take(blocks, -2).reshape(*rows, len(blocks) * width)


def _clear_outages(usable: Bools, times_s: Ints, outages: Sequence[Outage]) -> None:
    for outage in outages:
        usable[slice(*np.searchsorted(times_s, [outage.start_s, outage.end_s]))] = False


def _skyline_deg(site: Site, sight_km: Floats) -> Floats:
    towards_deg = azimuth_deg(site.latitude_deg, site.longitude_deg, sight_km)
    azimuths_deg, elevations_deg = np.transpose(site.azimuth_mask_deg)
    return np.asarray(np.interp(towards_deg, azimuths_deg, elevations_deg, period=360))


def _stations(sites: Sequence[Site], visibility: Visibility) -> _Stations:
    return _Stations(
        np.array([ground_position_km(s.latitude_deg, s.longitude_deg, s.height_m) for s in sites]),
        np.array([zenith(s.latitude_deg, s.longitude_deg) for s in sites]),
        np.sin(np.radians([[visibility.mask_deg(s)] for s in sites])),
    )


def _may_be_usable(
    orbit: Orbit, stations: _Stations, visibility: Visibility, blocks_s: Ints, block_s: int, end_s: int
) -> Bools:
    """Stations × blocks: false only where no second of the block can be usable."""
    half_block_s = block_s // 2
    bodies = _satellite_and_sun(orbit, np.minimum(blocks_s + half_block_s, end_s - 1))
    # A bound on the satellite's displacement from mid-block: its own motion plus the frame's rotation.
    inertial_km = MAX_SPEED_KM_S * half_block_s
    moved_km = inertial_km + ROTATION_RAD_S * half_block_s * (length(bodies.satellite_km) + inertial_km)

    jumps = np.searchsorted(orbit.jumps_s, blocks_s + block_s) > np.searchsorted(orbit.jumps_s, blocks_s)
    # The umbra's margin is the same for all stations, so no station is tested where it rules a block out.
    shaded = np.flatnonzero((bodies.umbra_depth_km + moved_km >= 0) | jumps | (not visibility.require_umbra))

    candidate = np.zeros((len(stations.up), len(blocks_s)), bool)
    for own in np.array_split(shaded, len(stations.up) * len(shaded) // _BATCH + 1):
        height_km, range_km = stations.height_and_range_km(bodies.satellite_km.take(own, axis=1))
        high = height_km + moved_km[own] >= (range_km - moved_km[own]) * stations.sin_mask
        sin_lowest_sun = stations.up @ bodies.sun_direction.take(own, axis=1) - ROTATION_RAD_S * half_block_s
        candidate[:, own] = (high | jumps[own]) & (sin_lowest_sun <= _sin_sun_limit(visibility))
    return candidate


def _satellite_and_sun(orbit: Orbit, times_s: Ints) -> _SatelliteAndSun:
    count = len(times_s)
    bodies = _SatelliteAndSun(np.empty((3, count)), np.empty((3, count)), np.empty(count))
    for first in range(0, count, _BATCH):
        own = slice(first, first + _BATCH)
        own_s = times_s[own]
        satellite_km, sun_km = to_earth_fixed(own_s, orbit.position_km(own_s), sun_position_km(own_s))
        bodies.satellite_km[:, own], bodies.sun_direction[:, own] = satellite_km, sun_km / length(sun_km)
        bodies.umbra_depth_km[own] = umbra_depth_km(satellite_km, sun_km)
    return bodies


def _sin_sun_limit(visibility: Visibility) -> float:
    # At 90° there is no limit, even where rounding puts the sine of the Sun's elevation above 1.
    limit_deg = visibility.max_sun_elevation_deg
    return np.inf if limit_deg == 90 else np.sin(np.radians(limit_deg))


def _split(blocks_s: Ints, block_s: int, part_s: int, end_s: int) -> Ints:
    parts_s = (blocks_s[:, None] + np.arange(0, block_s, part_s)).ravel()
    return parts_s[parts_s < end_s]
