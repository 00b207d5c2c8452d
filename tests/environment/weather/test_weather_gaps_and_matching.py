import pickle

import numpy as np
import pytest

from satqkd.common.errors import InputError, InputWarning
from satqkd.common.settings import validate
from satqkd.common.times import HOUR_S, format_time, parse_time
from satqkd.environment.stations.site import UK_SITES
from satqkd.environment.weather.settings import WeatherSettings
from satqkd.environment.weather.source import load_weather

pytestmark = pytest.mark.filterwarnings("error::satqkd.common.errors.InputWarning")

START_S = parse_time("2024-01-01")
SITES = {site.name: site for site in UK_SITES}
GAPPY = {0: 20, 1: 30, 2: 40, 3: "NaN", 5: 50, 6: 60, 7: 70, 20: 80, 21: 90, 22: 100}


def at(*hours):
    return START_S + np.rint(np.array(hours) * HOUR_S).astype(np.int64)


@pytest.fixture
def save(tmp_path):
    def save_table(name, header, rows):
        lines = (f"{format_time(at(hour)[0])},{cells}\n" for hour, cells in rows)
        (tmp_path / name).write_text(f"time,{header}\n{''.join(lines)}", encoding="utf-8")
        return tmp_path / name

    return save_table


def load(file, start_h, end_h, names=("York",), **settings):
    sites = [SITES[name] for name in names]
    return load_weather(WeatherSettings(file=file, **settings), sites, *at(start_h, end_h).tolist())


def test_the_last_observation_holds_also_outside_the_horizon(save):
    weather = pickle.loads(pickle.dumps(load(save("w.csv", "York", GAPPY.items()), 0, 2)))
    assert weather.cover_percent("York", at(0, 0.999, 1, 22.999)).tolist() == [20, 20, 30, 100]
    assert weather.span_s == tuple(at(0, 23))
    assert "w.csv" in weather.label


@pytest.mark.parametrize(("start_h", "end_h"), [(-0.01, 2), (21, 23.01), (100, 101)])
def test_a_horizon_beyond_the_file_is_an_error_under_every_policy(save, start_h, end_h):
    file = save("w.csv", "York", GAPPY.items())
    with pytest.raises(InputError, match="covers 2024-01-01T00:00:00Z to 2024-01-01T23:00:00Z"):
        load(file, start_h, end_h, long_gaps="hold")
    with pytest.raises(InputError, match="covers"):
        load(file, 500, 500).cover_percent("York", at(start_h, end_h))


def test_a_short_gap_is_filled_and_counted(save):
    with pytest.warns(InputWarning, match="filled 1 gap in 'York', 2 h in all"):
        weather = load(save("w.csv", "York", GAPPY.items()), 0, 8)
    assert weather.cover_percent("York", at(3, 4.9)).tolist() == [40, 40]
    assert "filled 1 gap" in weather.notes[0]


def test_a_long_gap_is_refused_with_its_dates(save):
    with pytest.raises(InputError, match=r"from 2024-01-01T08:00:00Z to 2024-01-01T20:00:00Z.*`long_gaps`"):
        load(save("w.csv", "York", GAPPY.items()), 5, 22)


@pytest.mark.parametrize(("policy", "fill"), [("hold", 70), ("mean", 60), ("overcast", 100)])
def test_a_policy_fills_a_long_gap_but_not_the_history(save, policy, fill):
    with pytest.warns(InputWarning, match="12 h in all"):
        weather = load(save("w.csv", "York", GAPPY.items()), 5, 22, long_gaps=policy)
    assert weather.cover_percent("York", at(7.9, 8, 19.9, 20)).tolist() == [70, fill, fill, 80]
    assert np.isnan(weather.hourly_percent("York", *at(-1, 9))[1]).tolist() == [True, *[False] * 8, True]


def test_steps_of_three_hours_are_no_gaps(save):
    weather = load(save("w.csv", "York", [(0, 20), (3, 30), (6, 40)]), 0, 9)
    assert weather.cover_percent("York", at(2.9, 8.9)).tolist() == [20, 40]


def test_a_mapping_comes_before_a_name(save):
    file = save("w.csv", "LONDON,york,North", [(0, "20,30,40")])
    weather = load(file, 0, 1, ["London", "York"], series={"York": "north"})
    assert [weather.cover_percent(name, at(0))[0] for name in ("London", "York")] == [20, 40]


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ({}, r"no series for York; choose one under \[weather.series\], from: North"),
        ({"York": "Norht"}, "weather.series.York: .*did you mean 'North'"),
        ({"Yrok": "North"}, "did you mean 'York'"),
    ],
)
def test_a_station_without_a_series(save, series, message):
    with pytest.raises(InputError, match=message):
        load(save("w.csv", "North", [(0, 40)]), 0, 1, series=series)


def test_the_nearest_series_is_taken_with_its_distance_up_to_a_limit(save):
    file = save("w.csv", "station,lat,lon,cloud", [(0, "far,50,0,20"), (0, "near,54.06,-1.0873,30")])
    with pytest.warns(InputWarning, match=r"York takes the series 'near', 11.1 km away"):
        assert load(file, 0, 1).cover_percent("York", at(0)) == 30
    with pytest.raises(InputError, match="11 km away; raise `max_distance_km`"):
        load(file, 0, 1, max_distance_km=10)


def test_a_namesake_far_away_is_pointed_out(save):
    with pytest.warns(InputWarning, match="km away"):
        load(save("w.csv", "station,lat,lon,cloud", [(0, "York,39.96,-76.73,20")]), 0, 1)


def test_a_file_for_each_station(save, tmp_path):
    save("york.csv", "cloud", [(0, 20)])
    save("London.csv", "station,cloud", [(0, "EGLC,30")])
    weather = load(tmp_path / "*.csv", 0, 1, ["London", "York"])
    assert [weather.cover_percent(name, at(0))[0] for name in ("London", "York")] == [30, 20]


def test_a_file_for_each_period(save):
    files = save("b.csv", "York", [(1, 30), (2, 40)]), save("a.csv", "York", [(0, 20), (1, 30)])
    assert load(files, 0, 3).cover_percent("York", at(0, 1, 2)).tolist() == [20, 30, 40]
    with pytest.raises(InputError, match=r"b\.csv, .*c\.csv: 'York' has both 40% and 50%"):
        load((files[0], save("c.csv", "York", [(2, 50)])), 1, 3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"file": "w.csv", "source": "clear"}, "not both"),
        ({"series": {"York": "North"}}, "`file` is missing"),
        ({"file": []}, "file: should be a file name"),
        ({"file": "w.csv", "time_zone": "localtime"}, "time_zone: .*not a time zone"),
    ],
)
def test_settings_that_contradict_themselves(values, message):
    with pytest.raises(InputError, match=message):
        validate(WeatherSettings, values)
