"""The paper's orbit and link, against its figures and its authors' data."""

import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from satqkd.common.times import DAY_S, format_time
from satqkd.environment.geometry.earth import J2, MU_KM3_S2, RADIUS_KM, length, to_earth_fixed, zenith
from satqkd.environment.geometry.sun import sun_position_km
from satqkd.environment.geometry.windows import list_windows
from satqkd.environment.inputs import load_instance
from satqkd.environment.link.decoy import Link
from satqkd.environment.link.rates import rate_curve
from satqkd.environment.scenario.scenario import Scenario
from support.orbits import scenario


@pytest.fixture(scope="module", params=[2013, 2018])
def year_of_windows(request):
    return list_windows(scenario(f"{request.param}-01-01", f"{request.param + 1}-01-01T01:00"))


def test_london_window_opens_at_the_same_second_each_night(year_of_windows):
    # The first is the end of a pass that was under way when the year began.
    _, *london = (window for window in year_of_windows if window.station == "London")
    assert [format_time(window.start_s)[11:] for window in london] == ["23:58:13Z"] * 365
    lengths_s = np.array([window.end_s - window.start_s for window in london])
    assert (lengths_s.max(), lengths_s.min()) == (403, 67)
    assert "06-20" in [format_time(london[k].start_s)[5:10] for k in np.flatnonzero(lengths_s == 67)]


@pytest.mark.parametrize(
    ("station", "dates"), [("Glasgow", ["06-07", "07-04"]), ("Thurso", ["05-22", "07-22"])]
)
def test_northern_stations_have_a_summer_blackout(year_of_windows, station, dates):
    starts_s = np.array([window.start_s for window in year_of_windows if window.station == station])
    k = np.diff(starts_s).argmax()
    assert [format_time(start_s)[5:10] for start_s in starts_s[k : k + 2]] == dates


def almanac_times(text):
    """Every sunrise and sunset. A page has six months side by side, and says whether it keeps summer time."""
    for year, page in re.findall(r"(?s)(\d{4}) Sunrise(.*?)Copyright", text):
        first_month = 1 if "January" in page else 7
        zone = ZoneInfo("Europe/London") if "BST" in page else UTC
        for line in re.findall(r"(?m)^ [ \d]\d   .*", page):
            for column in range(6):
                for hour, minute in re.findall(r"(\d\d) (\d\d)", line[6 + 15 * column : 18 + 15 * column]):
                    day = (int(year), first_month + column, int(line[:3]))
                    yield int(datetime(*day, int(hour), int(minute), tzinfo=zone).timestamp())


@pytest.mark.parametrize("place", ["London", "Thurso"])
def test_sunrise_and_sunset_agree_with_the_almanac_to_a_minute(shared, place):
    text = (shared / f"data/quake/{place}.txt").read_text(encoding="latin-1")
    west, west_min, north, north_min = map(
        int, re.search(r"W(\d+) (\d+) +Latitude N(\d+) (\d+)", text).groups()
    )
    up = zenith(north + north_min / 60, -west - west_min / 60)
    times_s = np.sort(list(almanac_times(text)))
    assert len(times_s) == 2 * 6940  # Every day from 2012 to 2030.

    def is_night(times_s):
        (sun_km,) = to_earth_fixed(times_s, sun_position_km(times_s))
        return np.degrees(np.arcsin(up @ sun_km / length(sun_km))) < -0.833

    assert np.all(is_night(times_s - 60) != is_night(times_s + 60))


def test_default_orbit_is_the_papers_and_other_altitudes_follow_the_sun():
    paper = Scenario().orbit.load(0, 1)
    assert (paper.altitude_km, paper.inclination_deg) == (566.8970461762, 97.6581900999)
    orbit = Scenario().with_values({"orbit.altitude_km": 800}).orbit.load(0, 1)
    a = RADIUS_KM + 800
    drift = (
        -1.5
        * np.sqrt(MU_KM3_S2 / a**3)
        * J2
        * (RADIUS_KM / a) ** 2
        * np.cos(np.radians(orbit.inclination_deg))
    )
    assert np.degrees(drift) * 365.2422 * DAY_S == pytest.approx(360, abs=0.01)
    fixed = Scenario().with_values({"orbit.altitude_km": 800, "orbit.inclination_deg": 53})
    assert fixed.orbit.load(0, 1).inclination_deg == 53


def test_rates_at_the_quoted_elevations():
    curve = rate_curve(Scenario())
    assert np.interp([20, 45, 90], curve.elevation_deg, curve.bits_per_s) == pytest.approx(
        [245, 2513, 5806], abs=1
    )


def test_rates_match_the_authors_table_whose_keys_have_128_bits(shared):
    elevation_deg, keys, bits = np.loadtxt(
        shared / "data/quake/data_24_05eff_633.csv", delimiter=";", skiprows=1
    ).T
    curve = rate_curve(Scenario())
    assert curve.elevation_deg.tolist() == elevation_deg.tolist()
    assert curve.bits_per_s == pytest.approx(bits, abs=1)
    assert curve.bits_per_s / 128 == pytest.approx(keys, abs=1 / 128)


def test_loss_is_diffraction_plus_atmosphere():
    # A beam of 0.09 m + 14 µrad × 422.14 km = 6 m on a 0.6 m mirror loses 20 dB, and 30° doubles the air.
    assert Link().loss_db(30, 5.91 / 0.014) == pytest.approx(20 + 3.2)
    assert Link(receiver_aperture_m=50).loss_db(90, 500) == pytest.approx(1.6)


@pytest.mark.parametrize(
    "link",
    [Link(), Link(background_yield=0), Link(misalignment_error=0.3), Link(zenith_loss_db=1000)],
    ids=repr,
)
def test_more_loss_never_gives_more_key(link):
    by_range = link.bits_per_s(45, np.geomspace(100, 1e6, 500))
    by_elevation = link.bits_per_s(np.linspace(90, 0, 500), 600)
    for rates in (by_range, by_elevation):
        assert np.all(np.diff(rates) <= 1e-9) and np.all(rates >= 0)


def test_year_on_real_weather_offers_the_keys_of_the_benchmark(shared):
    built, reference = (load_instance(shared / f"benchmark/uk-2022.{kind}") for kind in ("toml", "json.gz"))
    assert (built.stations, built.checkpoints_s) == (reference.stations, reference.checkpoints_s)
    for ours, theirs in zip(built.offers, reference.offers, strict=True):
        assert ours.keys.sum() == pytest.approx(theirs.keys.sum(), rel=0.005)
        # Totals would hide a shift in time.
        _, own, other = np.intersect1d(ours.slot_start_s, theirs.slot_start_s, return_indices=True)
        assert np.abs(ours.keys[own] - theirs.keys[other]).sum() < 0.005 * theirs.keys.sum()
