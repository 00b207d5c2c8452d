"""An orbit interpolated between the states of an ephemeris.

Between two states it is the quintic Hermite polynomial that has their positions and velocities, and the
acceleration of gravity at each. That needs no third state, so uneven steps and short segments do no harm.
"""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy.interpolate import BPoly

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, in_file
from ...common.times import format_time
from ..geometry.earth import J2, MU_KM3_S2, RADIUS_KM, length
from .catalogue import Satellites, pick
from .frames import LEAPS_S, utc_to_tai_s
from .oem import Segment, parse_oem

MAX_ERROR_KM = 1.0  # A low satellite flies this far in 0.13 s, and windows are given to the second.


@dataclass(frozen=True, eq=False)
class EphemerisOrbit:
    label: str
    starts_s: Ints
    """When each of `curves` takes over."""
    curves: tuple[BPoly, ...]

    @property
    def jumps_s(self) -> Ints:
        return np.union1d(self.starts_s[1:], LEAPS_S)

    def position_km(self, times_s: Ints) -> Floats:
        parts_s = np.split(utc_to_tai_s(times_s), np.searchsorted(times_s, self.starts_s[1:]))
        return np.concatenate([curve(own_s) for curve, own_s in zip(self.curves, parts_s, strict=True)]).T


def load_ephemeris_orbit(text: str, file: Path, name: str | None, start_s: int, end_s: int) -> EphemerisOrbit:
    """Refuses a span that the segments do not cover. Where they overlap, the later in the file counts."""
    segments = pick(all_segments(text, file), name, file)
    limits_s = np.clip([(segment.first_s, segment.last_s + 1) for segment in segments], start_s, end_s)
    borders_s = np.union1d(limits_s, [start_s, end_s])
    owners = np.full(len(borders_s) - 1, -1)
    for k, (first, last) in enumerate(np.searchsorted(borders_s, limits_s)):
        owners[first:last] = k
    if (owners < 0).any():
        k = int(owners.argmin())
        whole = _span(min(s.first_s for s in segments), max(s.last_s for s in segments))
        cause = f"has no states for {_span(borders_s[k], borders_s[k + 1])} of the horizon"
        raise InputError(f"{cause}; its segments run from {whole}", file)
    spans = zip(owners, borders_s[:-1], borders_s[1:], strict=True)
    curves = tuple(_interpolate(segments[k], first_s, stop_s - 1, file) for k, first_s, stop_s in spans)
    label = f"{segments[0].name or 'the satellite'}, interpolated in the ephemeris {file.name}"
    return EphemerisOrbit(label, borders_s[:-1], curves)


def ephemeris_altitude_km(text: str, file: Path, name: str | None, time_s: int) -> float:
    """The mean over time of the height above the equatorial radius, in the segment nearest to `time_s`."""
    segments = pick(all_segments(text, file), name, file)
    segment = min(segments, key=lambda s: max(s.first_s - time_s, time_s - s.last_s))
    return float(np.average(length(segment.position_km.T), weights=np.gradient(segment.tai_s))) - RADIUS_KM


@lru_cache(maxsize=1)  # A constellation picks many satellites from one file.
def all_segments(text: str, file: Path) -> Satellites[Segment]:
    with in_file(file):
        return parse_oem(text)


def _interpolate(segment: Segment, first_s: int, last_s: int, file: Path) -> BPoly:
    """The position against TAI between two times of UTC."""
    first_tai_s, last_tai_s = utc_to_tai_s(np.array([first_s, last_s]))
    first = int(np.clip(np.searchsorted(segment.tai_s, first_tai_s, "right") - 1, 0, len(segment.tai_s) - 2))
    used = slice(first, max(int(np.searchsorted(segment.tai_s, last_tai_s)), first + 1) + 1)
    tai_s, r, v = segment.tai_s[used], segment.position_km[used], segment.velocity_km_s[used]
    a, step_s = _gravity_km_s2(r), np.diff(tai_s)
    h = step_s[:, None]
    # The Bernstein coefficients that give these values and first two derivatives at the ends of each step.
    from_start = [r[:-1], r[:-1] + v[:-1] * h / 5, r[:-1] + 2 * v[:-1] * h / 5 + a[:-1] * h**2 / 20]
    to_end = [r[1:] - 2 * v[1:] * h / 5 + a[1:] * h**2 / 20, r[1:] - v[1:] * h / 5, r[1:]]
    curve = BPoly(np.array(from_start + to_end), tai_s)

    # The error of a quintic goes as s³(1 − s)³, whose peak is step² / 24 times its second derivative there.
    # That derivative is the curve's departure from gravity. A wrong state shows best at the quarters.
    inner_s = tai_s[:-1] + np.outer([0.25, 0.5, 0.75], step_s)
    departure_km_s2 = np.linalg.norm(curve(inner_s, 2) - _gravity_km_s2(curve(inner_s)), axis=-1)
    error_km = departure_km_s2.max(axis=0) * step_s**2 / 24
    if len(bad := np.flatnonzero(~(error_km <= MAX_ERROR_KM))):
        cause = (
            f"these states, {step_s[bad[0]]:,.0f} s apart, do not fix the orbit between them to "
            f"{MAX_ERROR_KM:g} km; the step is too long, or a state or REF_FRAME is wrong"
        )
        raise InputError(cause, file, " and ".join(segment.places[first + bad[0] :][:2]))
    return curve


def _gravity_km_s2(position_km: Floats) -> Floats:
    """The gradient of the Earth's potential up to J2. The last axis is x, y and z."""
    radius_km = np.linalg.norm(position_km, axis=-1, keepdims=True)
    sin_latitude = position_km[..., 2:] / radius_km
    oblateness = 1.5 * J2 * (RADIUS_KM / radius_km) ** 2 * (np.array([1, 1, 3]) - 5 * sin_latitude**2)
    return np.asarray(-MU_KM3_S2 * position_km / radius_km**3 * (1 + oblateness))


def _span(start_s: int, end_s: int) -> str:
    return f"{format_time(start_s)} to {format_time(end_s)}"
