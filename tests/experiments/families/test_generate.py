import numpy as np
import pytest

import satqkd
from satqkd.common.times import DAY_S, WEEK_S, to_datetime
from satqkd.environment.stations.site import UK_SITES, Site
from satqkd.experiments.families.sites import resized
from satqkd.formulation.files.instance_file import instance_to_json


def documents(family):
    return [instance_to_json(instance) for instance in family]


def test_a_seed_gives_one_family_which_a_larger_count_extends():
    three = documents(satqkd.generate(horizon="2d", count=3, seed=5))
    assert documents(satqkd.generate(horizon="2d", count=2, seed=5)) == three[:2]
    assert documents(satqkd.generate(horizon="2d", count=1, seed=6))[0]["windows"] != three[0]["windows"]
    assert len({document["start"] for document in three}) == 3


def test_every_random_site_can_get_keys_even_among_a_hundred_on_two_days():
    (instance,) = satqkd.generate(stations=100, horizon="2d", count=1)
    assert (len(instance.stations), instance.end_s - instance.start_s) == (100, 2 * DAY_S)
    assert all(offer.keys.any() for offer in instance.offers) and instance.weights.sum() == pytest.approx(1)


def test_a_scenario_under_fixed_weather_gives_its_own_weeks_and_no_repeats():
    month = satqkd.load_scenario("uk-month").with_values({"weather.source": "clear"})
    family, whole = satqkd.generate(month, count=4), satqkd.load_instance(month)
    assert sorted(week.start_s for week in family) == list(range(whole.start_s, whole.end_s, WEEK_S))
    assert all(
        to_datetime(week.start_s).weekday() == 0 and week.stations == whole.stations for week in family
    )
    assert sum(week.offers[0].keys.sum() for week in family) == pytest.approx(whole.offers[0].keys.sum())
    with pytest.raises(satqkd.InputError, match="only 1 different instances"):
        satqkd.generate(month.between(whole.start_s, whole.start_s + DAY_S), horizon="1d", count=2)


def test_stock_is_within_the_stated_share_and_changes_nothing_else():
    (empty,), (stocked,) = (satqkd.generate("uk-week", count=1, stock=weeks) for weeks in (0, 2))
    assert documents([empty])[0]["windows"] == documents([stocked])[0]["windows"]
    weekly_keys = satqkd.Grid.of(empty).keys.max(axis=1).sum() * empty.weights / empty.weights.sum()
    weeks = stocked.usable_initial_keys / weekly_keys
    assert not empty.usable_initial_keys.any() and weeks.min() >= 0 and 1 < weeks.max() <= 2.01


def test_a_network_is_thinned_or_filled_in_where_it_lies():
    rng = np.random.default_rng(0)
    assert len(set(resized(UK_SITES, 4, rng)) & set(UK_SITES)) == 4
    pacific = [Site(name=f"Site {n}", latitude_deg=-n, longitude_deg=x) for n, x in ((2, 178), (20, -172))]
    filled = resized(pacific, 30, rng)
    assert filled[:2] == pacific and len({site.name for site in filled}) == 30
    assert all(178 <= site.longitude_deg % 360 <= 188 and -20 <= site.latitude_deg <= -2 for site in filled)


def test_the_command_writes_what_python_gives_in_place_of_an_earlier_family(cli, tmp_path):
    assert cli("generate", "--horizon", "1d", "--count", 3, "--seed", 1, "--out", "out").status == 0
    (tmp_path / "out/mine.json.gz").touch()
    assert (
        cli("generate", "uk-week", "--stations", 3, "--horizon", "2d", "--count", 2, "--out", "out").status
        == 0
    )
    mine, *files = sorted((tmp_path / "out").glob("*.json.gz"))
    expected = satqkd.generate("uk-week", stations=3, horizon="2d", count=2)
    assert mine.name == "mine.json.gz" and documents(map(satqkd.load_instance, files)) == documents(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 0}, "count"),
        ({"stock": float("nan")}, "stock"),
        ({"horizon": "soon"}, "duration"),
        ({"key_model": "exact"}, "key_model"),
        ({"satellites": 3, "planes": 2}, "multiple of planes"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(satqkd.InputError, match=message):
        satqkd.generate(**options)


def test_satellites_key_model_and_least_length_reach_the_instance(cli, tmp_path):
    options = "--stations 5 --satellites 3 --spacing 8 --key-model finite --min-transfer 60 --stock 0.1"
    assert cli("generate", *options.split(), "--count", 1, "--out", "out").status == 0
    instance = satqkd.load_instance(tmp_path / "out/random-n5-sat3-finite-min60-7d-s0-001.json.gz")
    assert instance.rules == {"satellites", "station_switch_s", "transfer_keys", "min_transfer_s"}
    assert {window.satellite for window in instance.windows} == {"S1", "S2", "S3"}
    assert satqkd.Grid.of(instance).offered_keys[-1].all()


def test_a_pattern_is_refused_where_the_scenario_lists_its_own_satellites():
    pair = satqkd.load_scenario("uk-week").with_values({"satellites": [{}, {"raan_deg": 100}]})
    with pytest.raises(satqkd.InputError, match="one circular orbit"):
        satqkd.generate(pair, satellites=4)
