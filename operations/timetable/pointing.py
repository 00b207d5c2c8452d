"""Where a telescope points in each second of a transfer, and how far each switch turns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from ...common.arrays import Floats, Ints
from ...environment.geometry.earth import sidereal_angle_rad
from ...environment.geometry.sightlines import look_angles, sight_line_km
from ...environment.orbits.interface import Orbit
from ...environment.stations.site import Site
from ...formulation.schedule import Transfer

LONGEST_SWITCH_S = 1800
"""A longer pause is listed only if it is too short for its turn."""


@dataclass(frozen=True, eq=False)
class Pointing:
    """One transfer as its station sees it, without refraction. Entry k is at `times_s[k]`."""

    transfer: Transfer
    satellite: str
    azimuth_deg: Floats
    """From north through east."""
    elevation_deg: Floats
    range_km: Floats
    sight: Floats
    """Earth-fixed vectors to the satellite, as columns: at the start, and at the end."""

    @classmethod
    def of(cls, transfer: Transfer, satellite: str, site: Site, orbit: Orbit) -> "Pointing":
        times_s = np.arange(transfer.start_s, transfer.end_s + 1)
        azimuth_deg, elevation_deg, range_km = (own[:-1] for own in look_angles(orbit, site, times_s))
        sight = sight_line_km(orbit, site, times_s[[0, -1]])
        return cls(transfer, satellite, azimuth_deg, elevation_deg, range_km, sight)

    @property
    def times_s(self) -> Ints:
        return np.arange(self.transfer.start_s, self.transfer.end_s)


@dataclass(frozen=True)
class Switch:
    """A turn from the end of one transfer to the start of the next, of a satellite or of a telescope."""

    turning: Literal["satellite", "station"]
    name: str
    leaves: str
    joins: str
    start_s: int
    end_s: int
    angle_deg: float
    slew_rate_deg_s: float | None

    @property
    def too_slow(self) -> bool:
        """The given rate cannot make the turn, even with no time to accelerate or to acquire the link."""
        rate = self.slew_rate_deg_s
        return rate is not None and self.angle_deg > rate * (self.end_s - self.start_s) + 1e-6


def find_switches(
    pointings: Sequence[Pointing], satellite_deg_s: float | None, station_deg_s: float | None
) -> list[Switch]:
    """In order of time. A satellite's angle is in inertial space, and a telescope's in its own sky."""
    switches = []
    for one, other in _in_turn(pointings, [p.satellite for p in pointings]):
        span_s = one.transfer.end_s, other.transfer.start_s
        earth_rad = float(np.diff(sidereal_angle_rad(np.array(span_s)))[0])
        cos, sin, (x, y, z) = np.cos(earth_rad), np.sin(earth_rad), other.sight[:, 0]
        angle_deg = _angle_deg(one.sight[:, 1], np.array([cos * x - sin * y, sin * x + cos * y, z]))
        ends = one.transfer.station, other.transfer.station
        switches.append(Switch("satellite", one.satellite, *ends, *span_s, angle_deg, satellite_deg_s))
    for one, other in _in_turn(pointings, [p.transfer.station for p in pointings]):
        span_s, ends = (one.transfer.end_s, other.transfer.start_s), (one.satellite, other.satellite)
        angle_deg = _angle_deg(one.sight[:, 1], other.sight[:, 0])
        switches.append(Switch("station", one.transfer.station, *ends, *span_s, angle_deg, station_deg_s))
    listed = (s for s in switches if s.end_s - s.start_s <= LONGEST_SWITCH_S or s.too_slow)
    return sorted(listed, key=lambda switch: switch.start_s)


def _in_turn(pointings: Sequence[Pointing], owners: Sequence[str]) -> Iterator[tuple[Pointing, Pointing]]:
    """Each two transfers in a row of one owner."""
    for j, k in pairwise(sorted(range(len(owners)), key=owners.__getitem__)):
        if owners[j] == owners[k]:
            yield pointings[j], pointings[k]


def _angle_deg(one: Floats, other: Floats) -> float:
    return float(np.degrees(np.arctan2(np.linalg.norm(np.cross(one, other)), one @ other)))
