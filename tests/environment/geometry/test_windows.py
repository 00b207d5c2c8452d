"""Windows against Skyfield at every second, and against a scan that skips nothing."""

from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import skyfield
from hypothesis import given, settings
from hypothesis import strategies as st
from skyfield.api import EarthSatellite, load, load_file, wgs84
from skyfield.nutationlib import iau2000b_radians

from satqkd.common.times import DAY_S, format_time, parse_time, to_datetime
from satqkd.environment.geometry import visibility
from satqkd.environment.geometry.tracks import build_geometry
from satqkd.environment.geometry.windows import list_windows
from support.orbits import ANY_LIGHT, LONDON, MICIUS, XINGLONG, made_up_tle, saved, scenario
from support.shortcuts import assert_shortcuts_change_nothing, every_block, random_stations

QUITO = {"name": "Quito", "latitude_deg": -0.18, "longitude_deg": -78.47, "height_m": 2850}
HOBART = {"name": "Hobart", "latitude_deg": -42.88, "longitude_deg": 147.33, "min_elevation_deg": 5}
TROMSO = {"name": "Tromsø", "latitude_deg": 69.65, "longitude_deg": 18.96}
WORLD = [XINGLONG, QUITO, HOBART, TROMSO]


def skyfield_seconds(case):
    times_s = np.arange(case.horizon.start_s, case.horizon.end_s)
    days, seconds = np.divmod(times_s, DAY_S)
    moments = load.timescale().utc(1970, 1, 1 + days, 0, 0, seconds)
    moments._nutation_angles_radians = iau2000b_radians(moments)  # Skyfield's documented short cut.
    return times_s, moments


def skyfield_look(site, satellite_at, moments):
    place = wgs84.latlon(site.latitude_deg, site.longitude_deg, site.height_m)
    x, y, z = np.einsum(
        "ijt,jt->it", place.rotation_at(moments), satellite_at - place.at(moments).position.km
    )
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.sqrt(x**2 + y**2 + z**2)


def assert_same_windows(track, times_s, usable):
    edges_s = times_s[0] + np.flatnonzero(np.diff(usable, prepend=False, append=False))
    assert track.starts_s == pytest.approx(edges_s[::2], abs=1)
    assert track.ends_s == pytest.approx(edges_s[1::2], abs=1)


@pytest.mark.parametrize(
    "elements",
    [
        {},
        {"revolutions": 15.6, "inclination": 51.6},
        {"revolutions": 10.85, "inclination": 34.2, "eccentricity": 0.18},
        {"revolutions": 2.006, "inclination": 63.4, "eccentricity": 0.72, "epoch": "15063.00000000"},
    ],
    ids=["polar", "inclined", "eccentric", "molniya before its epoch"],
)
def test_sgp4_windows_agree_with_skyfield_to_a_second(tmp_path, elements):
    text = made_up_tle(**elements)
    values = {"orbit.file": saved(tmp_path, text), "stations": WORLD} | ANY_LIGHT
    case = scenario("2015-03-02T00:00:07", "2015-03-02T13:00", values)
    times_s, moments = skyfield_seconds(case)
    satellite_at = EarthSatellite(*text.splitlines()).at(moments).position.km
    geometry = build_geometry(case)
    assert len(geometry.windows) >= 3
    for site, track in zip(case.sites, geometry.tracks, strict=True):
        elevation_deg, range_km = skyfield_look(site, satellite_at, moments)
        assert_same_windows(track, times_s, elevation_deg >= case.visibility.mask_deg(site))
        assert track.elevation_deg == pytest.approx(elevation_deg[track.times_s - times_s[0]], abs=0.05)
        assert track.range_km == pytest.approx(range_km[track.times_s - times_s[0]], abs=0.5)


def test_night_and_umbra_agree_with_the_jpl_ephemeris_to_a_second(tmp_path):
    planets = load_file(str(Path(skyfield.__file__).parent / "tests/data/de430-2015-03-02.bsp"))
    text = made_up_tle()
    ring = [
        {"name": f"At {latitude} {longitude}", "latitude_deg": latitude, "longitude_deg": longitude}
        for latitude in (-50, 65)
        for longitude in range(-90, 30, 20)
    ]
    case = scenario(
        "2015-03-02T00:00", "2015-03-02T05:00", {"orbit.file": saved(tmp_path, text), "stations": ring}
    )
    times_s, moments = skyfield_seconds(case)
    satellite_at = EarthSatellite(*text.splitlines()).at(moments).position.km
    sun_at = planets["earth"].at(moments).observe(planets["sun"]).apparent(deflectors=()).position.km
    planets.close()

    # In the umbra, the Earth's disc covers the whole of the Sun's.
    to_sun = sun_at - satellite_at
    sun_km, earth_km = np.linalg.norm(to_sun, axis=0), np.linalg.norm(satellite_at, axis=0)
    apart = np.arccos(np.sum(-satellite_at * to_sun, axis=0) / (sun_km * earth_km))
    in_umbra = apart + np.arcsin(695_700 / sun_km) < np.arcsin(6378.137 / earth_km)

    cut_by_sunlight = 0
    for site, track in zip(case.sites, build_geometry(case).tracks, strict=True):
        high = skyfield_look(site, satellite_at, moments)[0] >= 15
        night = skyfield_look(site, sun_at, moments)[0] < -0.833
        assert_same_windows(track, times_s, high & night & in_umbra)
        cut_by_sunlight += np.sum(high[1:] & night[1:] & np.diff(in_umbra))
    assert cut_by_sunlight >= 3


def test_micius_passes_xinglong_at_the_published_range(tmp_path):
    case = scenario(
        "2016-12-19", "2016-12-20", {"orbit.file": saved(tmp_path, MICIUS), "stations": [XINGLONG]}
    )
    assert min(window.min_range_km for window in list_windows(case)) == pytest.approx(645, abs=1)


def assert_search_loses_nothing(case):
    with mock.patch.object(visibility, "_may_be_usable", every_block):
        dense = build_geometry(case)
    for ours, theirs in zip(build_geometry(case).tracks, dense.tracks, strict=True):
        assert np.array_equal(ours.times_s, theirs.times_s)
    return dense


@settings(max_examples=40)
@given(
    altitude_km=st.sampled_from([100, 300, 567, 1500, 20_200, 35_786, 400_000]),
    inclination_deg=st.floats(0, 180),
    raan_deg=st.floats(0, 360),
    mask_deg=st.sampled_from([0, 15, 60]),
    sun_deg=st.sampled_from([-18, -0.833, 90]),
    umbra=st.booleans(),
    start_s=st.integers(1_600_000_000, 1_700_000_000),
)
def test_search_loses_no_second(altitude_km, inclination_deg, raan_deg, mask_deg, sun_deg, umbra, start_s):
    orbit = {"altitude_km": altitude_km, "inclination_deg": inclination_deg, "raan_deg": raan_deg}
    rules = {"min_elevation_deg": mask_deg, "max_sun_elevation_deg": sun_deg, "require_umbra": umbra}
    values = {"orbit": orbit, "visibility": rules, "stations": WORLD}
    assert_search_loses_nothing(scenario(to_datetime(start_s), to_datetime(start_s + 40_000), values))


def test_search_loses_no_second_where_new_elements_move_the_satellite(tmp_path):
    text = "".join(made_up_tle(epoch=f"15{61 + k / 97:012.8f}", anomaly=k * 133 % 360) for k in range(97))
    values = {"orbit.file": saved(tmp_path, text), "stations": WORLD} | ANY_LIGHT
    assert assert_search_loses_nothing(scenario("2015-03-02", "2015-03-03", values)).windows


@pytest.mark.filterwarnings("ignore::satqkd.common.errors.InputWarning")
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(["circular", "sgp4", "geo", "constellation"])))
def test_many_stations_get_the_instance_of_a_scan_of_every_second(tmp_path, seed, kind):
    jumping = "".join(made_up_tle(epoch=f"15{61 + k / 97:012.8f}", anomaly=k * 133 % 360) for k in range(30))
    geo = {"altitude_km": 35_786, "inclination_deg": 0}
    values = {
        "circular": {},
        "sgp4": {"orbit.file": saved(tmp_path, jumping)},
        "geo": {"orbit": geo, "link.divergence_urad": 0.5, "visibility.require_umbra": False},
        "constellation": {"satellites": [{"name": "W", "inclination_deg": 55, "count": 3, "planes": 3}]},
    }[kind] | {"stations": random_stations(seed), "weather.source": "synthetic"}
    assert_shortcuts_change_nothing(scenario("2015-03-02T00:00:07", "2015-03-02T05:00:11", values))


def test_a_pass_of_a_few_seconds_is_found():
    case = scenario("2022-01-10T23:00", "2022-01-11T01:00", {"stations": [LONDON]})
    (whole,) = list_windows(case)
    (brief,) = list_windows(
        case.with_values({"stations.London.min_elevation_deg": whole.max_elevation_deg - 0.05})
    )
    assert 1 <= brief.end_s - brief.start_s <= 3
    assert whole.start_s < brief.start_s < whole.end_s


def test_a_pass_under_way_at_both_ends_fills_the_horizon():
    case = scenario("2022-01-10T23:59:01", "2022-01-11T00:03:02", {"stations": [LONDON]})
    assert [(w.start_s, w.end_s) for w in list_windows(case)] == [(case.horizon.start_s, case.horizon.end_s)]


def test_a_satellite_that_never_sets_has_one_window_however_the_work_is_cut(monkeypatch):
    monkeypatch.setattr("satqkd.environment.geometry.tracks._LONGEST_PIECE_S", 50_000)
    orbit = {"altitude_km": 35_786, "inclination_deg": 0, "raan_deg": 20, "latitude_argument_deg": 0}
    case = scenario("2013-01-01", "2013-01-04", {"orbit": orbit, "stations": [QUITO, XINGLONG]} | ANY_LIGHT)
    for (window,) in (list_windows(case), build_geometry(case).windows):
        assert (window.station, window.end_s - window.start_s) == ("Quito", 3 * DAY_S)
    assert len(window.range_km) == 3 * DAY_S


def test_an_outage_cuts_exactly_its_seconds():
    outages = [{"start": "2022-01-11T00:00:05", "end": "2022-01-11T00:01:00"}]
    case = scenario("2022-01-10T23:00", "2022-01-11T01:00", {"stations": [LONDON | {"outages": outages}]})
    before, after = list_windows(case)
    assert format_time(before.start_s) == "2022-01-10T23:58:13Z"
    assert (before.end_s, after.start_s) == (parse_time(outages[0]["start"]), parse_time(outages[0]["end"]))
