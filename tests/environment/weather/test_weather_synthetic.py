import pickle
from itertools import combinations

import numpy as np
import pytest

from satqkd.common.times import DAY_S, HOUR_S, parse_time
from satqkd.environment.stations.site import UK_SITES, Site
from satqkd.environment.weather.places import distance_km
from satqkd.environment.weather.settings import WeatherSettings
from satqkd.environment.weather.source import load_weather

START_S = parse_time("2013-01-01")
NORTHERN = ("Belfast", "Glasgow", "Thurso")


def weather(sites=UK_SITES, **settings):
    return load_weather(WeatherSettings(**settings), sites, START_S, START_S + DAY_S)


def hours(source, name, days, first_day=0):
    return source.hourly_percent(name, START_S + first_day * DAY_S, START_S + (first_day + days) * DAY_S)[1]


@pytest.fixture(scope="module")
def thirty_years():
    source = weather()
    return {site.name: hours(source, site.name, 30 * 365) for site in UK_SITES}


@pytest.mark.parametrize("name", [site.name for site in UK_SITES])
def test_statistics_are_those_of_the_hourly_archive(thirty_years, name):
    cover = thirty_years[name]
    mean, clear, overcast = cover.mean(), 100 * np.mean(cover <= 10), 100 * np.mean(cover >= 90)
    memory = [np.corrcoef(cover[lag_h:], cover[:-lag_h])[0, 1] for lag_h in (1, 3, 24)]
    if name in NORTHERN:
        # These targets are only a point wide, so they get one more for rounding and sampling.
        assert 76 <= mean <= 79 and 7 <= clear <= 9 and 62 <= overcast <= 65
        assert memory == pytest.approx([0.83, 0.63, 0.19], abs=0.02)
    else:
        assert 67 <= mean <= 72 and 12 <= clear <= 17 and 52 <= overcast <= 57
        assert memory == pytest.approx([0.83, 0.62, 0.15], abs=0.02)


def test_correlation_falls_off_with_distance(thirty_years):
    for a, b in combinations(UK_SITES, 2):
        apart_km = distance_km((a.latitude_deg, a.longitude_deg), (b.latitude_deg, b.longitude_deg))
        correlation = np.corrcoef(thirty_years[a.name], thirty_years[b.name])[0, 1]
        assert correlation == pytest.approx(np.exp(-apart_km / 295), abs=0.03), (a.name, b.name)


def test_an_hour_has_its_weather_whatever_the_horizon_or_the_other_stations(thirty_years):
    york = next(site for site in UK_SITES if site.name == "York")
    sites = [Site(name="Graz", latitude_deg=47, longitude_deg=15), york]
    assert np.array_equal(hours(weather(sites), "York", 50, 400), thirty_years["York"][400 * 24 : 450 * 24])


def test_cover_holds_through_the_hour_and_survives_pickling(thirty_years):
    times_s = START_S + np.array([5000 * HOUR_S + 3599, 0, HOUR_S])
    copy = pickle.loads(pickle.dumps(weather()))
    assert copy.cover_percent("York", times_s).tolist() == thirty_years["York"][[5000, 0, 1]].tolist()


def test_another_seed_is_other_weather_and_says_so(thirty_years):
    other = weather(seed=1)
    assert abs(np.corrcoef(hours(other, "York", 730), thirty_years["York"][: 730 * 24])[0, 1]) < 0.1
    assert "synthetic" in other.label and "seed 1" in other.label


def test_a_station_abroad_is_told_whose_climate_it_gets():
    assert not weather().notes
    assert "England" in weather([Site(name="Graz", latitude_deg=47, longitude_deg=15)]).notes[0]


@pytest.mark.parametrize("mean_percent", [0, 8, 30, 90, 100])
def test_a_station_s_own_mean_cloud_changes_only_its_weather(thirty_years, mean_percent):
    teide = Site(name="Teide", latitude_deg=28.3, longitude_deg=-16.5, mean_cloud_percent=mean_percent)
    source = weather([teide, UK_SITES[-1]])
    tolerance = 1.5 if 0 < mean_percent < 100 else 0  # Three standard errors of ten years' mean.
    assert hours(source, "Teide", 10 * 365).mean() == pytest.approx(mean_percent, abs=tolerance)
    assert np.array_equal(hours(source, "York", 50), thirty_years["York"][: 50 * 24])
    assert not source.notes


def test_clear_sky():
    assert hours(weather(source="clear"), "York", 1).tolist() == [0] * 24
