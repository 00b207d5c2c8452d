"""From a schedule to the telescopes."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Floats
from ...common.calls import entry_point
from ...common.errors import InputWarning
from ...common.output import Writable
from ...common.times import format_time
from ...environment.caveats import ORBIT, notes_on
from ...environment.inputs import Source, input_files, load_scenario
from ...environment.scenario.scenario import Scenario
from ...environment.stations.site import Site
from ...environment.weather.base import ClearSky
from ...reports.ground_map import load_orbits
from ..arguments import positive_number
from ..schedules import GivenSchedule, ScheduleSource
from ..spans import schedule_span
from .pointing import Pointing, Switch, find_switches

POINTING = ("station", "satellite", "time", "azimuth_deg", "elevation_deg", "range_km")
SLOW_TURN = ("at ", "the slew rate is too slow")
"""How the warnings about turns begin."""
_MOST_WARNINGS = 10


@dataclass(frozen=True, eq=False)
class Timetable(Writable):
    """Where each station points during each transfer, and the turns between transfers."""

    _written_by = "operations.timetable.report"

    name: str
    sites: Sequence[Site]
    masks_deg: Mapping[str, Floats]
    """Each station's least elevation, at each degree of azimuth."""
    pointings: Sequence[Pointing]
    switches: Sequence[Switch]
    notes: Sequence[str] = ()
    inputs: Sequence[Path] = ()

    def __repr__(self) -> str:
        return f"<Timetable: {len(self.pointings):,} transfers, {len(self.switches):,} switches>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of pointing.csv: transfer by transfer, each second from its start to before its end."""
        return [dict(zip(POINTING, row, strict=True)) for row in pointing_rows(self.pointings)]


def pointing_rows(pointings: Sequence[Pointing]) -> Iterator[tuple[object, ...]]:
    for p in pointings:
        columns = p.azimuth_deg.round(4) % 360, p.elevation_deg.round(4), p.range_km.round(3)
        for time_s, *values in zip(p.times_s.tolist(), *(own.tolist() for own in columns), strict=True):
            yield (p.transfer.station, p.satellite, format_time(time_s), *values)


@entry_point
def timetable(
    scenario: Source | Scenario,
    schedule: ScheduleSource,
    *,
    slew_rate_deg_s: float | None = None,
    station_slew_rate_deg_s: float | None = None,
) -> Timetable:
    """Check a schedule, and work out where each station points in each second. It needs no weather.

    It warns of each switch that `slew_rate_deg_s` cannot make. That rate also holds for the stations'
    telescopes, unless they are given their own.
    """
    unit = "degrees a second"
    satellite_deg_s = positive_number("slew rate", slew_rate_deg_s, unit)
    station_deg_s = positive_number("station slew rate", station_slew_rate_deg_s, unit) or satellite_deg_s
    scenario, given = load_scenario(scenario), GivenSchedule.read(schedule)
    instance = given.instance_under(scenario, ClearSky())
    given.evaluate(instance, scenario)
    orbits = load_orbits(schedule_span(scenario, given.stated))
    sites, only = {site.name: site for site in scenario.sites}, next(iter(orbits))
    pointings = []
    for transfer in sorted(given.stated, key=lambda transfer: transfer.start_s):
        satellite = only if len(orbits) == 1 else transfer.satellite or only
        pointings.append(Pointing.of(transfer, satellite, sites[transfer.station], orbits[satellite]))
    switches = find_switches(pointings, satellite_deg_s, station_deg_s)
    slow = [switch for switch in switches if switch.too_slow]
    for switch in slow[:_MOST_WARNINGS]:
        warnings.warn(too_slow(switch), InputWarning, stacklevel=2)
    if len(slow) > _MOST_WARNINGS:
        more = f"the slew rate is too slow for {len(slow) - _MOST_WARNINGS:,} more of the switches"
        warnings.warn(more, InputWarning, stacklevel=2)
    masks_deg = {site.name: _mask_deg(scenario, site) for site in scenario.sites}
    notes = list(notes_on(ORBIT, instance.notes))
    return Timetable(
        scenario.name, scenario.sites, masks_deg, pointings, switches, notes, input_files(scenario, schedule)
    )


def _mask_deg(scenario: Scenario, site: Site) -> Floats:
    least_deg = scenario.visibility.mask_deg(site)
    skyline = np.transpose(site.azimuth_mask_deg or [(0, least_deg)])
    return np.asarray(np.interp(np.arange(360), skyline[0], skyline[1], period=360)).clip(min=least_deg)


def too_slow(switch: Switch) -> str:
    return (
        f"at {switch.slew_rate_deg_s:g}°/s, {switch.name} cannot turn {switch.angle_deg:.1f}° from "
        f"{switch.leaves} to {switch.joins} in the {switch.end_s - switch.start_s} s "
        f"after {format_time(switch.start_s)}"
    )
