"""Studies and sweeps under a demand, with stores and limits, and over years of weather."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from satqkd import InputError, InputWarning, evaluate, load_instance, load_scenario, study, sweep
from satqkd.experiments.studies.design_job import pack_years, unpack_instance
from satqkd.experiments.studies.designs import Design, make_designs
from satqkd.experiments.studies.study_report import lead as study_lead
from satqkd.experiments.studies.sweep_answer import lead
from satqkd.experiments.studies.weather_years import Years
from satqkd.experiments.studies.words import in_words
from satqkd.reports.figure_files import read_figures
from support.cities import SITES, cities
from support.designs import pack_design
from support.orbits import LONDON, saved, scenario

QUICK = {"solver": "lagrangian", "work_limit": 20, "jobs": 1}
ONE_CONTACT = '[[limits]]\nper = "pass"\nmax_transfers = 1'
TWO_SITES = "".join(SITES.splitlines(keepends=True)[:3])


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_demand_is_studied_at_once_and_over_years(tmp_path):
    path, out = cities(tmp_path, ONE_CONTACT), tmp_path / "out"
    with pytest.warns(InputWarning, match="the span is solved at once"):
        found = study(path, window="1w", weather_years=2, out=out, report=True, **QUICK)
    assert len(found.solves) == 1 and found.whole is None
    assert 0 < evaluate(load_instance(path), found.schedule).objective == found.objective <= found.bound
    assert study_lead(found)[0].startswith(f"Sustains {int(300 * found.objective):,}")
    first, second = (float(row["keys_per_day"]) for row in rows_of(out / "years.csv"))
    assert first == pytest.approx(300 * found.objective) and second != first
    assert [row["store"] for row in rows_of(out / "accounts.csv")] == ["Paris", "Madrid"]
    assert json.loads((out / "study.json").read_text())["bound"] == found.bound
    assert {"stock", "weather-years"} <= {figure["name"] for figure in read_figures(out / "report.html")}
    assert "1 transfer in each pass" in (out / "report.html").read_text()


def test_the_index_rolls_with_stores_and_limits(tmp_path):
    path = cities(tmp_path, '[[limits]]\nper = "night"\nmax_s = 120', "index")
    found = study(path, window="10d", whole=False, out=tmp_path / "out", report=True, solver="greedy", jobs=1)
    assert len(found.solves) == 3 and found.service.weekly.station_names == ("Paris", "Madrid")
    assert evaluate(load_instance(path), found.schedule).objective == found.objective
    assert f"supplies {int(found.mean_weekly_index * 300 / 7):,}" in study_lead(found)[0]


@pytest.mark.parametrize("objective", ["draw", "served"])
def test_a_sweep_ranks_by_the_objective_and_is_undecided_only_within_the_gap(tmp_path, objective):
    vary, out = {"link.receiver_aperture_m": [0.1, 1.0]}, tmp_path / "out"
    found = sweep(cities(tmp_path, objective=objective), vary, out=out, report=True, **QUICK)
    small, large = found.rows
    assert found.best is large and [row["verdict"] for row in found.rows()] == ["out of reach", "met"]
    assert small.keys_per_day <= small.years.mean_bound < 300 <= large.keys_per_day * (1 + 1e-12)
    assert lead(found)[0].startswith("The demand of 300 keys a day is met by 1 of the 2 designs (1.0)")
    assert lead(found)[1].startswith("The best design that meets the demand has receiver aperture (m) = 1.0.")
    page = (out / "report.html").read_text()
    assert "varied: 0.1; 1" in page and "receiver_aperture_m" not in page
    whole = 1.0 if objective == "draw" else 300 * 14
    for low, high, verdict in ((1, 1.1, "met"), (0.99, 1, "undecided"), (0.9, 0.999, "out of reach")):
        score = replace(small.solved.score, objective=low * whole, bound=high * whole)
        assert replace(small, solved=replace(small.solved, score=score)).verdict() == verdict


def test_a_sweep_over_years_ranks_by_the_mean_and_holds_a_share_of_them_to_the_demand(cli, tmp_path):
    options = "--solver", "lagrangian", "--work-limit", 20, "--jobs", 1, "--out", "out"
    years = "--weather-years", 3, "--share-of-years", 0.6
    outcome = cli("sweep", cities(tmp_path), "--vary", "satellites.count=1,2", *years, *options)
    assert outcome.status == 0
    assert outcome.out.startswith("A demand of 300 keys a day in 60% of the years is met by 1 satellite.")
    designs, each = rows_of(tmp_path / "out/sweep.csv"), rows_of(tmp_path / "out/years.csv")
    for design in designs:
        own = sorted(float(row["keys_per_day"]) for row in each if row["value"] == design["value"])
        assert len(set(own)) == 3 and float(design["keys_per_day"]) == pytest.approx(np.mean(own))
        assert float(design["keys_per_day_reached"]) == own[1]
    (step,) = rows_of(tmp_path / "out/increments.csv")
    least = float(designs[1]["keys_per_day"]) - float(designs[0]["keys_per_day_bound"])
    assert float(step["at_least"]) == pytest.approx(least)
    found = sweep("cities.toml", {"satellites.count": [1]}, weather_years=3, out="out", **QUICK)
    (row,), weekly = found.rows, 7 / 300
    assert found.reused == 1 and row.verdict(weekly * min(row.years.values) * 0.999) == "met"
    assert row.verdict(weekly * min(row.years.bounds) * 1.001) == "out of reach"
    assert replace(row, share_of_years=0.3).verdict(weekly * max(row.years.values) * 0.999) == "met"


def test_a_candidate_that_names_its_store_is_a_further_site_and_no_new_customer(tmp_path):
    path = cities(
        tmp_path, sites="name,lat,lon,demand_keys_per_day\nParis,48.86,2.35,200\nMadrid,40.4,-3.7,1\n"
    )
    table = "name,lat,lon,store,cloud (%)\nFog,48.4,1.5,Paris,100\nSun,45,5,Paris,10\n"
    found = sweep(path, candidates=saved(tmp_path, table, "c.csv"), **QUICK)
    fog, sun = found.increments
    assert all(row.weights == {"Paris": 200, "Madrid": 1} for row in found.rows)
    assert fog.at_least <= 0 <= fog.at_most < sun.at_least and found.best.value == "Sun"
    assert lead(found)[0].startswith("Adding Sun gains ") and lead(found)[1] == "No gain is proven for Fog."
    only_fog = replace(found, rows=type(found.rows)(found.rows[:2]))
    assert lead(only_fog)[0] == "No candidate is proven to add any keys."


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (",", "needs either the store that it fills"),
        ("Pariss,", "unknown store 'Pariss'"),
        ("Paris,5", "leave its demand_keys_per_day empty"),
    ],
)
def test_a_candidate_is_never_taken_for_a_customer_by_guess(tmp_path, cells, cause):
    table = saved(tmp_path, f"name,lat,lon,store,demand_keys_per_day\nOrly,48.7,2.4,{cells}\n", "c.csv")
    with pytest.raises(InputError, match=f"c.csv: 'Orly' .*{cause}"):
        sweep(cities(tmp_path), candidates=table)


def test_a_new_customer_is_named_as_one_and_the_relaxation_bounds_it(tmp_path):
    table = saved(tmp_path, "name,lat,lon,demand_keys_per_day\nLyon,45.8,4.8,50\n", "c.csv")
    found = sweep(cities(tmp_path, sites=TWO_SITES), candidates=table, bound_only=True, jobs=1)
    assert found.best.weights["Lyon"] == 50 and found.best.verdict() == "undecided"
    assert "gives at most" in lead(found)[1] and "counts as a new customer: Lyon" in lead(found)[-1]


def test_stores_keep_their_demand_when_sites_go_or_weights_are_drawn(tmp_path):
    case = load_scenario(cities(tmp_path, sites=TWO_SITES))
    without = unpack_instance(pack_design(make_designs(case, {}, leave_one_out=True)[1], {}))
    assert without.store_names == ("Paris", "Madrid") and {w.station for w in without.windows} == {"Madrid"}
    demands = [store.demand_keys_per_day for store in make_designs(case, {}, 1)[1].scenario.all_stores]
    assert sum(demands) == pytest.approx(300) and demands[0] != 200


@pytest.mark.parametrize(
    ("objective", "options", "cause"),
    [
        ("draw", {"warm_up": "1w"}, "demand.start says when"),
        ("served", {"demand": 5}, 'no use under "served"'),
        ("draw", {"vary": {"objective": ["draw", "served"]}}, "a sweep for each objective"),
        ("draw", {"vary": {"weather.seed": [1, 2]}, "weather_years": 2}, "do not vary weather.seed"),
        ("draw", {"vary": {"weather.source": ["clear"]}, "weather_years": 2}, "under a clear sky"),
        ("draw", {"weather_years": 0}, "from 1 to 200"),
    ],
)
def test_what_would_mislead_is_refused(tmp_path, objective, options, cause):
    with pytest.raises(InputError, match=cause):
        sweep(cities(tmp_path, objective=objective), **{"vary": {"horizon.switch_s": [30]}, **options})


def test_recorded_years_are_the_same_dates_of_the_nearest_other_years(tmp_path):
    hours = np.arange("2020-01-01", "2023-01-01", 3, "datetime64[h]")
    lines = "".join(f"{hour}:00,{10 * (hour.item().year - 2019) + hour.item().month}\n" for hour in hours)
    weather = {"file": saved(tmp_path, f"time,London\n{lines}", "w.csv")}
    case = scenario("2022-03-10", "2022-03-12", {"stations": [LONDON]}).with_values({"weather": weather})
    at_s, packed = np.array([case.horizon.start_s]), pack_years(Design({}, case), {}, 3)
    covers = {year: own.weather.cover_percent("London", at_s)[0] for year, own in packed.items()}
    assert list(covers.items()) == [("2022", 33), ("2021", 23), ("2020", 13)]
    with pytest.raises(InputError, match=r"asks for 4 years, .* only in 2020, 2021, 2022"):
        pack_years(Design({}, case), {}, 4)


@pytest.mark.parametrize(("share", "reached"), [(1, 1), (0.9, 2), (0.85, 2), (0.7, 4), (0.01, 10)])
def test_the_figure_that_a_share_of_years_reach(share, reached):
    years = Years([""] * 10, [3, 1, 2, *range(4, 11)], [None, *range(11, 20)], share)
    assert years.reached == reached and years.mean_bound is None


def test_keys_are_put_in_words():
    keys = "stores.Paris.demand_keys_per_day", "limits[0].max_s", "orbit.altitude_km", "weather.seed"
    words = (
        "demand (keys a day) of Paris",
        "most seconds of transfer of limit 1",
        "altitude (km)",
        "weather seed",
    )
    assert tuple(map(in_words, keys)) == words
