"""SGP4, from the element set whose epoch is nearest to each time."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from sgp4.api import WGS72, Satrec

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, InputWarning
from ...common.times import DAY_S, format_time
from ..geometry.earth import LOWEST_ORBIT_KM, RADIUS_KM, UNIX_EPOCH_JULIAN_DAY, length
from .element_file import read_satellite
from .elements import Elements

STALE_AFTER_DAYS = 14  # A rule of thumb: by then drag can have shifted a low orbit's passes noticeably.
_SGP4_EPOCH_JULIAN_DAY = 2_433_281.5  # `sgp4init` counts days from 1949-12-31T00:00.


@dataclass(frozen=True)
class PropagatedOrbit:
    history: tuple[Elements, ...]
    """One satellite's element sets, in the order of their epochs."""
    label: str
    file: Path | None = None

    @cached_property
    def jumps_s(self) -> Ints:
        epochs_s = np.array([elements.epoch_s for elements in self.history])
        return np.array(np.ceil((epochs_s[:-1] + epochs_s[1:]) / 2), dtype=np.int64)

    def position_km(self, times_s: Ints) -> Floats:
        cuts = np.concatenate([[0], np.searchsorted(times_s, self.jumps_s), [len(times_s)]])
        position_km = np.empty((3, len(times_s)))
        for k in np.flatnonzero(np.diff(cuts)):
            own = slice(cuts[k], cuts[k + 1])
            position_km[:, own] = _propagate(self.history[k], times_s[own], self.file)
        return position_km


def load_propagated_orbit(file: Path, name: str | None, start_s: int, end_s: int) -> PropagatedOrbit:
    """Refuses an orbit that decays before the span is over, and warns of stale elements."""
    history = read_satellite(file, name)
    jumps_s = PropagatedOrbit(history, "").jumps_s
    borders_s = np.clip(np.concatenate([[start_s], jumps_s, [end_s]]), start_s, end_s)
    age_s, oldest = -1.0, history[0]
    for k in np.flatnonzero(np.diff(borders_s)):
        elements = history[k]
        for time_s in (borders_s[k], borders_s[k + 1] - 1):
            # After re-entry SGP4 can give valid-looking positions again, so sample all times from the epoch.
            samples_s = np.sort(np.linspace(math.ceil(elements.epoch_s), time_s, 200).astype(np.int64))
            _propagate(elements, samples_s, file)
            if abs(time_s - elements.epoch_s) > age_s:
                age_s, oldest = abs(time_s - elements.epoch_s), elements

    age = f"up to {age_s / DAY_S:,.1f} days from their epoch"
    if age_s > STALE_AFTER_DAYS * DAY_S:
        warnings.warn(
            f"{file}: stale elements: those of {oldest.title} are used {age} ({_date(oldest.epoch_s)}), "
            "so the passes may be typical ones, but their times are not to be trusted",
            InputWarning,
            stacklevel=1,
        )
    return PropagatedOrbit(history, f"{history[-1].title} by SGP4, with elements used {age}", file)


def _propagate(elements: Elements, times_s: Ints, file: Path | None) -> Floats:
    # Order times away from the epoch: on a resonant orbit, SGP4 restarts its integrator at each step back.
    outwards = np.arange(len(times_s))
    earlier = np.searchsorted(times_s, elements.epoch_s)
    outwards[:earlier] = outwards[:earlier][::-1]
    times_s = times_s[outwards]
    days, seconds = np.divmod(times_s, DAY_S)
    errors, position_km, _ = _satellite(elements).sgp4_array(days + UNIX_EPOCH_JULIAN_DAY, seconds / DAY_S)
    radius_km = length(position_km.T)
    # A radius far above the apogee means that SGP4 has diverged. With a period of 225 minutes or more,
    # the Moon and Sun can raise the eccentricity, and so the apogee to nearly twice the semi-major axis.
    apogee_factor = 2.2 if elements.revolutions_per_day <= 6.4 else 1.15 * (1 + elements.eccentricity)
    highest_km = apogee_factor * elements.semi_major_axis_km
    valid = (radius_km > RADIUS_KM + LOWEST_ORBIT_KM) & (radius_km < highest_km)
    if len(faults := np.flatnonzero((errors != 0) | ~valid)):
        time_s = times_s[faults[0]]
        failure = "has decayed by" if time_s >= elements.epoch_s - 1 else "cannot be traced back to"
        raise InputError(
            f"the orbit of {elements.title}, from elements of {_date(elements.epoch_s)}, {failure} "
            f"{_date(time_s)}; use elements from nearer the horizon, or a horizon nearer their epoch",
            file,
        )
    return np.asarray(position_km[outwards].T)


def _satellite(elements: Elements) -> Satrec:
    """Made afresh for each use, because a `Satrec` cannot be pickled."""
    satellite = Satrec()
    satellite.sgp4init(
        WGS72,
        "i",
        0,
        elements.epoch_s / DAY_S + (UNIX_EPOCH_JULIAN_DAY - _SGP4_EPOCH_JULIAN_DAY),
        elements.bstar,
        0.0,  # SGP4 ignores both derivatives of the mean motion.
        0.0,
        elements.eccentricity,
        math.radians(elements.perigee_argument_deg),
        math.radians(elements.inclination_deg),
        math.radians(elements.mean_anomaly_deg),
        elements.revolutions_per_day * math.tau / (DAY_S / 60),
        math.radians(elements.raan_deg),
    )
    return satellite


def _date(time_s: float) -> str:
    return format_time(int(time_s))[:10]
