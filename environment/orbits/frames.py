"""The time systems and reference frames of ephemerides, converted to TAI and TEME.

TAI is counted here as Unix time plus TAI − UTC, which runs evenly through leap seconds.
"""

import re
from collections.abc import Callable
from functools import partial

import erfa
import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError
from ...common.times import DAY_S, parse_time
from ..geometry.earth import ROTATION_RAD_S, UNIX_EPOCH_JULIAN_DAY

# Before 1972, UTC did not differ from TAI by whole seconds.
_LEAPS = [(year, month, offset_s) for year, month, offset_s in erfa.leap_seconds.get() if year >= 1972]
LEAPS_S: Ints = np.array([parse_time(f"{year}-{month:02}-01") for year, month, _ in _LEAPS])
_TAI_MINUS_UTC_S: Floats = np.array([offset_s for _, _, offset_s in _LEAPS])
# TDB stays within 2 ms of TT.
_AHEAD_OF_TAI_S = {"TAI": 0.0, "GPS": -19.0, "TT": 32.184, "TDB": 32.184}
# The axes of these differ by 0.02″ at most, which is under a metre in low orbit.
_CELESTIAL = ("EME2000", "J2000", "GCRF", "ICRF")
# From each frame to the true equator and equinox of date: precession and nutation (IAU 2000B), or nutation.
_TO_TRUE_OF_DATE = dict.fromkeys(_CELESTIAL, erfa.pnm00b) | {"MOD": erfa.num00b, "TOD": lambda *_: np.eye(3)}
_TERRESTRIAL = re.compile(r"ITRF[-_ ]?(\d\d|\d{4})?")

ToTeme = Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]
"""From UTC (Unix time), positions and velocities, a row for each time, to positions and velocities."""


def utc_to_tai_s(utc_s: Ints) -> Floats:
    return utc_s + _TAI_MINUS_UTC_S[np.maximum(np.searchsorted(LEAPS_S, utc_s, "right") - 1, 0)]


def tai_to_utc_s(tai_s: Floats) -> Floats:
    since = np.searchsorted(LEAPS_S + _TAI_MINUS_UTC_S, tai_s, "right") - 1
    return tai_s - _TAI_MINUS_UTC_S[np.maximum(since, 0)]


def to_tai_s(time_system: str, midnights_s: Ints, seconds: Floats) -> Floats:
    if time_system.upper() == "UTC":
        return utc_to_tai_s(midnights_s) + seconds
    if time_system.upper() not in _AHEAD_OF_TAI_S:
        known = ", ".join(("UTC", *_AHEAD_OF_TAI_S))
        raise InputError(f"TIME_SYSTEM is {time_system!r:.40}, and only these are converted: {known}")
    return midnights_s + seconds - _AHEAD_OF_TAI_S[time_system.upper()]


def frame_conversion(frame: str, has_epoch: bool) -> ToTeme:
    """`has_epoch` says that REF_FRAME_EPOCH freezes the axes at some time."""
    name = frame.upper()
    if _TERRESTRIAL.fullmatch(name):
        return _from_terrestrial
    if name not in (known := (*_TO_TRUE_OF_DATE, "ITRF", "TEME")):
        raise InputError(f"REF_FRAME is {frame!r:.40}, and only these are converted: {', '.join(known)}")
    if has_epoch and name not in _CELESTIAL:
        raise InputError(f"REF_FRAME is {name} at a fixed REF_FRAME_EPOCH; only {name} of date is converted")
    if name == "TEME":
        return lambda utc_s, position_km, velocity_km_s: (position_km, velocity_km_s)
    return partial(_from_inertial, name)


def _from_inertial(
    frame: str, utc_s: Floats, position_km: Floats, velocity_km_s: Floats
) -> tuple[Floats, Floats]:
    """To the true equinox, and from there to the one that GMST refers to."""
    day = UNIX_EPOCH_JULIAN_DAY, utc_s / DAY_S  # The minute between UTC and TT moves these axes by 0.0001″.
    rotation = erfa.rz(erfa.gst00b(*day) - erfa.gmst82(*day), _TO_TRUE_OF_DATE[frame](*day))
    return erfa.rxp(rotation, position_km), erfa.rxp(rotation, velocity_km_s)


def _from_terrestrial(utc_s: Floats, position_km: Floats, velocity_km_s: Floats) -> tuple[Floats, Floats]:
    """The inverse of `to_earth_fixed`. Polar motion, under 20 m in low orbit, is left out of both."""
    rotation = erfa.rz(-erfa.gmst82(UNIX_EPOCH_JULIAN_DAY, utc_s / DAY_S), np.eye(3))
    inertial_km_s = velocity_km_s + np.cross([0, 0, ROTATION_RAD_S], position_km)
    return erfa.rxp(rotation, position_km), erfa.rxp(rotation, inertial_km_s)
