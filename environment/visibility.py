"""The seconds in which each station can use the satellite.

A second is usable when three margins are 0 or more: the satellite's height above the station's mask, its
depth in the umbra, and the Sun's depth below its limit. None can change faster than a known rate, so one
look at the middle of a block of time can prove that the whole block is useless. Blocks that survive are
split, down to single seconds. No pass is lost, however short or grazing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from ..common.arrays import Bools, Floats, Ints
from ..common.settings import Settings
from .earth import SPIN_RAD_S, ground_position_km, length, to_earth_fixed, zenith
from .orbits.interface import Orbit
from .stations.site import Site
from .sun import sun_position_km, umbra_depth_km

_COARSE_S, _FINE_S = 512, 32
# Nothing in orbit is faster than the escape speed at the surface.
_MAX_SPEED_KM_S = 11.2


class Visibility(Settings):
    """The `[visibility]` section."""

    min_elevation_deg: float = Field(default=15.0, ge=0, lt=90)
    max_sun_elevation_deg: float = Field(default=-0.833, ge=-90, le=90)
    require_umbra: bool = True

    def mask_deg(self, site: Site) -> float:
        return self.min_elevation_deg if site.min_elevation_deg is None else site.min_elevation_deg


@dataclass(frozen=True)
class _Sky:
    """Earth-fixed positions, a column for each time."""

    satellite_km: Floats
    sun_direction: Floats
    umbra_depth_km: Floats


@dataclass(frozen=True)
class _Ground:
    """A row for each station."""

    position_km: Floats
    up: Floats
    sin_mask: Floats

    def look(self, satellite_km: Floats, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """The satellite's height above each station's horizontal plane, and its range."""
        position_km, up = self.position_km[rows], self.up[rows]
        height_km = up @ satellite_km - np.sum(up * position_km, axis=1, keepdims=True)
        squared = np.einsum("it,it->t", satellite_km, satellite_km) - 2 * position_km @ satellite_km
        return height_km, np.sqrt(squared + np.sum(position_km**2, axis=1, keepdims=True))


def usable_seconds(
    orbit: Orbit, sites: Sequence[Site], rules: Visibility, start_s: int, end_s: int
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """For each site in turn: its usable seconds in the span, and the elevation (°) and range (km) at each."""
    ground = _Ground(
        np.array([ground_position_km(s.latitude_deg, s.longitude_deg, s.height_m) for s in sites]),
        np.array([zenith(s.latitude_deg, s.longitude_deg) for s in sites]),
        np.sin(np.radians([[rules.mask_deg(s)] for s in sites])),
    )
    blocks_s = np.arange(start_s, end_s, _COARSE_S)
    blocks_s = blocks_s[_may_be_usable(orbit, ground, rules, blocks_s, _COARSE_S, end_s).any(axis=0)]
    blocks_s = _split(blocks_s, _COARSE_S, _FINE_S, end_s)
    hopeful = _may_be_usable(orbit, ground, rules, blocks_s, _FINE_S, end_s)
    wanted = hopeful.any(axis=0)
    blocks_s, hopeful = blocks_s[wanted], hopeful[:, wanted]

    times_s = _split(blocks_s, _FINE_S, 1, end_s)
    sky = _sky(orbit, times_s)
    shaded = (sky.umbra_depth_km >= 0) | (not rules.require_umbra)
    for n, site in enumerate(sites):
        own = _split(np.flatnonzero(hopeful[n]) * _FINE_S, _FINE_S, 1, len(times_s))
        own = own[shaded[own]]
        own_s = times_s[own]
        (height_km,), (range_km,) = ground.look(sky.satellite_km.take(own, axis=1), slice(n, n + 1))
        usable = height_km >= range_km * ground.sin_mask[n]
        usable &= ground.up[n] @ sky.sun_direction.take(own, axis=1) <= _sin_sun_limit(rules)
        for outage in site.outages:
            usable[slice(*np.searchsorted(own_s, [outage.start_s, outage.end_s]))] = False
        sine = np.minimum(height_km[usable] / range_km[usable], 1)
        yield own_s[usable], np.degrees(np.arcsin(sine)), range_km[usable]


def _may_be_usable(
    orbit: Orbit, ground: _Ground, rules: Visibility, blocks_s: Ints, block_s: int, end_s: int
) -> Bools:
    """Stations × blocks: false only where no second of the block can be usable."""
    reach_s = block_s // 2
    sky = _sky(orbit, np.minimum(blocks_s + reach_s, end_s - 1))
    # How far the satellite can get from there, in a frame that turns no faster than the Earth.
    flown_km = _MAX_SPEED_KM_S * reach_s
    moved_km = flown_km + SPIN_RAD_S * reach_s * (length(sky.satellite_km) + flown_km)

    height_km, range_km = ground.look(sky.satellite_km)
    hopeful = height_km + moved_km >= (range_km - moved_km) * ground.sin_mask
    if rules.require_umbra:
        hopeful &= sky.umbra_depth_km + moved_km >= 0
    hopeful |= np.searchsorted(orbit.jumps_s, blocks_s + block_s) > np.searchsorted(orbit.jumps_s, blocks_s)
    hopeful &= ground.up @ sky.sun_direction - SPIN_RAD_S * reach_s <= _sin_sun_limit(rules)
    return hopeful


def _sky(orbit: Orbit, times_s: Ints) -> _Sky:
    satellite_km, sun_km = to_earth_fixed(times_s, orbit.position_km(times_s), sun_position_km(times_s))
    return _Sky(satellite_km, sun_km / length(sun_km), umbra_depth_km(satellite_km, sun_km))


def _sin_sun_limit(rules: Visibility) -> float:
    # Rounding must not shut out a Sun that stands right overhead.
    return np.inf if rules.max_sun_elevation_deg == 90 else np.sin(np.radians(rules.max_sun_elevation_deg))


def _split(blocks_s: Ints, block_s: int, part_s: int, end_s: int) -> Ints:
    parts_s = (blocks_s[:, None] + np.arange(0, block_s, part_s)).ravel()
    return parts_s[parts_s < end_s]
