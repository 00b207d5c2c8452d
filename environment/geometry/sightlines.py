"""Where a satellite is: over the ground, and in a station's sky."""

import numpy as np

from ...common.arrays import Floats, Ints
from ..orbits.interface import Orbit
from ..stations.site import Site
from .earth import azimuth_deg, geodetic_deg, ground_position_km, length, to_earth_fixed, zenith


def ground_track(orbit: Orbit, times_s: Ints) -> tuple[Floats, Floats]:
    """The latitude and longitude (°, WGS-84) below the satellite at ascending times."""
    return geodetic_deg(*to_earth_fixed(times_s, orbit.position_km(times_s)))


def sight_line_km(orbit: Orbit, site: Site, times_s: Ints) -> Floats:
    """Earth-fixed vectors from the station to the satellite."""
    (satellite_km,) = to_earth_fixed(times_s, orbit.position_km(times_s))
    return satellite_km - ground_position_km(site.latitude_deg, site.longitude_deg, site.height_m)[:, None]


def look_angles(orbit: Orbit, site: Site, times_s: Ints) -> tuple[Floats, Floats, Floats]:
    """Azimuth (°, from north through east), elevation (°) and range (km) at ascending times."""
    place = site.latitude_deg, site.longitude_deg
    sight_km = sight_line_km(orbit, site, times_s)
    range_km = length(sight_km)
    elevation_deg = np.degrees(np.arcsin(np.clip(zenith(*place) @ sight_km / range_km, -1, 1)))
    return azimuth_deg(*place, sight_km), elevation_deg, range_km
