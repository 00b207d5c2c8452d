"""The mean local time of the ascending node (LTAN), which decides whether passes come by night."""

import re
from datetime import time

import numpy as np

from ...common.times import DAY_S, HOUR_S
from ..geometry.earth import sidereal_angle_rad
from .interface import Orbit


def parse_ltan_h(value: object) -> float:
    """From a time of day, or a number of hours."""
    text = value.isoformat() if isinstance(value, time) else str(value).strip()
    if clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?|24:00", text):
        return sum(int(part or 0) / 60**k for k, part in enumerate(clock.groups()))
    # As text, "22.30" is how many write half past ten.
    if not isinstance(value, str) and re.fullmatch(r"\d+(\.\d*)?", text) and float(text) <= 24:
        return float(text)
    raise ValueError(f'should be a time of day like "22:30", or a number of hours, not {value!r:.60}')


def raan_deg(ltan_h: float, time_s: int) -> float:
    """The node lies over the meridian whose mean solar time is `ltan_h`."""
    longitude_deg = 15 * (ltan_h - time_s % DAY_S / HOUR_S)
    return float((np.degrees(sidereal_angle_rad(np.array(time_s))) + longitude_deg) % 360)


def ltan_h(orbit: Orbit, time_s: int) -> float | None:
    """None for an equatorial orbit, which has no node."""
    x, y, z = np.cross(*orbit.position_km(time_s + np.arange(2)).T)
    if np.hypot(x, y) < 0.01 * abs(z):
        return None
    return float((np.degrees(np.arctan2(x, -y)) - raan_deg(0, time_s)) / 15 % 24)


def clock_text(hours: float) -> str:
    minutes = round(hours * 60) % (24 * 60)
    return f"{minutes // 60:02}:{minutes % 60:02}"


def describe(orbit: Orbit, time_s: int) -> str:
    """The orbit's label, with its LTAN at this time."""
    hours = ltan_h(orbit, time_s)
    return orbit.label if hours is None else f"{orbit.label}, LTAN {clock_text(hours)}"
