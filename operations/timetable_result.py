"""A timetable, and its files."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from ..common.arrays import Floats
from ..common.output import write_csv, write_file
from ..common.times import format_time
from ..environment.stations.site import Site
from ..reports import Table
from ..reports.ground_map import UNNAMED
from ..reports.sheet import SkyTrack, write_sheet
from .calendars import calendar, calendar_files
from .output import remove_earlier_timetable
from .pointing import Pointing, Switch

_POINTING = ("station", "satellite", "time", "azimuth_deg", "elevation_deg", "range_km")
_SWITCHES = ("turning", "name", "from", "to", "start", "end", "angle_deg", "too_slow")


@dataclass(frozen=True, eq=False)
class Timetable:
    """Where each station points during each transfer, and the turns between transfers."""

    name: str
    sites: Sequence[Site]
    masks_deg: Mapping[str, Floats]
    """Each station's least elevation, at each degree of azimuth."""
    pointings: Sequence[Pointing]
    switches: Sequence[Switch]
    notes: Sequence[str] = ()

    def __repr__(self) -> str:
        return f"<Timetable: {len(self.pointings):,} transfers, {len(self.switches):,} switches>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of pointing.csv: transfer by transfer, each second from its start to before its end."""
        return [dict(zip(_POINTING, row, strict=True)) for row in self._seconds()]

    def write(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Write pointing.csv, switches.csv, an .ics file for each station, and the sheet timetable.html."""
        remove_earlier_timetable(folder)
        write_csv(Path(folder, "pointing.csv"), _POINTING, self._seconds())
        write_csv(Path(folder, "switches.csv"), _SWITCHES, map(_switch_row, self.switches))
        files = calendar_files([site.name for site in self.sites])
        by_station = {s.name: [p for p in self.pointings if p.transfer.station == s.name] for s in self.sites}
        for site in self.sites:
            write_file(Path(folder, files[site.name]), calendar(self.name, site, by_station[site.name]))
        if report:
            skies = {name: [self._sky_track(p) for p in own] for name, own in by_station.items() if own}
            tables = [pointing_table(self), *([switch_table(self)] if self.switches else [])]
            write_sheet(
                Path(folder, "timetable.html"), f"Timetable for {self.name}", self.notes, tables, skies
            )

    def _seconds(self) -> Iterator[tuple[object, ...]]:
        for p in self.pointings:
            columns = p.azimuth_deg.round(4) % 360, p.elevation_deg.round(4), p.range_km.round(3)
            for time_s, *values in zip(p.times_s.tolist(), *(own.tolist() for own in columns), strict=True):
                yield (p.transfer.station, p.satellite, format_time(time_s), *values)

    def _sky_track(self, p: Pointing) -> SkyTrack:
        mask_deg = self.masks_deg[p.transfer.station]
        name = "" if p.satellite == UNNAMED else p.satellite
        return SkyTrack(name, p.transfer.start_s, p.azimuth_deg, p.elevation_deg, p.range_km, mask_deg)


def pointing_table(timetable: Timetable) -> Table:
    named = any(p.satellite != UNNAMED for p in timetable.pointings)
    rows = [
        (
            p.transfer.station,
            *[p.satellite] * named,
            format_time(p.transfer.start_s),
            p.transfer.end_s - p.transfer.start_s,
            *(f"{angle:.1f}°" for angle in (p.azimuth_deg[0], p.elevation_deg[0], p.elevation_deg.max())),
        )
        for p in timetable.pointings
    ]
    header = ("Station", *["Satellite"] * named, "Start", "Seconds", "Azimuth", "Elevation", "Highest")
    return Table(header, rows, "Transfers, with the direction in which each starts.", text_columns=2 + named)


def switch_table(timetable: Timetable) -> Table:
    rows = [
        (
            *(s.name, s.leaves, s.joins, format_time(s.start_s), s.end_s - s.start_s, f"{s.angle_deg:.1f}°"),
            f"{s.angle_deg / (s.end_s - s.start_s):.2f}°/s" if s.end_s > s.start_s else None,
            _verdict(s),
        )
        for s in timetable.switches
    ]
    header = ("Turning", "From", "To", "Start", "Seconds", "Angle", "Needs", "Slew rate")
    return Table(header, rows, "Switches: the turn from one transfer's end to the next one's start.", 4)


def _verdict(s: Switch) -> str | None:
    if s.slew_rate_deg_s is None:
        return None
    return f"{s.slew_rate_deg_s:g}°/s, {'too slow' if s.too_slow else 'enough'}"


def _switch_row(s: Switch) -> tuple[object, ...]:
    span = format_time(s.start_s), format_time(s.end_s)
    too_slow = None if s.slew_rate_deg_s is None else int(s.too_slow)
    return s.turning, s.name, s.leaves, s.joins, *span, round(s.angle_deg, 3), too_slow
