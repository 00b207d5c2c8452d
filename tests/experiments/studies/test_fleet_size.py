"""Sweeps over constellations: their designs, what a further satellite buys, and the verdict on a demand."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satqkd import solve
from satqkd.common.errors import InputError, InputWarning
from satqkd.common.times import DAY_S, WEEK_S
from satqkd.environment.inputs import load_scenario
from satqkd.experiments.studies import design_job
from satqkd.experiments.studies.design_job import unpack_instance
from satqkd.experiments.studies.designs import make_designs, parse_vary
from satqkd.experiments.studies.span_score import SpanScore
from satqkd.experiments.studies.sweep import sweep
from satqkd.experiments.studies.sweep_report import sweep_notes
from satqkd.formulation.evaluator import evaluate
from satqkd.formulation.instance import Instance
from satqkd.formulation.instance_fields import Station, Window
from satqkd.formulation.schedule import Transfer
from satqkd.formulation.service_level import ServiceLevel, Weekly
from satqkd.reports.figure_files import read_figures
from support.designs import pack_design
from support.orbits import LONDON, MICIUS, made_up_tle, saved, scenario

WEEK = load_scenario("uk-week")
YORK = {"name": "York", "latitude_deg": 53.96, "longitude_deg": -1.09}
NIGHTS = scenario(
    "2022-01-10T12:00",
    "2022-01-12T12:00",
    {"key_model": "finite", "horizon.slot_s": 60, "stations": [LONDON, YORK], "satellites.spacing_deg": 4},
)


@pytest.mark.parametrize("stages", [{}, {"window": "1d"}], ids=["at once", "rolled"])
def test_each_interval_holds_the_difference_of_the_optima(stages):
    counts = [1, 2, 4]
    exact = [solve(NIGHTS.with_values({"satellites.count": n}), "milp", gap=0) for n in counts]
    assert {result.status for result in exact} == {"optimal"}
    optima = [result.objective * 7 / 2 for result in exact]  # One checkpoint, after two days.
    result = sweep(
        NIGHTS, {"satellites.count": counts[::-1]}, solver="lagrangian", work_limit=30, jobs=1, **stages
    )
    assert [increment.satellites_added for increment in result.increments] == [1, 2]
    assert result.increments[0].at_least > 0
    for increment, (fewer, more) in zip(result.increments, pairwise(optima), strict=True):
        gained = (more - fewer) / increment.satellites_added
        assert increment.at_least <= gained * (1 + 1e-6) and gained <= increment.at_most * (1 + 1e-6)


def test_the_bounds_of_stages_are_not_given_as_that_of_the_span():
    (row,) = sweep(
        NIGHTS, {"orbit.raan_deg": [109.5]}, window="1d", solver="lagrangian", work_limit=5, jobs=1
    ).rows
    assert row.steady_index > 0 and row.steady_index_bound is row.service_level_bound is None
    assert row.verdict(1e12) == "undecided"


@given(st.integers(0, 10**6), st.sampled_from([1, 0.75, 0.5]), st.sampled_from([0, WEEK_S, 10 * DAY_S]))
def test_no_schedule_sustains_more_than_its_own_objective_allows(seed, level, warm_up_s):
    rng, days = np.random.default_rng(seed), 35
    checkpoints_s = sorted({*(DAY_S * rng.integers(1, days + 1, rng.integers(1, 9))).tolist()})
    stations = tuple(Station(name, rng.uniform(0.5, 2), rng.choice([0, 10, 40])) for name in "AB")
    tables = rng.uniform(-20, 30, (2, days, days)).clip(0) if seed % 2 else [None, None]
    windows = [
        Window(name, 0, rng.uniform(0, 20, days), table) for name, table in zip("AB", tables, strict=True)
    ]
    instance = Instance(0, days * DAY_S, DAY_S, 0, 10, tuple(checkpoints_s), stations, tuple(windows))
    schedule = tuple(Transfer(rng.choice(["A", "B"]), k * DAY_S, (k + 1) * DAY_S) for k in range(days))
    objective, service = (
        evaluate(instance, schedule).objective,
        ServiceLevel(Weekly.of(instance, schedule), warm_up_s),
    )
    assert (
        service.index(level)
        <= SpanScore.of(instance, objective, objective).service_level_bound(service, level) + 1e-9
    )


def test_the_command_says_how_many_satellites_meet_a_demand(cli, tmp_path):
    options = "--vary", "satellites.count=1:3:1", "--solver", "lagrangian", "--work-limit", 30, "--jobs", 1
    rows = sweep(WEEK, {"satellites.count": [1, 2]}, solver="lagrangian", work_limit=30, jobs=1).rows
    demand = (rows[0].service_level_bound + rows[1].service_level_index) / 2
    outcome = cli("sweep", "uk-week", *options, "--demand", demand, "--out", "out")
    assert "is met by 2 satellites. No schedule can meet it with 1 satellite.\n" in outcome.out
    assert "2 to 3" in outcome.out and "pass keys to one another" in outcome.out
    names = [figure["name"] for figure in read_figures(tmp_path / "out/report.html")]
    assert names[:3] == ["demand", "satellites", "further-satellite"]
    assert "demand: should be a positive" in cli("sweep", "uk-week", *options, "--demand", 0).err


def test_a_demand_that_is_met_from_the_stock_of_a_warm_up_is_flagged():
    result = sweep(WEEK, {"satellites.count": [1]}, warm_up="6d", solver="greedy", jobs=1)
    mean = result.best.mean_weekly_index
    assert "would not keep it up" in str(sweep_notes(replace(result, demand=2 * mean)))
    assert "would not keep it up" not in str(sweep_notes(replace(result, demand=mean)))


def test_a_solver_without_bounds_gives_no_intervals(tmp_path):
    result = sweep(NIGHTS, {"satellites.count": [1, 2]}, solver="greedy", jobs=1)
    result.write(tmp_path)
    assert not result.increments and not (tmp_path / "increments.csv").exists()


def test_screening_bounds_a_fleet_and_never_says_that_a_demand_is_met(tmp_path):
    result = sweep(NIGHTS, {"satellites.count": [1, 2]}, bound_only=True, demand=1, jobs=1)
    result.write(tmp_path)
    for row in result.rows:
        assert row.steady_index is None and row.verdict(1) == "undecided"
        assert row.mean_weekly_index == pytest.approx(row.steady_index_bound, rel=1e-3)


def test_a_grid_leaves_out_fleets_that_do_not_fill_their_planes():
    with pytest.warns(InputWarning, match="left out 2 of the combinations"):
        designs = make_designs(WEEK, parse_vary(["satellites.count=1:4:1", "satellites.planes=1,2"]))
    shapes = [(len(d.scenario.fleet), len({s.orbit.raan_deg for s in d.scenario.fleet})) for d in designs]
    assert shapes == [(1, 1), (2, 1), (2, 2), (3, 1), (4, 1), (4, 2)]


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("satellites.planes=2,3", "must be a multiple of planes"),
        ("satellites.spacing_deg=4,8", "no effect with one satellite in each plane"),
        ("satellites.plane_spacing_deg=10,20", "no effect with one plane"),
        ("satellites.count=0:2:1", "count"),
    ],
)
def test_patterns_that_cannot_differ_are_refused(vary, cause):
    with pytest.raises(InputError, match=cause):
        make_designs(WEEK, parse_vary([vary]))


def test_a_satellites_transmitter_draws_the_doubts_of_the_link():
    with pytest.warns(InputWarning, match="narrower beam always wins"):
        make_designs(WEEK, {"satellites[0].divergence_urad": [5, 10]})


def test_local_times_are_not_taken_for_ranges():
    designs = make_designs(WEEK, parse_vary(["orbit.ltan=22:30,23:24:1"]))
    assert [design.scenario.orbit.ltan for design in designs] == [22.5, 23, 24]


@pytest.mark.filterwarnings("ignore:.*stale")
def test_a_worker_builds_a_fleet_without_its_file_and_without_keeping_its_windows(tmp_path, monkeypatch):
    path = saved(tmp_path, f"MICIUS\n{MICIUS}OTHER\n{made_up_tle()}")
    case = scenario("2016-12-19", "2016-12-20", {"satellites": [{"file": path, "all": True}]})
    payload = pack_design(make_designs(case, {"horizon.switch_s": [30]})[0], {})
    path.unlink()
    kept = unpack_instance(payload)
    monkeypatch.setattr(design_job, "_MOST_KEPT_LINK_DAYS", 0)
    monkeypatch.setattr(design_job, "build_geometry", None)
    assert kept.satellites == ("MICIUS", "OTHER") and kept.windows
    assert [w.keys.tolist() for w in unpack_instance(payload).windows] == [
        w.keys.tolist() for w in kept.windows
    ]


def test_a_fleets_report_speaks_in_words_and_owns_up_to_a_tie(tmp_path):
    vary = {"satellites.count": [1, 2], "satellites.spacing_deg": [4, 8]}
    result = sweep(NIGHTS, vary, solver="greedy", demand=1, jobs=1)
    result.write(tmp_path)
    tiles = dict(re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", (tmp_path / "report.html").read_text("utf-8")))
    met = [row for row in result.rows if row.service_level_index >= 1]
    fewest = min(row.satellites for row in met)
    spacings = [row.values["satellites.spacing_deg"] for row in met if row.satellites == fewest]
    designs = [f"{fewest}, with spacing in a plane (°) = {spacing}" for spacing in spacings]
    assert tiles["Fewest satellites found to meet the demand"] in designs
    assert "Best number of satellites / spacing in a plane (°) that meets the demand" in tiles
    figures = {figure["name"]: figure for figure in read_figures(tmp_path / "report.html")}
    assert figures["mean_weekly_index"]["x"]["whole"]
    assert [series["pattern"] for series in figures["mean_weekly_index"]["series"]] == [0, 1]

    first, second = result.rows[:2]
    for share, tied in ((1, True), (0.9, False)):
        rows = replace(first, mean_weekly_index=100), replace(second, mean_weekly_index=100 * share)
        assert (f"their gap: {second.value}." in str(sweep_notes(replace(result, rows=rows)))) == tied
