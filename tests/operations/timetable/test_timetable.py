import csv
import re
from dataclasses import replace
from pathlib import Path

import erfa
import numpy as np
import pytest
from icalendar import Calendar
from sgp4.io import fix_checksum
from skyfield.api import EarthSatellite, load, wgs84

import satqkd
from satqkd.common.times import parse_time, to_datetime
from satqkd.operations.timetable.calendars import calendar_files
from satqkd.operations.timetable.report import switch_table
from support.orbits import MICIUS, XINGLONG, saved, scenario

NAMES = ('Xinglong, "Hébei"; <b>dome</b> 2 ' + "é" * 40, "Beijing", "Cape Town")
PLACES = ((40.3959, 117.5775, 893), (39.9, 116.4, 50), (-33.9, 18.4, 0))
START_S = parse_time("2016-12-19T16:52:00Z")
SCHEDULE = (
    satqkd.Transfer(NAMES[0], START_S, START_S + 90),
    satqkd.Transfer(NAMES[1], START_S + 120, START_S + 180),
)


@pytest.fixture
def micius(tmp_path):
    keys = ("latitude_deg", "longitude_deg", "height_m")
    stations = [
        XINGLONG | dict(zip(keys, place, strict=True)) | {"name": name, "weight": 1}
        for name, place in zip(NAMES, PLACES, strict=True)
    ]
    return scenario("2016-12-19", "2016-12-21", {"orbit.file": saved(tmp_path, MICIUS), "stations": stations})


def seen_by_skyfield(station, times_s, elements=None):
    times = load.timescale().from_datetimes([to_datetime(time_s) for time_s in times_s])
    satellite = EarthSatellite(*(elements or MICIUS.splitlines()))
    return (satellite - wgs84.latlon(*PLACES[NAMES.index(station)])).at(times)


def test_pointing_agrees_with_skyfield(micius, tmp_path):
    satqkd.timetable(micius, SCHEDULE).write(tmp_path)
    with (tmp_path / "pointing.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for transfer in SCHEDULE:
        own, times_s = (
            [r for r in rows if r["station"] == transfer.station],
            range(transfer.start_s, transfer.end_s),
        )
        assert [parse_time(row["time"]) for row in own] == list(times_s)
        elevation, azimuth, distance = seen_by_skyfield(transfer.station, times_s).altaz()
        found = {key: np.array([float(row[key]) for row in own]) for key in list(own[0])[3:]}
        assert np.abs(found["elevation_deg"] - elevation.degrees).max() < 0.05
        assert np.abs((found["azimuth_deg"] - azimuth.degrees + 180) % 360 - 180).max() < 0.05
        assert np.abs(found["range_km"] - distance.km).max() < 0.3


def test_a_switch_has_skyfields_angle_and_warns_of_a_slow_slew(micius):
    one, other = seen_by_skyfield(NAMES[0], [START_S + 90]), seen_by_skyfield(NAMES[1], [START_S + 120])
    angle_deg = one.separation_from(other).degrees[0]
    (switch,) = satqkd.timetable(micius, SCHEDULE, slew_rate_deg_s=1.01 * angle_deg / 30).switches
    assert switch.angle_deg == pytest.approx(angle_deg, abs=0.05) and not switch.too_slow
    with pytest.warns(satqkd.InputWarning, match=f"cannot turn {angle_deg:.1f}° .* to Beijing in the 30 s"):
        slow = satqkd.timetable(micius, SCHEDULE, slew_rate_deg_s=0.99 * angle_deg / 30)
    needs, rate = switch_table(slow).rows[0][-2:]
    assert float(needs.removesuffix("°/s")) == pytest.approx(angle_deg / 30, abs=0.01) and "too slow" in rate


def test_calendars_read_back_whole_and_names_stay_text(micius, tmp_path):
    satqkd.timetable(micius, SCHEDULE).write(tmp_path)
    books = [Calendar.from_ical(path.read_bytes()) for path in tmp_path.glob("*.ics")]
    events = [event for book in books for event in book.walk("VEVENT")]
    found = {(str(e["location"]), e["dtstart"].dt, e["dtend"].dt) for e in events}
    assert found == {(t.station, to_datetime(t.start_s), to_datetime(t.end_s)) for t in SCHEDULE}
    assert len(books) == 3 and all(str(e["summary"]).endswith(e["location"]) for e in events)
    sheet = (tmp_path / "timetable.html").read_text(encoding="utf-8")
    assert sheet.count("<svg") == 2 and "<b>" not in sheet


def test_the_sky_plot_shows_a_mask_by_azimuth(micius, tmp_path):
    hill = {"azimuth_mask_deg": ((80, 0), (90, 40), (100, 0))}
    hilly = micius.with_values({"stations": [site.model_copy(update=hill) for site in micius.sites]})
    satqkd.timetable(hilly, SCHEDULE[:1]).write(tmp_path)
    (outline,) = re.findall(
        r'<polygon class="mask" points="([^"]+)', (tmp_path / "timetable.html").read_text("utf-8")
    )
    points = np.array([point.split(",") for point in outline.split()], float)
    assert points[[0, 90, 270]].tolist() == [[0, -75], [50, 0], [-75, 0]]


def test_each_transfer_points_at_its_own_satellite(micius, tmp_path):
    behind = fix_checksum(MICIUS.splitlines()[1].replace("309.0190", "301.0190"))
    elements = {"Ahead": MICIUS.splitlines(), "Behind": [MICIUS.splitlines()[0], behind]}
    fleet = [
        {"name": name, "file": saved(tmp_path, "\n".join([name, *lines]), f"{name}.tle")}
        for name, lines in elements.items()
    ]
    both = scenario("2016-12-19", "2016-12-21", {"satellites": fleet, "stations": micius.sites})
    schedule = [replace(t, station=NAMES[0], satellite=s) for t, s in zip(SCHEDULE, elements, strict=True)]
    made = satqkd.timetable(both, schedule)
    seen = [seen_by_skyfield(NAMES[0], p.times_s.tolist(), elements[p.satellite]) for p in made.pointings]
    for pointing, (elevation, azimuth, _) in zip(made.pointings, (own.altaz() for own in seen), strict=True):
        assert pointing.elevation_deg == pytest.approx(elevation.degrees, abs=0.05)
        assert pointing.azimuth_deg == pytest.approx(azimuth.degrees, abs=0.05)
    (switch,) = made.switches
    assert (switch.turning, switch.leaves, switch.joins) == ("station", "Ahead", "Behind")
    leaves = seen_by_skyfield(NAMES[0], [switch.start_s], elements["Ahead"])
    joins = seen_by_skyfield(NAMES[0], [switch.end_s], elements["Behind"])
    (up, around, _), (next_up, next_around, _) = leaves.altaz(), joins.altaz()
    angle = erfa.seps(around.radians, up.radians, next_around.radians, next_up.radians)
    assert switch.angle_deg == pytest.approx(np.degrees(angle[0]), abs=0.05)


def test_each_station_gets_a_file_of_its_own():
    files = calendar_files(["A, B", "a; b", "../..", "NUL", "Zürich"])
    assert list(files.values()) == ["A-B.ics", "a-b-2.ics", "station.ics", "NUL-2.ics", "Zürich.ics"]


def test_the_command_replaces_only_an_earlier_timetable(cli):
    cli("plan", "uk-week", "--no-report", "--out", "out")
    assert cli("timetable", "uk-week", "out/schedule.csv", "--out", "out").status == 0
    Path("out/London.ics").rename("out/Kept.ics")
    Path("out/mine.ics").write_text("BEGIN:VCALENDAR\nPRODID:mine\n")
    assert cli("timetable", "uk-week", "out/schedule.csv", "--no-report", "--out", "out").status == 0
    files = {path.name for path in Path("out").iterdir()}
    assert {"schedule.csv", "London.ics", "mine.ics", "Kept.ics"} < files and "timetable.html" not in files
    cli("plan", "uk-week", "--no-report", "--out", "out")
    assert {path.name for path in Path("out").iterdir()} == {
        "schedule.csv",
        "mine.ics",
        "Kept.ics",
        "satqkd-files.txt",
    }
    assert "slew rate" in cli("timetable", "uk-week", "out/schedule.csv", "--slew-rate", "nan").err
