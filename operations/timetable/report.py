"""The files of a timetable, and its sheet to print."""

from functools import partial
from os import PathLike

from ...common.arrays import Floats
from ...common.calls import warned
from ...common.output import Content, csv_text
from ...common.times import format_time
from ...formulation.files.folder import Output
from ...reports import Section, Table
from ...reports.ground_map import UNNAMED
from ...reports.page import counted
from ...reports.sheet import Sheet, SkyTrack
from .calendars import calendar, calendar_files, next_sequence
from .pointing import Pointing, Switch
from .timetable import POINTING, SLOW_TURN, Timetable, pointing_rows, too_slow

_SWITCHES = ("turning", "name", "from", "to", "start", "end", "angle_deg", "too_slow")


def write(timetable: Timetable, folder: str | PathLike[str], report: bool) -> None:
    sites, pointings, sequence = timetable.sites, timetable.pointings, next_sequence()
    files: dict[str, Content] = {
        "pointing.csv": csv_text(POINTING, pointing_rows(pointings)),
        "switches.csv": csv_text(_SWITCHES, map(_switch_row, timetable.switches)),
    }
    by_station = _by_station(timetable)
    for site, name in zip(sites, calendar_files(list(by_station)).values(), strict=True):
        files[name] = calendar(timetable.name, site, by_station[site.name], sequence)
    output = Output(
        folder, "timetable", timetable.inputs, report, schedule=tuple(p.transfer for p in pointings)
    )
    output.write(files, partial(page, timetable))


def _by_station(timetable: Timetable) -> dict[str, list[Pointing]]:
    return {s.name: [p for p in timetable.pointings if p.transfer.station == s.name] for s in timetable.sites}


def page(timetable: Timetable) -> Sheet:
    skies = {
        name: [_sky_track(p, timetable.masks_deg[name]) for p in own]
        for name, own in _by_station(timetable).items()
        if own
    }
    slow = [switch for switch in timetable.switches if switch.too_slow]
    tables = [table for table in (pointing_table(timetable), switch_table(timetable)) if table.rows]
    answer = "The schedule has no transfer, so no telescope need move."
    if transfers := [p.transfer for p in timetable.pointings]:
        span = f"from {format_time(transfers[0].start_s)} to {format_time(max(t.end_s for t in transfers))}"
        answer = f"The schedule has {counted(len(transfers), 'transfer')}"
        answer += f" at {counted(len(skies), 'station')}, {span}"
        answer += f"; the slew rate is too slow for {counted(len(slow), 'turn')}." if slow else "."
    # Warnings that name no turn, such as of stale elements, concern every station.
    general = [own for own in warned() if not own.startswith(SLOW_TURN)]
    return Sheet(
        f"Timetable for {timetable.name}",
        [Section("", tables)],
        question="When and where must each telescope point?",
        answer=[answer],
        notes=timetable.notes,
        skies=skies,
        own_warnings={
            name: general + [too_slow(s) for s in slow if name in (s.name, s.leaves, s.joins)]
            for name in skies
        },
    )


def _sky_track(p: Pointing, mask_deg: Floats) -> SkyTrack:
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
