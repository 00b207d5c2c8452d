"""Finite keys, least lengths and constellations, against the independent checker and the reference bounds."""

import csv
import subprocess
import sys

import pytest

import satqkd
from satqkd.formulation.supply.grid import Grid
from satqkd.solvers.relax.arc_master import ArcMaster
from satqkd.solvers.relax.column_generation import ColumnGeneration
from support.exact import KINDS, small_instance


def reference(shared, name):
    (path,) = shared.glob(f"benchmark/v[23]/{name}.json.gz")
    with (path.parent / "reference.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["instance"] == name)
    return path, float(row["pass_bound"]), float(row["best_known"])


@pytest.mark.parametrize(
    "name", ["finite-week", "finite-month", "draw-life-year", "served-year", "pools-half"]
)
def test_sequences_and_arcs_reach_the_reference_pass_bound(name, shared):
    path, pass_bound, _ = reference(shared, name)
    grid = Grid.of(satqkd.load_instance(path))
    for master in (None, ArcMaster(grid)):
        relaxation = ColumnGeneration(grid, master=master)
        assert relaxation.solve()
        assert relaxation.best.bound == pytest.approx(pass_bound, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "work"),
    [
        ("min60-year", 2),
        ("train3-month", 2),
        ("train3-finite-month", 2),
        ("pools-half", 1),
        ("everything-month", 1),
    ],
)
def test_the_default_solver_beats_the_reference_and_passes_its_checker(name, work, shared, tmp_path):
    path, pass_bound, best_known = reference(shared, name)
    result = satqkd.solve(path, gap=0, work_limit=work)
    satqkd.write_result(result, tmp_path)
    said = subprocess.check_output([sys.executable, shared / "check_schedule.py", path, tmp_path], text=True)
    assert float(said.split()[-1]) == pytest.approx(result.objective)
    assert best_known < result.objective <= result.bound < 1.002 * pass_bound


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_solver_that_declares_no_rules_is_refused_in_one_sentence(kind):
    solver = satqkd.Solver("old", "", satqkd.Params, lambda run, params: run.offer(run.grid.idle()))
    assert not satqkd.solve(small_instance(1), solver).fallback
    with pytest.raises(satqkd.InputError, match=r"the solver 'old' does not support the instance's \w+"):
        satqkd.solve(small_instance(1, kind), solver)


def test_maxweight_comes_near_the_bound_on_a_year():
    year = satqkd.load_instance("uk-year")
    assert satqkd.solve(year, "maxweight").objective > 0.85 * satqkd.solve(year, work_limit=0.01).bound


@pytest.mark.parametrize("solver", ["hybrid", "milp", "lagrangian", "colgen", "flow"])
def test_searches_start_from_greedy_unless_told_not_to(solver):
    week = satqkd.load_instance("uk-week")
    greedy = satqkd.solve(week, "greedy").stats["objective_before_levelling"]
    started, cold = (
        satqkd.solve(week, solver, params={"greedy_start": on}, time_limit_s=1e-6) for on in (True, False)
    )
    assert started.trace[0].objective == greedy > started.base
    assert cold.fallback or cold.trace[0].objective != greedy


@pytest.mark.parametrize("solver", ["colgen", "flow"])
def test_a_master_that_never_finishes_still_leaves_a_good_schedule(solver, monkeypatch):
    monkeypatch.setattr("satqkd.solvers.search.lp_dives.lp_seconds", lambda grid: 1e9)
    monkeypatch.setattr("satqkd.solvers.relax.master.Master.solve", lambda *arguments: False)
    result = satqkd.solve("eu20-month", solver, work_limit=1, gap=0.15)
    assert result.status == "gap_reached"


def test_greedy_shares_passes_under_finite_keys():
    week = satqkd.load_instance("uk-week-finite")
    params = ({"patience": value, "levelling": False} for value in (1, 20))  # Levelling cuts passes anew.
    eager, patient = (satqkd.solve(week, "greedy", params=own) for own in params)
    assert satqkd.solve(week, "greedy").objective > 0
    assert len(eager.schedule) > len(patient.schedule)
