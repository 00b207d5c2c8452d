"""Several satellites, and what each satellite and station may have of its own."""

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from satqkd.common.errors import InputError, InputWarning
from satqkd.common.times import DAY_S, parse_time
from satqkd.environment.build import build_instance
from satqkd.environment.geometry import tracks as geometry
from satqkd.environment.geometry.sightlines import ground_track, look_angles
from satqkd.environment.geometry.tracks import build_geometry, geometry_key
from satqkd.environment.geometry.windows import list_windows
from satqkd.environment.inputs import load_instance, load_scenario
from support.orbits import ANY_LIGHT, LONDON, MICIUS, XINGLONG, made_up_tle, saved, scenario


def days(values):
    return scenario("2022-01-10T12:00", "2022-01-12T12:00", values)


def offers(instance):
    totals = {}
    for w in instance.windows:
        totals[w.satellite, w.station] = totals.get((w.satellite, w.station), 0) + w.keys.sum()
    return totals


def moments(times_s):
    return load.timescale().utc(1970, 1, 1 + times_s // DAY_S, 0, 0, times_s % DAY_S)


def test_a_train_builds_the_offers_of_an_independent_instance(shared):
    case = load_scenario(shared / "benchmark/v2/train3-month.toml")
    ours, theirs = build_instance(case), load_instance(shared / "benchmark/v2/train3-month.json.gz")
    assert offers(ours) == pytest.approx(offers(theirs), rel=0.005)
    assert (ours.satellites, ours.station_switch_s) == (theirs.satellites, 60)
    assert case.with_values({"satellites": [{"name": "Q", "count": 3, "spacing_deg": 8}]}).fleet == case.fleet


def test_a_walker_pattern():
    case = days(
        {"satellites.count": 6, "satellites.planes": 3, "satellites.phasing": 1, "orbit.raan_deg": 10}
    )
    angles = [(s.name, s.orbit.raan_deg, s.orbit.latitude_argument_deg) for s in case.fleet]
    assert angles == [
        ("S1", 10, 46), ("S2", 10, 226), ("S3", 130, 106),
        ("S4", 130, 286), ("S5", 250, 166), ("S6", 250, 346),
    ]  # fmt: skip
    instance = build_instance(case)
    assert instance.station_switch_s == 30 and "pass keys to one another" in str(instance.notes)


def test_one_entry_is_the_plain_orbit():
    alone = build_instance(days({"satellites.name": "Q"}))
    assert not alone.rules and offers(alone) == offers(build_instance(days({})))


def test_real_satellites_agree_with_skyfield_to_a_second(shared):
    path = shared / "data/orbits/qube_speqtre_2026.tle"
    lines = path.read_text().splitlines()
    real = {lines[k].strip(): EarthSatellite(*lines[k + 1 : k + 3]) for k in (0, 3)}
    start = real["QUBE"].epoch.utc_datetime().date()
    values = {"satellites": [{"file": path, "all": True}], "stations": [LONDON]} | ANY_LIGHT
    case = scenario(f"{start}T00:00", f"{start}T23:59", values)
    site, found = case.sites[0], list_windows(case)
    place = wgs84.latlon(site.latitude_deg, site.longitude_deg, site.height_m)
    for (name, satellite), orbit in zip(real.items(), case.load_orbits(), strict=True):
        span = moments(np.array([case.horizon.start_s, case.horizon.end_s]))
        times, events = satellite.find_events(place, *span, 15)
        edges_s = np.array([t for w in found if w.satellite == name for t in (w.start_s, w.end_s)])
        expected_s = np.ceil([t.timestamp() for t in times[events != 1].utc_datetime()])
        assert edges_s == pytest.approx(expected_s, abs=1) and len(edges_s) >= 4

        elevation, azimuth, distance = (satellite - place).at(moments(edges_s)).altaz()
        expected = np.array([azimuth.degrees, elevation.degrees, distance.km])
        assert np.array(look_angles(orbit, site, edges_s)) == pytest.approx(expected, abs=0.02, rel=1e-4)
        below = [angle.degrees for angle in wgs84.latlon_of(satellite.at(moments(edges_s)))]
        assert np.array(ground_track(orbit, edges_s)) == pytest.approx(np.array(below), abs=0.005)


def test_satellites_of_a_file_get_names_of_their_own(tmp_path):
    text = f"MICIUS\n{MICIUS}" + "".join(f"DEB\n{made_up_tle(number=n)}" for n in ("99001", "99002"))
    case = days({"satellites": [{"file": saved(tmp_path, text), "all": True}]})
    assert [s.name for s in case.fleet] == ["MICIUS", "DEB (99001)", "DEB (99002)"]
    assert [s.orbit.name for s in case.fleet] == ["41731", "99001", "99002"]
    picked = case.with_values({"satellites[0].all": False, "satellites[0].names": ["Micius", 99002]})
    assert [s.name for s in picked.fleet] == ["Micius", "99002"]
    with pytest.raises(InputError, match="holds 3 satellites; set name, names or all"):
        _ = case.with_values({"satellites.all": False}).fleet


def test_each_link_has_its_own_transmitter_and_receiver():
    transmitter = {"divergence_urad": 9, "pulse_rate_hz": 2e8}
    receiver = {"receiver_aperture_m": 1, "efficiency": 0.2, "zenith_loss_db": 3, "background_yield": 1e-7}
    stations = [LONDON, LONDON | {"name": "Large"} | receiver]
    found = offers(build_instance(days({"satellites": [{}, transmitter], "stations": stations})))
    for satellite, own in (("S1", {}), ("S2", transmitter)):
        for station, link in (("London", own), ("Large", own | receiver)):
            (expected,) = offers(build_instance(days({"link": link, "stations": [LONDON]}))).values()
            assert found[satellite, station] == pytest.approx(expected)


def test_a_satellites_outage_cuts_only_its_own_seconds():
    outages = [{"start": "2022-01-11T00:00:05", "end": "2022-01-13"}]
    (alone,) = list_windows(days({"orbit.outages": outages, "stations": [LONDON]}))
    assert alone.end_s == parse_time(outages[0]["start"])
    both = list_windows(days({"satellites": [{"outages": outages}, {}]}))
    assert {w.satellite for w in both if w.end_s > alone.end_s} == {"S2"}


def test_a_mask_by_azimuth_agrees_with_skyfield(tmp_path):
    masks = saved(
        tmp_path, "station,azimuth (°),elevation\nXinglong,350,20\nXinglong,100,60\nXinglong,200,0\n", "m.csv"
    )
    case = scenario(
        "2016-12-19T16:40",
        "2016-12-19T17:00",
        {"orbit.file": saved(tmp_path, MICIUS), "stations": [XINGLONG]},
    )
    masked = case.with_values({"network.masks": masks})
    (whole,), (track,) = build_geometry(case).tracks, build_geometry(masked).tracks
    place = wgs84.latlon(40.3959, 117.5775, 893)
    elevation, azimuth, _ = (EarthSatellite(*MICIUS.splitlines()) - place).at(moments(whole.times_s)).altaz()
    clear = elevation.degrees >= np.interp(azimuth.degrees, [-10, 100, 200, 350, 460], [20, 60, 0, 20, 60])
    assert len(np.setxor1d(track.times_s, whole.times_s[clear])) <= 1 and 0.1 < clear.mean() < 0.9
    assert geometry_key(masked) != geometry_key(case)


@pytest.mark.parametrize("ltan", ["22:30", 22.5])
def test_the_node_is_crossed_at_the_local_time_given(ltan):
    case = days({"orbit": {"raan_deg": 5, "altitude_km": 700}}).with_values({"orbit.ltan": ltan})
    times_s = case.horizon.start_s + np.arange(7000)
    latitude_deg, longitude_deg = ground_track(*case.load_orbits(), times_s)
    k = np.flatnonzero((latitude_deg[:-1] < 0) & (latitude_deg[1:] >= 0))[0]
    assert (times_s[k] / 3600 + longitude_deg[k] / 15) % 24 == pytest.approx(22.5, abs=0.02)
    assert "LTAN 22:30" in str(build_instance(case).notes)
    with pytest.warns(InputWarning, match="ltan of 22:30 holds at the epoch"):
        build_instance(case.with_values({"orbit.inclination_deg": 98}))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"satellites": [{}], "orbit.altitude_km": 500}, r"either \[orbit\] or \[\[satellites\]\]"),
        ({"satellites": [{"name": "A"}, {"name": "a"}]}, "'A' is listed twice"),
        (
            {"satellites": [{"count": 5, "planes": 2}]},
            r"satellites\[0\]: count \(5\) must be a multiple.*\(2\)$",
        ),
        ({"satellites": []}, "at least one"),
        ({"satellites": [{"count": 600}] * 2}, "at most 1,000"),
        ({"satellites": [{}, {"pulse_rate_hz": -1}]}, r"satellites\[1\].pulse_rate_hz: should be greater"),
        ({"satellites": [{"file": "a.tle", "count": 2}]}, "count describes a pattern"),
        ({"satellites.name": "Q1", "satellites.Q2.count": 2}, "unknown satellite 'Q2'"),
        ({"orbit": {"ltan": "22:30", "raan_deg": 1}}, "both place the node"),
        ({"orbit.ltan": "22.30"}, "should be a time of day"),
        ({"link.table": "r.csv", "stations.York.efficiency": 0.5}, "York's efficiency would have no effect"),
        ({"link.table": "r.csv", "key_model": "finite"}, "finite keys need physical parameters"),
        ({"stations.York.azimuth_mask_deg": [[0, 5], [360, 6]]}, "two elevations"),
        ({"satellites.count": 1000, "horizon.end": "2023-01-01"}, "satellites × stations × years"),
        (
            {"satellites.count": 400, "horizon.end": "2023-01-01", "horizon.slot_s": 5},
            "over 30,000,000 slots",
        ),
    ],
)
def test_what_is_refused_before_any_search_for_windows(monkeypatch, values, message):
    monkeypatch.setattr(geometry, "usable_seconds", None)
    with pytest.raises(InputError, match=message):
        build_instance(days(values))


def test_the_commands_take_a_constellation(cli, tmp_path):
    assert cli("init", "uk-week", "--satellites", 2).status == 0
    assert "S2" in cli("build", "uk-week.toml", "--out", "two.json").out
    assert load_instance("two.json").satellites == ("S1", "S2")
    assert cli("windows", "uk-week.toml", "--out", "w.csv").status == 0
    assert {row.split(",")[-1] for row in (tmp_path / "w.csv").read_text().split()} == {
        "satellite",
        "S1",
        "S2",
    }
    assert "5,806" in cli("rates", "uk-week.toml", "--satellite", "S2", "--station", "York").out
    assert "unknown satellite 'S3'" in cli("rates", "uk-week.toml", "--satellite", "S3").err
