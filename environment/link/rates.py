"""A scenario's clear-sky key rate at each elevation, for people to read."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from ...common.arrays import Floats
from ...common.output import rows_text, write_file
from ..geometry.earth import slant_range_km
from ..inputs import Source, input_files, load_scenario
from ..scenario.scenario import Scenario
from .downlinks import ELEVATIONS_DEG, Downlinks


@dataclass(frozen=True, eq=False)
class RateCurve:
    elevation_deg: Floats = field(repr=False)
    bits_per_s: Floats = field(repr=False)
    altitude_km: float
    inputs: tuple[Path, ...] = field(default=(), repr=False)

    def rows(self) -> list[dict[str, float]]:
        points = zip(self.elevation_deg.tolist(), self.bits_per_s.tolist(), strict=True)
        return [{"elevation_deg": elevation, "bits_per_s": rate} for elevation, rate in points]

    def write(self, path: str | PathLike[str]) -> None:
        """The CSV file of `satqkd rates`."""
        write_file(path, rows_text(self.rows()), self.inputs)


def rate_curve(
    scenario: Source | Scenario, station: str | None = None, satellite: str | None = None
) -> RateCurve:
    """The clear-sky key rate at the mean altitude, at every half degree above the lowest mask.

    By default it is that of the first satellite and of the receiver under `[link]`.
    """
    scenario = load_scenario(scenario)
    lowest_deg = min(map(scenario.visibility.mask_deg, scenario.sites))
    elevation_deg = ELEVATIONS_DEG[int(2 * lowest_deg) :].copy()
    altitude_km = scenario.satellite(satellite).orbit.mean_altitude_km(scenario.horizon.start_s)
    rate = Downlinks(scenario).rate(station, satellite)
    bits_per_s = rate(elevation_deg, slant_range_km(elevation_deg, altitude_km))
    return RateCurve(elevation_deg, bits_per_s, altitude_km, input_files(scenario))
