"""Where the Sun is, and the Earth's shadow."""

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.times import DAY_S, HOUR_S
from ..stations.site import Site
from .earth import RADIUS_KM, centuries_since_j2000, length, side_by_side

SUN_RADIUS_KM = 695_700.0  # The IAU's nominal value.
ASTRONOMICAL_UNIT_KM = 149_597_870.7  # Exact, by the IAU's definition.


def sun_position_km(times_s: Ints) -> Floats:
    """The apparent Sun in the equator and equinox of date, to about 0.01°."""
    if not len(times_s):
        return np.zeros((3, 0))
    # It moves 0.04° in an hour, so linear interpolation between hours is accurate, and much faster.
    hours_s = np.arange(times_s.min() // HOUR_S, times_s.max() // HOUR_S + 2) * HOUR_S
    if len(hours_s) > 2 * len(times_s):
        hours_s = np.union1d(times_s // HOUR_S, times_s // HOUR_S + 1) * HOUR_S
    return np.array([np.interp(times_s, hours_s, axis) for axis in _solar_coordinates_km(hours_s)])


def solar_noon_s(sites: Sequence[Site]) -> int:
    """Seconds after 00:00 UTC, by mean solar time half way between the network's west and east ends."""
    east_deg = side_by_side([site.longitude_deg for site in sites])
    middle_deg = (east_deg.min() + east_deg.max()) / 2
    return int(round(DAY_S * (0.5 - middle_deg / 360)) % DAY_S)


def umbra_depth_km(satellite_km: Floats, sun_km: Floats) -> Floats:
    """The signed distance into the umbra's cone. It changes by no more than the satellite moves."""
    sun_distance_km = length(sun_km)
    behind_km = -np.einsum("i...,i...->...", satellite_km, sun_km) / sun_distance_km
    off_axis_km = np.sqrt(np.maximum(length(satellite_km) ** 2 - behind_km**2, 0))
    sin_half_angle = (SUN_RADIUS_KM - RADIUS_KM) / sun_distance_km
    inside_cone_km = RADIUS_KM - behind_km * sin_half_angle - off_axis_km * np.sqrt(1 - sin_half_angle**2)
    depth_km: Floats = np.minimum(inside_cone_km, behind_km)
    return depth_km


def _solar_coordinates_km(times_s: Ints) -> Floats:
    """Meeus, Astronomical Algorithms, chapter 25 (low accuracy), without nutation and terms under 0.001°.

    The distance is the Keplerian one, to second order in the eccentricity 0.01671.
    """
    t = centuries_since_j2000(times_s)
    anomaly = np.radians(357.52911 + 35_999.05029 * t)
    equation_of_centre_deg = (1.914602 - 0.004817 * t) * np.sin(anomaly) + 0.019993 * np.sin(2 * anomaly)
    aberration_deg = 0.00569
    longitude = np.radians(280.46646 + 36_000.76983 * t + equation_of_centre_deg - aberration_deg)
    obliquity = np.radians(23.439291 - 0.0130042 * t)
    distance_km = ASTRONOMICAL_UNIT_KM * (1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly))
    position_km: Floats = distance_km * np.array(
        [np.cos(longitude), np.sin(longitude) * np.cos(obliquity), np.sin(longitude) * np.sin(obliquity)]
    )
    return position_km
