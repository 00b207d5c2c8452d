"""A scenario's clear-sky key rate, as a function of the satellite's elevation and range."""

from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from ..common.arrays import Floats
from ..common.output import write_rows
from .earth import slant_range_km
from .scenario import Scenario

RateFunction = Callable[[Floats, Floats], Floats]
"""Bits per second, from elevation (°) and range (km)."""

_ELEVATIONS_DEG = np.linspace(0, 90, 181)


def rate_function(scenario: Scenario) -> RateFunction:
    link = scenario.link
    if link.table is not None:
        from .rate_table import read_rate_table

        return read_rate_table(link.table).bits_per_s
    if scenario.orbit.file is not None:
        return link.bits_per_s
    # On a circular orbit the paper tabulates the rate by elevation alone, over a spherical Earth.
    table = link.bits_per_s(_ELEVATIONS_DEG, slant_range_km(_ELEVATIONS_DEG, scenario.orbit.altitude_km))
    return lambda elevation_deg, range_km: np.interp(elevation_deg, _ELEVATIONS_DEG, table)


@dataclass(frozen=True, eq=False)
class RateCurve:
    elevation_deg: Floats = field(repr=False)
    bits_per_s: Floats = field(repr=False)
    altitude_km: float

    def rows(self) -> list[dict[str, float]]:
        points = zip(self.elevation_deg.tolist(), self.bits_per_s.tolist(), strict=True)
        return [{"elevation_deg": elevation, "bits_per_s": rate} for elevation, rate in points]

    def write(self, path: str | PathLike[str]) -> None:
        """The CSV file of `satqkd rates`."""
        write_rows(Path(path), self.rows())


def rate_curve(scenario: Scenario) -> RateCurve:
    """The rate at the mean altitude, at every half degree from the lowest mask to the zenith."""
    lowest_deg = min(map(scenario.visibility.mask_deg, scenario.sites))
    elevation_deg = _ELEVATIONS_DEG[int(2 * lowest_deg) :].copy()
    altitude_km = scenario.orbit.mean_altitude_km(scenario.horizon.start_s)
    bits_per_s = rate_function(scenario)(elevation_deg, slant_range_km(elevation_deg, altitude_km))
    return RateCurve(elevation_deg, bits_per_s, altitude_km)
