"""OEM files that Skyfield's states fill, in each frame and time system, against SGP4 itself."""

import contextlib
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from skyfield.api import EarthSatellite, load
from skyfield.framelib import ICRS, itrs, mean_equator_and_equinox_of_date, true_equator_and_equinox_of_date
from skyfield.sgp4lib import TEME

from satqkd.common.errors import InputError, InputWarning
from satqkd.common.times import format_time, parse_time
from satqkd.environment.geometry.windows import list_windows
from satqkd.environment.inputs import load_scenario
from satqkd.environment.orbits.settings import OrbitSettings
from support.damage import damaged
from support.orbits import MICIUS, saved, scenario
from support.shortcuts import assert_shortcuts_change_nothing, random_stations

START_S = parse_time("2016-12-19T12:00")
FRAMES = {"EME2000": ICRS, "GCRF": ICRS, "ITRF2014": itrs, "TEME": TEME}
FRAMES |= {"TOD": true_equator_and_equinox_of_date, "MOD": mean_equator_and_equinox_of_date}
AHEAD_OF_UTC_S = {"UTC": 0, "TAI": 36, "GPS": 17}


@cache
def oem(frame="EME2000", system="UTC", step_s=240, first_s=0, last_s=7200, name="MICIUS", xml=False):
    offsets_s = np.arange(first_s, last_s + 1, step_s)
    at = EarthSatellite(*MICIUS.splitlines()).at(load.timescale().utc(2016, 12, 19, 12, 0, offsets_s))
    position, velocity = at.frame_xyz_and_velocity(FRAMES[frame])
    states = [
        [format_time(START_S + offset_s + AHEAD_OF_UTC_S[system])[:-1], *(f"{x:.6f}" for x in state)]
        for offset_s, state in zip(offsets_s, np.vstack([position.km, velocity.km_per_s]).T, strict=True)
    ]
    metadata = {"OBJECT_NAME": name, "CENTER_NAME": "EARTH", "REF_FRAME": frame, "TIME_SYSTEM": system}
    if xml:
        keys = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
        data = "".join(f"<stateVector>{tags(zip(keys, s, strict=True))}</stateVector>" for s in states)
        return f"<oem><segment><metadata>{tags(metadata.items())}</metadata>{data}</segment></oem>"
    head = ["CCSDS_OEM_VERS = 2.0", "META_START", *(f"{k} = {v}" for k, v in metadata.items()), "META_STOP"]
    return "\n".join([*head, *map(" ".join, states), ""])


def tags(pairs):
    return "".join(f"<{key}>{value}</{key}>" for key, value in pairs)


def positions_km(folder, text, name=None, span_s=7200):
    orbit = OrbitSettings(file=saved(folder, text, "orbit.txt"), name=name).load(START_S, START_S + span_s)
    return orbit.position_km(START_S + np.arange(0, span_s, 7))


@pytest.mark.parametrize(
    "parts",
    [
        *([{"frame": frame}] for frame in FRAMES),
        [{"system": "TAI", "xml": True}],
        [{"system": "GPS", "step_s": 600}],
        [{"last_s": 3600}, {"frame": "ITRF2014", "first_s": 3600, "step_s": 60}],
        [{}, {"name": "OTHER", "last_s": 240}],
    ],
    ids=str,
)
def test_an_ephemeris_follows_the_orbit_that_it_samples(tmp_path, parts):
    found_km = positions_km(tmp_path, "".join(oem(**part) for part in parts), "micius")
    # Skyfield's Earth turns by UT1, which was 0.4 s from UTC: 200 m at this radius.
    tolerance_km = 0.25 if any("ITRF" in part.get("frame", "") for part in parts) else 0.05
    assert found_km == pytest.approx(positions_km(tmp_path, MICIUS), abs=tolerance_km)


def test_many_stations_get_the_instance_of_a_scan_of_every_second(tmp_path):
    file = saved(tmp_path, oem(last_s=3600) + oem("ITRF2014", first_s=3600), "orbit.txt")
    values = {"orbit.file": file, "stations": random_stations(5, 80)}
    assert_shortcuts_change_nothing(scenario("2016-12-19T12:00", "2016-12-19T14:00", values))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EME2000", "RTN", "REF_FRAME is 'RTN'"),
        ("EME2000", "TOD\nREF_FRAME_EPOCH = 2010-01-01T00:00:00", "only TOD of date"),
        ("EME2000", "ITRF", "do not fix the orbit"),
        ("EARTH", "MOON", "CENTER_NAME is 'MOON'"),
        ("= UTC", "= MET", "TIME_SYSTEM is 'MET'"),
        ("T12:08:00", "T12:08:30", "line 9 and line 10: .* do not fix the orbit"),
        (
            "META_STOP",
            "USEABLE_STOP_TIME = 2016-12-19T13:00:00\nMETA_STOP",
            "no states for 2016-12-19T13:00:01Z",
        ),
    ],
)
def test_an_ephemeris_that_would_give_a_wrong_orbit_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"orbit\.txt: .*{message}"):
        positions_km(tmp_path, oem().replace(old, new))


def test_a_fault_in_another_satellite_s_segment_is_a_warning(tmp_path):
    text = oem(name="PROBE", last_s=240).replace("EARTH", "MOON") + oem()
    with pytest.warns(InputWarning, match="CENTER_NAME is 'MOON'.*left out"):
        assert positions_km(tmp_path, text, "micius") == pytest.approx(positions_km(tmp_path, oem()))


def test_states_too_far_apart_are_refused(tmp_path):
    with pytest.raises(InputError, match="1,800 s apart"):
        positions_km(tmp_path, oem(step_s=1800))


@pytest.mark.parametrize(
    ("name", "start", "end", "elevation_deg"),
    [
        *(
            (name, "18:31:39", "18:37:00", 33.81)
            for name in ("ephemeris", "amsat_bulletin", "tle_count_line")
        ),
        ("alpha5_by_name", "23:24:24", "23:27:55", 19.44),
    ],
)
def test_other_programs_files_give_skyfields_windows(shared, name, start, end, elevation_deg):
    first, *others = list_windows(load_scenario(shared / "faults/files" / f"{name}.toml"))
    expected_s = [parse_time(f"2024-03-14T{time}") for time in (start, end)]
    assert [first.start_s, first.end_s] == pytest.approx(expected_s, abs=1) and len(others) == 3
    assert first.max_elevation_deg == pytest.approx(elevation_deg, abs=0.02)


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::satqkd.common.errors.InputWarning")
@pytest.mark.parametrize("xml", [False, True])
def test_a_damaged_ephemeris_is_read_or_refused(tmp_path, xml):
    @settings(max_examples=100)
    @given(damaged(oem(last_s=480, xml=xml).encode()))
    def check(raw):
        (tmp_path / "damaged").write_bytes(raw)
        with contextlib.suppress(InputError):
            orbit = OrbitSettings(file=tmp_path / "damaged")
            assert np.isfinite(orbit.mean_altitude_km(START_S))
            position_km = orbit.load(START_S, START_S + 400).position_km(START_S + np.arange(400))
            assert np.all(np.linalg.norm(position_km, axis=0) > 6400)

    check()
