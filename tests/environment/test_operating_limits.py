"""A scenario's [[limits]], and the passes, orbits and nights that they become."""

from itertools import pairwise

import numpy as np
import pytest

import satqkd
from satqkd.common.times import DAY_S, parse_time
from satqkd.environment.geometry.sun import sun_position_km
from satqkd.environment.operating_limits import _passes_s
from satqkd.environment.weather.base import ClearSky

ONE_CONTACT = {"per": "pass", "max_transfers": 1}
ORBIT_S = DAY_S // 15


def scenario(*limits, **values):
    horizon = {"start": "2022-01-10T12:00:00Z", "end": "2022-01-13T12:00:00Z"}
    return satqkd.Scenario(horizon=horizon, weather={"source": "clear"}, limits=limits).with_values(values)


def spans(instance):
    return [(limit.start_s, limit.end_s) for limit in instance.limits]


def holders(instance, window):
    """The limits under which a transfer of the whole window counts."""
    return [
        limit
        for limit in instance.limits
        if limit.start_s <= window.start_s < limit.end_s
        and limit.satellite == window.satellite
        and limit.station in (None, window.station)
    ]


def test_a_pass_ends_at_a_pause_of_ten_minutes_between_any_windows():
    starts_s, ends_s = [0, 30, 885, 1605], [300, 90, 1005, 1700]
    assert _passes_s(np.array([starts_s, ends_s]), 15).T.tolist() == [[0, 1005], [1605, 1710]]


def test_each_satellite_has_its_own_passes():
    instance = satqkd.build_instance(scenario(ONE_CONTACT, satellites=[{"count": 2, "spacing_deg": 8}]))
    assert all(len(holders(instance, window)) == 1 for window in instance.windows)
    for name in instance.satellites:
        own = [limit for limit in instance.limits if limit.satellite == name]
        assert len(own) >= 6 and all(b.start_s - a.end_s >= 600 for a, b in pairwise(own))


def test_cloud_neither_splits_a_pass_nor_a_window():
    class Broken:
        label = "cloud in every other minute"

        def cover_percent(self, station, times_s):
            return 100.0 * (times_s // 60 % 2)

    clear, cloudy = satqkd.build_instances(scenario(ONE_CONTACT), [ClearSky(), Broken()])
    assert set(spans(cloudy)) <= set(spans(clear)) and len(cloudy.windows) <= len(clear.windows)


def test_an_orbit_begins_where_the_satellite_is_nearest_the_sun():
    own = scenario({"per": "orbit", "max_s": 200})
    (orbit,), instance = own.load_orbits(), satqkd.build_instance(own)
    assert all(len(holders(instance, window)) == 1 for window in instance.windows)
    for start_s, end_s in spans(instance):
        times_s = start_s + np.arange(-600, 601)
        at_fixed_sun_km = orbit.position_km(times_s) - sun_position_km(np.array([start_s]))
        assert abs(np.linalg.norm(at_fixed_sun_km, axis=0).argmin() - 600) <= 3
        assert end_s - start_s == pytest.approx(ORBIT_S, abs=10)


def test_a_night_runs_from_solar_noon_and_may_count_one_station():
    site = {"name": "Perth", "latitude_deg": -32, "longitude_deg": 120}
    limit = {"per": "night", "max_s": 60, "station": "Perth"}
    instance = satqkd.build_instance(scenario(limit, stations=[site, site | {"name": "Twin"}]))
    noon_s = parse_time("2022-01-11T04:00:00Z")
    assert spans(instance)[:2] == [(instance.start_s, noon_s), (noon_s, noon_s + DAY_S)]
    assert {(own.station, own.max_s, own.max_transfers) for own in instance.limits} == {("Perth", 60, None)}


def test_a_schedule_keeps_the_scenarios_limits():
    own = scenario(ONE_CONTACT, {"per": "night", "max_s": 180})
    schedule = satqkd.solve(own, "greedy").schedule
    assert len(schedule) > 2 and all(b.start_s - a.end_s >= 600 for a, b in pairwise(schedule))
    for night in range(3):
        transfers = [t for t in schedule if (t.start_s - own.horizon.start_s) // DAY_S == night]
        assert 0 < sum(t.end_s - t.start_s for t in transfers) <= 180
    assert "1 transfer in each pass; 180 s of transfer in each night" in str(satqkd.build_instance(own).notes)


def test_the_passes_are_those_of_the_reference_instance(shared):
    """Its passes were cut from windows under its own cloud, so each lies within one of ours."""
    reference = satqkd.load_instance(shared / "benchmark/v3/one-contact-year.json.gz")
    own = scenario(ONE_CONTACT, horizon={"start": "2022-01-01", "end": "2022-01-31"})
    ours = spans(satqkd.build_instance(own))
    theirs = [span for span in spans(reference) if span[1] <= own.horizon.end_s]
    within = [[(a, b) for a, b in ours if a <= start_s and end_s <= b] for start_s, end_s in theirs]
    assert len(theirs) > 50 and len({span for (span,) in within}) == len(theirs)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("max_s = 60", "limits[0].per"),
        ('per = "day"\nmax_s = 60', "'pass', 'orbit' or 'night'"),
        ('per = "pass"', "limits nothing"),
        ('per = "pass"\nmax_transfers = 1.5', "limits[0].max_transfers"),
        ('per = "pass"\nmax_s = -1', "limits[0].max_s"),
        ('per = "pass"\nmax_transfer = 1', "did you mean 'max_transfers'"),
        ('per = "pass"\nmax_s = 60\nstation = "Londn"', "limits[0].station: unknown station 'Londn'"),
    ],
)
def test_a_bad_limit_is_refused_at_its_place(cli, tmp_path, entry, message):
    (tmp_path / "bad.toml").write_text(f"[[limits]]\n{entry}\n")
    status, _, err = cli("build", "bad.toml")
    assert status == 2 and "bad.toml" in err and message in err, err
