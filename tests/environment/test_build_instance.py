"""The keys step, the reuse of geometry, and the commands that prepare input."""

import csv
import pickle
from pathlib import Path

import numpy as np
import pytest

from satqkd.common.errors import InputError
from satqkd.common.times import DAY_S, parse_time
from satqkd.environment.build import build_instance, build_instances
from satqkd.environment.geometry.tracks import build_geometry, geometry_key
from satqkd.environment.inputs import load_instance, load_scenario
from satqkd.environment.weather.base import ClearSky, Weather
from satqkd.formulation.files.instance_file import instance_to_json
from support.orbits import ANY_LIGHT, LONDON, MICIUS, XINGLONG, made_up_tle, saved, scenario


class Front(Weather):
    """Clear until a given second, and then under cloud."""

    label = "a front"

    def __init__(self, time, percent):
        self.time_s, self.percent = parse_time(time), percent

    def cover_percent(self, station_name, times_s):
        return np.where(times_s >= self.time_s, self.percent, 0.0)


def assert_same(instance, other):
    for ours, theirs in zip(instance.offers, other.offers, strict=True):
        assert np.array_equal(ours.slot_start_s, theirs.slot_start_s)
        assert ours.keys == pytest.approx(theirs.keys, rel=1e-9)
    assert len(instance.windows) == len(other.windows) > 0


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def test_a_slot_sums_its_usable_seconds_under_the_cloud_of_each(tmp_path):
    table = saved(tmp_path, "elevation_deg,bits_per_s\n0,512\n90,512\n", "rates.csv")
    case = scenario("2022-01-10T23:00", "2022-01-11T01:00", {"stations": [LONDON], "link.table": table})
    instance = build_instance(case, weather=Front("2022-01-10T23:58:35", 75))
    (window,) = instance.windows
    assert window.start_s == parse_time("2022-01-10T23:58:00")  # The window opens at 23:58:13.
    assert window.keys[:4].tolist() == [2 * 2, 15 * 2, 5 * 2 + 10 * 0.5, 15 * 0.5]
    assert "Weather: a front" in instance.notes


def test_slots_that_the_horizon_cuts_are_left_out():
    whole = build_instance(scenario("2022-01-10", "2022-01-12"))
    cut = build_instance(scenario("2022-01-10T00:01:07", "2022-01-11T00:02:52"))
    assert_same(cut, whole.between(cut.start_s, cut.end_s))
    assert not build_instance(scenario("2022-01-10T00:01:07", "2022-01-10T00:01:09")).windows


def test_keys_depend_on_neither_slot_length_nor_how_the_work_is_cut(monkeypatch):
    case = scenario("2022-01-10T12:00", "2022-01-12T12:00", {"horizon.slot_s": 7})
    whole = build_instance(case)
    longer_slots = build_instance(case.with_values({"horizon.slot_s": 60}))
    assert [o.keys.sum() for o in whole.offers] == pytest.approx([o.keys.sum() for o in longer_slots.offers])
    monkeypatch.setattr("satqkd.environment.geometry.tracks._LONGEST_PIECE_S", 400)
    assert_same(build_instance(case), whole)


@pytest.mark.filterwarnings("ignore:Daylight")
def test_on_an_eccentric_orbit_the_rate_follows_the_range(tmp_path):
    file = saved(tmp_path, made_up_tle(revolutions=14.5, eccentricity=0.04))
    case = scenario("2015-03-02", "2015-03-04", {"orbit.file": file, "stations": [XINGLONG]} | ANY_LIGHT)
    (track,) = build_geometry(case).tracks
    bits = case.link.bits_per_s(track.elevation_deg, track.range_km).sum()
    assert build_instance(case).offers[0].keys.sum() == pytest.approx(bits / 256) and bits > 0


def test_one_geometry_serves_other_links_weathers_and_shorter_horizons():
    month = load_scenario("uk-month")
    geometry = pickle.loads(pickle.dumps(build_geometry(month)))
    changed = month.with_values({"link.receiver_aperture_m": 1, "weather.seed": 4, "stations.York.weight": 3})
    assert geometry_key(changed) == geometry_key(month)
    part = changed.between(month.horizon.start_s + DAY_S + 100, month.horizon.start_s + 9 * DAY_S + 50)
    assert_same(build_instance(part, geometry), build_instance(part))
    weathers = [ClearSky(), Front("2022-01-08", 100)]
    for instance, weather in zip(build_instances(part, weathers, geometry), weathers, strict=True):
        assert_same(instance, build_instance(part, weather=weather))


@pytest.mark.parametrize(
    "values",
    [
        {"orbit.raan_deg": 100},
        {"visibility.require_umbra": False},
        {"stations.York.height_m": 900},
        {"stations.York.min_elevation_deg": 30},
        {"stations.York.outages": [{"start": "2022-01-18", "end": "2022-01-19"}]},
        {"horizon.end": "2022-02-01"},
    ],
    ids=str,
)
def test_a_geometry_that_does_not_fit_is_refused(values):
    week = load_scenario("uk-week")
    assert geometry_key(week.with_values(values)) != geometry_key(week)
    with pytest.raises(ValueError, match="this geometry"):
        build_instance(week.with_values(values), build_geometry(week))


def test_new_elements_in_the_same_file_change_the_key(tmp_path):
    case = scenario("2016-12-19", "2016-12-20", {"orbit.file": saved(tmp_path, MICIUS)})
    before = geometry_key(case)
    saved(tmp_path, made_up_tle())
    assert geometry_key(case) != before


def test_oversized_work_is_refused(monkeypatch):
    monkeypatch.setattr("satqkd.environment.build.MAX_SLOTS", 100)
    monkeypatch.setattr("satqkd.environment.geometry.tracks.MAX_STATION_SECONDS", 100)
    for step in (build_instance, build_geometry):
        with pytest.raises(InputError, match=r"horizon: .* over 100 s"):
            step(load_scenario("uk-week"))


@pytest.mark.parametrize("name", ["uk-week", "uk-month", "uk-year"])
def test_built_ins_serve_every_station_and_own_up_to_their_weather(name):
    instance = load_instance(name)
    assert instance.name == name and "synthetic" in instance.notes[0]
    assert min(offer.keys.sum() for offer in instance.offers) > 1000


def test_the_authors_problem_files_are_input(shared):
    instance = load_instance(shared / "data/quake/problem_2019-06-23.json")
    assert "London" in instance.station_names and instance.windows


def test_init_then_build_gives_the_built_in(cli):
    assert cli("init", "uk-week").status == 0
    assert cli("build", "uk-week.toml", "--out", "week.json.gz").status == 0
    assert instance_to_json(load_instance("week.json.gz")) == instance_to_json(load_instance("uk-week"))


def test_commands_replace_no_scenario_unasked(cli):
    Path("scenario.toml").write_text("# mine")
    assert cli("init").status == cli("build", "scenario.toml", "--out", "scenario.toml").status == 2
    assert Path("scenario.toml").read_text() == "# mine"
    assert cli("init", "--force").status == 0
    assert load_scenario("scenario.toml").horizon == load_scenario("uk-month").horizon


def test_windows_command(cli):
    assert cli("windows", "uk-week", "--out", "w.csv").status == 0
    london = [row for row in rows_of("w.csv") if row["station"] == "London"]
    assert list(london[1].values())[:3] == ["London", "2022-01-17T23:58:13Z", "2022-01-18T00:04:56Z"]
    highest_deg = [window.elevation_deg.max() for window in build_geometry(load_scenario("uk-week")).windows]
    assert [float(row["max_elevation_deg"]) for row in rows_of("w.csv")] == pytest.approx(
        highest_deg, abs=1e-3
    )


def test_the_table_that_rates_writes_gives_the_same_instance(cli):
    assert cli("rates", "uk-week", "--out", "rates.csv").status == 0
    assert [float(row["elevation_deg"]) for row in rows_of("rates.csv")] == [k / 2 for k in range(30, 181)]
    week = load_scenario("uk-week")
    assert_same(build_instance(week.with_values({"link.table": "rates.csv"})), build_instance(week))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("build", "uk-wek"), "did you mean 'uk-week'"),
        (("build", "absent.toml"), "absent.toml: cannot be read"),
        (("build", "."), "should be a scenario"),
        (("windows", "week.json"), "give a scenario"),
    ],
)
def test_input_of_the_wrong_kind(cli, arguments, message):
    outcome = cli(*arguments)
    assert outcome.status == 2 and message in outcome.err


@pytest.mark.parametrize("key_model", ["asymptotic", "finite"])
@pytest.mark.parametrize("cover", [np.nan, 101.0])
def test_a_weather_that_gives_no_percentage_is_refused(key_model, cover):
    class Faulty(ClearSky):
        def cover_percent(self, station_name, times_s):
            return np.full(len(times_s), cover)

    with pytest.raises(InputError, match="cloud cover at Belfast"):
        build_instance(scenario("2022-01-10", "2022-01-12", {"key_model": key_model}), weather=Faulty())


@pytest.mark.parametrize("command", ["build", "windows"])
def test_a_long_build_shows_its_progress(cli, tmp_path, monkeypatch, command):
    (tmp_path / "long.toml").write_text("[horizon]\nstart = 2022-01-01\nend = 2022-02-10\n")
    monkeypatch.setattr("satqkd.cli.progress.STAGE_INTERVAL_S", 1e9)
    quick = cli(command, "long.toml", "--out", "out.json")
    monkeypatch.setattr("satqkd.cli.progress.STAGE_INTERVAL_S", 0)
    slow = cli(command, "long.toml", "--out", "out.json")
    assert (quick.status, quick.err, quick.out) == (0, "", slow.out)
    assert slow.err.count("Finding windows: 33%") == slow.err.count("Finding windows: 67%") == 1
