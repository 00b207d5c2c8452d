"""What `site` answers, writes and refuses."""

import csv
import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from satqkd import (
    InputError,
    InputWarning,
    Instance,
    Station,
    Store,
    Window,
    evaluate,
    load_instance,
    load_scenario,
    read_schedule,
    site,
    solve,
)
from satqkd.experiments.sites import site as site_module
from satqkd.experiments.sites.report import lead, remarks
from satqkd.experiments.sites.search import Search
from satqkd.formulation.instance import with_windows_at
from satqkd.reports.figure_files import read_figures
from satqkd.solvers.core.run import WrongBoundError
from support.cities import SITES, cities
from support.objectives import quota
from support.orbits import saved

DAY_S = 86_400


def offering(objective="draw", **keys):
    """Each site has one slot to itself in the one day, and fills the store of its first letter."""
    stores = [Store(name, 1.0, 0.0) for name in dict.fromkeys(name[0] for name in keys)]
    windows = [Window(name, 600 * n, np.array([float(own)])) for n, (name, own) in enumerate(keys.items())]
    stations = [Station(name, store=name[0]) for name in keys]
    return Instance(0, DAY_S, 10, 10, 0, (DAY_S,), stations, windows, objective=objective, stores=stores)


FIVE = offering(A1=10, A2=4, A3=1, B1=13, B2=12)


def test_a_range_gives_the_best_of_each_size_and_what_each_site_is_worth():
    seen = []
    found = site(FIVE, range(2, 5), gap=0, progress=seen.append)
    assert [(a.objective, a.bound) for a in found.answers] == [pytest.approx((v, v)) for v in (10, 13, 14)]
    assert found.built == ("A1", "A2", "B1", "B2") and found.status == "optimal"
    assert seen[-1].objective == found.objective
    assert found.worth == pytest.approx({"A1": 10, "A2": 4, "A3": 1, "B1": 2, "B2": 1}, abs=0.02)
    assert found.runners_up[0].objective == pytest.approx(13)


@pytest.mark.parametrize("objective", ["index", "draw"])
@pytest.mark.parametrize("keys", [(20, 50, 30), (50, 20, 30), (20, 30, 50)])
def test_a_tie_goes_to_the_choice_that_serves_the_other_store_best(objective, keys):
    instance = offering(objective, A1=10, **{f"B{n}": own for n, own in enumerate(keys)})
    assert site(instance, 2).built == ("A1", f"B{keys.index(50)}")


def test_a_range_names_the_fewest_sites_that_meet_the_demand():
    found = site(offering("served", A1=0.75, A2=0.5, B1=2), [1, 2, 3], gap=0)
    expected = [
        "The demand is met with 3 sites: A1, A2, B1.",
        "No allowed choice meets the demand with 2 sites.",
    ]
    assert lead(found)[1:] == expected


def test_kept_stations_and_costs_decide_what_is_allowed():
    assert site(FIVE, 2, keep="A2").built == ("A2", "B1")
    found = site(FIVE, budget=0.4, costs={"A1": 0.35, "A2": 0.1, "A3": 0.1, "B1": 0.3, "B2": 0.2})
    assert found.built == ("A2", "A3", "B2") and found.answers[0].cost == pytest.approx(0.4)


def test_costs_come_from_the_stations_or_a_table_and_bad_ones_stop_only_a_budget(tmp_path):
    costs = saved(tmp_path, "Station;Cost\nParis;0,5\n", "costs.csv")
    found = site(cities(tmp_path), budget=1.5, costs=costs, time_limit_s=0.2)
    assert found.built == ("Paris", "Toledo") and found.costs["Madrid"] == 2
    path = cities(tmp_path, sites=SITES.replace("Paris,3", "Paris,high"))
    with pytest.warns(InputWarning, match=r"line 2, column 'cost'.*the costs are left out"):
        scenario = load_scenario(path)
    with pytest.raises(InputError, match="no cost is given for Paris"):
        site(scenario, budget=3)


def test_a_plug_in_objective_chooses_too():
    instance = offering("index", A1=3, A2=2, B1=20, B2=12)
    found = site(instance, 3, objective=quota(10), gap=0)
    alone = (with_windows_at(instance, built) for built in combinations(instance.station_names, 3))
    best = max(solve(replace(own, objective=quota(10)), "milp", gap=0).objective for own in alone)
    assert found.objective == pytest.approx(best) == found.bound and {"A1", "A2"} < set(found.built)
    assert "keys a day" not in lead(found)[0]


def test_only_served_may_leave_a_store_without_a_site():
    with pytest.raises(InputError, match="1 would leave a store with no site"):
        site(FIVE, 1)
    found = site(offering("served", A1=0.25, B1=0.5), 1)
    assert found.built == ("B1",) and "No site is built for A." in remarks(found)
    assert "serves 25% of the demand" in lead(found)[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either the number of sites to build or a budget"),
        ({"build": 6}, "from 1 to the 5 stations"),
        ({"build": 2.5}, "whole number"),
        ({"build": "2"}, "should be a number"),
        ({"build": 2, "keep": ["A9"]}, "unknown station 'A9'"),
        ({"build": 2, "keep": ["A1", "A2"]}, "with the kept stations"),
        ({"budget": 3, "costs": {"A1": 1}}, "no cost is given for A2"),
        ({"budget": 3, "costs": {"A1": -1}}, "should be a number from 0"),
        ({"build": 2, "weather_years": 3}, "needs a scenario"),
        ({"build": 2, "share_of_years": 90}, "0.9 is 90%"),
        ({"build": 2, "time_limit_s": 0}, "time_limit_s"),
    ],
)
def test_a_question_without_an_answer_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        site(FIVE, **options)


def test_no_time_and_ctrl_c_still_give_a_choice_and_a_true_bound(monkeypatch):
    hurried = site(FIVE, 3, time_limit_s=1e-9)
    assert len(hurried.built) == 3 and hurried.objective <= 13 <= hurried.bound
    monkeypatch.setattr(site_module, "solve", lambda *a, **k: replace(solve(*a, **k), status="interrupted"))
    stopped = site(FIVE, [3, 4])
    assert stopped.status == "interrupted" and len(stopped.built) == 3 and stopped.bound >= 13


def test_the_command_writes_a_run_that_is_valid_for_its_input(cli, tmp_path):
    path = cities(tmp_path)
    outcome = cli("site", path, "--build", "2:3", "--keep", "Paris", "--time-limit", 1, "--out", "o")
    assert outcome.status == 0 and "no allowed choice of sites sustains more" in outcome.out.split("\n")[0]
    result = json.loads((tmp_path / "o/result.json").read_text())
    assert len(result["built"]) == 3 and "Paris" in result["built"] and result["question"]["build"] == [2, 3]
    assert result["prices"] is None and result["bound"] >= result["objective"] > 0
    assert evaluate(load_instance(path), read_schedule("o/schedule.csv")).objective == result["objective"]
    assert {"map", "sizes"} <= {figure["name"] for figure in read_figures(tmp_path / "o/report.html")}
    assert "Receiver aperture (m)" in (tmp_path / "o/report.html").read_text()


def test_a_years_bound_is_not_raised_to_meet_its_schedule(tmp_path, monkeypatch):
    run = Search.run

    def spoil_the_last_year(search, *arguments, **options):
        run(search, *arguments, **options)
        search.best.bounds[0] *= 10  # So that the mean still holds.
        search.best.bounds[-1] = 0.9 * search.best.results[-1].objective

    monkeypatch.setattr(Search, "run", spoil_the_last_year)
    with pytest.raises(WrongBoundError):
        site(cities(tmp_path), 2, weather_years=2, time_limit_s=0.3)


def test_sites_are_chosen_once_for_all_years_by_the_mean(tmp_path):
    found = site(cities(tmp_path), 2, weather_years=3, share_of_years=0.6, time_limit_s=1, out=tmp_path / "o")
    rows = list(csv.DictReader((tmp_path / "o/years.csv").read_text().splitlines()))
    values = [float(row["keys_per_day"]) for row in rows]
    assert len(set(values)) == 3 and found.years.reached == sorted(values)[1]
    assert found.objective * 300 == pytest.approx(np.mean(values)) and "At least 60%" in lead(found)[1]
    third = load_instance(cities(tmp_path, "[weather]\nseed = 2"))
    alone = solve(
        replace(third, windows=[w for w in third.windows if w.station in found.built]), work_limit=1
    )
    assert alone.objective * 300 <= found.years.bounds[2] and values[2] <= alone.bound * 300
