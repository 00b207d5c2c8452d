"""Adding each of a table of stations in turn."""

import csv

import pytest

from satqkd.common.errors import InputError, InputWarning
from satqkd.environment.inputs import load_scenario
from satqkd.experiments.studies.candidates import read_candidates
from satqkd.experiments.studies.design_job import unpack_instance
from satqkd.experiments.studies.designs import make_designs
from satqkd.experiments.studies.sweep import sweep
from satqkd.experiments.studies.sweep_report import sweep_notes
from satqkd.reports.figure_files import read_figures
from support.designs import pack_design
from support.orbits import LONDON, saved, scenario

WEEK = load_scenario("uk-week")
TABLE = "name,lat,lon,cloud (%)\nDublin,53.35,-6.26,20\nLeeds,53.8,-1.55,100\n"


def designs_of(case, path):
    return make_designs(case, {}, candidates=read_candidates(path, case))


def test_a_candidate_gets_the_mean_weight_and_changes_no_other_offer(tmp_path):
    alone, dublin, _ = (
        unpack_instance(pack_design(d, {})) for d in designs_of(WEEK, saved(tmp_path, TABLE, "c.csv"))
    )
    assert dublin.stations[:-1] == alone.stations and dublin.stations[-1].weight == pytest.approx(0.1)
    assert [o.keys.tolist() for o in dublin.offers[:-1]] == [o.keys.tolist() for o in alone.offers]


def test_the_command_ranks_candidates_and_bounds_what_each_costs(cli, tmp_path):
    saved(tmp_path, TABLE, "c.csv")
    options = "--solver", "lagrangian", "--work-limit", 20, "--jobs", 1, "--out", "out"
    outcome = cli("sweep", "uk-week", "--candidates", "c.csv", *options)
    assert outcome.status == 0 and "Best station to add, by the mean weekly index: Dublin" in outcome.out
    assert "Design Leeds: Nothing is on offer to Leeds" in outcome.out
    (alone, *added), increments = (
        list(csv.DictReader((tmp_path / "out" / name).read_text().splitlines()))
        for name in ("sweep.csv", "increments.csv")
    )
    assert [row["station_added"] for row in increments] == ["Dublin", "Leeds"]
    for design, row in zip(added, increments, strict=True):
        least = float(design["steady_index"]) - float(alone["steady_index_bound"])
        assert float(row["at_least"]) == pytest.approx(least) and least <= float(row["at_most"]) <= 0
    assert float(added[1]["steady_index"]) == 0 > float(increments[1]["at_most"])
    assert "candidates" in [figure["name"] for figure in read_figures(tmp_path / "out/report.html")]


def test_each_candidate_may_have_its_series_of_a_weather_file(tmp_path):
    rows = "".join(f"2022-01-10T{hour:02}:00,10,20,30\n" for hour in range(24))
    weather = {"file": saved(tmp_path, f"time,London,a,b\n{rows}", "w.csv"), "series": {"A": "a", "B": "b"}}
    case = scenario("2022-01-10", "2022-01-10T12:00", {"stations": [LONDON]}).with_values(
        {"weather": weather}
    )
    designs = designs_of(case, saved(tmp_path, "name,lat,lon\nA,52,0\nB,53,0\n", "c.csv"))
    noon_s = [case.horizon.end_s]
    covers = [pack_design(d, {}).weather.cover_percent(d.scenario.sites[-1].name, noon_s)[0] for d in designs]
    assert covers == [10, 20, 30]


def test_what_could_mislead_about_candidates_is_said(tmp_path):
    path = saved(tmp_path, "name,lat,lon,weight\nMadrid,40.4,-3.7,0.1\nLeeds,53.8,-1.55,0.2\n", "c.csv")
    with pytest.warns(InputWarning, match="their weights differ"):
        result = sweep(WEEK, candidates=path, bound_only=True, jobs=1)
    assert "England's climate" in str(sweep_notes(result)) and not result.increments


@pytest.mark.parametrize(
    ("row", "cause"), [("london,51,0,1", "in the network already"), ("A,51,0,0\nB,52,0,1", "weight of 0")]
)
def test_a_candidate_that_adds_nothing_is_refused(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"c.csv: .*{cause}"):
        sweep(WEEK, candidates=saved(tmp_path, f"name,lat,lon,weight\n{row}\n", "c.csv"))
