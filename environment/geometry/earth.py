"""The Earth's constants, shape and rotation. Vectors are in km, with x, y and z along the first axis."""

from collections.abc import Sequence

import erfa
import numpy as np

from ...common.arrays import Floats, Ints
from ...common.times import DAY_S

# The paper's values before it rounds them; rounded, they shift its passes by 75 s in five years.
MU_KM3_S2 = 398_600.44189
RADIUS_KM = 6378.1363
J2 = 1.08262668e-3
ROTATION_RAD_S = 7.2921159e-5  # One turn in a sidereal day.
LOWEST_ORBIT_KM = 60  # Below this altitude a satellite has re-entered.
MAX_SPEED_KM_S = 11.2  # The escape speed at the surface, which nothing in orbit exceeds.
UNIX_EPOCH_JULIAN_DAY = 2_440_587.5

_WGS84_RADIUS_KM = 6378.137
_WGS84_FLATTENING = 1 / 298.257223563
_J2000_S = 946_728_000  # 2000-01-01T12:00.


def centuries_since_j2000(times_s: Ints) -> Floats:
    return (times_s - _J2000_S) / (36_525 * DAY_S)


def sidereal_angle_rad(times_s: Ints) -> Floats:
    """Greenwich mean sidereal time (IAU 1982). UTC stands in for UT1, which is within 0.9 s of it."""
    t = centuries_since_j2000(times_s)  # erfa.gmst82 gives the same, in three times as long.
    sidereal_s = 67_310.54841 + (times_s - _J2000_S) % DAY_S + t * (8_640_184.812866 + t * 0.093104)
    return sidereal_s * (2 * np.pi / DAY_S)


def to_earth_fixed(times_s: Ints, *inertial: Floats) -> list[Floats]:
    """Rotate vectors from TEME (true equator, mean equinox) to Earth-fixed axes, without polar motion."""
    angle = sidereal_angle_rad(times_s)
    cos, sin = np.cos(angle), np.sin(angle)
    return [np.array([cos * x + sin * y, cos * y - sin * x, z]) for x, y, z in inertial]


def zenith(latitude_deg: float, longitude_deg: float) -> Floats:
    """The unit normal of the ellipsoid."""
    latitude, longitude = np.radians([latitude_deg, longitude_deg])
    return np.array(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )


def ground_position_km(latitude_deg: float, longitude_deg: float, height_m: float) -> Floats:
    """The Earth-fixed position of geodetic (WGS-84) coordinates."""
    # erfa.gd2gc differs in the last place, which can move a slot's keys by 1e-8 once samples are rounded.
    up = zenith(latitude_deg, longitude_deg)
    axis_ratio_squared = (1 - _WGS84_FLATTENING) ** 2  # 1 − e²
    prime_vertical_km = _WGS84_RADIUS_KM / np.sqrt(1 - (1 - axis_ratio_squared) * up[2] ** 2)
    position_km: Floats = up * (prime_vertical_km * np.array([1, 1, axis_ratio_squared]) + height_m / 1000)
    return position_km


def azimuth_deg(latitude_deg: float, longitude_deg: float, sight_km: Floats) -> Floats:
    """Of Earth-fixed lines of sight from a place: from north through east, 0 to 360."""
    north, east = zenith(latitude_deg + 90, longitude_deg), zenith(0, longitude_deg + 90)
    return np.asarray(np.degrees(np.arctan2(east @ sight_km, north @ sight_km)) % 360)


def geodetic_deg(position_km: Floats) -> tuple[Floats, Floats]:
    """The latitude and longitude of Earth-fixed positions."""
    longitude, latitude, _ = erfa.gc2gd(erfa.WGS84, 1000 * position_km.T)
    return np.degrees(latitude), np.degrees(longitude)


def slant_range_km(elevation_deg: Floats, altitude_km: float) -> Floats:
    """The distance to a satellite at this altitude above a spherical Earth, by the law of cosines."""
    projection_km = RADIUS_KM * np.sin(np.radians(elevation_deg))
    return np.sqrt(projection_km**2 + altitude_km * (2 * RADIUS_KM + altitude_km)) - projection_km


def length(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("i...,i...->...", vectors, vectors))
    return lengths


def side_by_side(longitudes_deg: Sequence[float]) -> Floats:
    """The same longitudes in the shortest span, which runs on past 180° if it holds the date line."""
    east_deg = (np.array(longitudes_deg, np.float64) + 180) % 360 - 180
    ordered = np.sort(east_deg)
    west_deg = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]
    return np.where(east_deg < west_deg, east_deg + 360, east_deg)
