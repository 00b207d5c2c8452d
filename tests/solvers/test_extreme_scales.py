"""Stocks and weights that dwarf the gain must not give a false proof, nor hide a wrong one."""

import numpy as np
import pytest

import satqkd
from satqkd.formulation.files.schedule_file import read_schedule
from satqkd.solvers.core.run import WrongBoundError
from support.tiny import make_instance

CASES = (
    "stock-hides-gain",
    "unweighted-sets-unit",
    "station-bound-cancels",
    "station-bound-cancels-week",
    "station-bound-crashes-week",
)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(
    ("solver", "work"), [("hybrid", 2), ("lagrangian", 50), ("colgen", 20), ("flow", 20)]
)
def test_no_bound_is_below_a_known_schedule(name, solver, work, shared):
    instance = satqkd.load_instance(shared / f"faults/bounds/{name}.json")
    known = satqkd.evaluate(instance, read_schedule(shared / f"faults/bounds/{name}.csv"))
    result = satqkd.solve(instance, solver, work_limit=work, threads=1)
    assert result.bound >= known.objective
    assert result.status != "optimal" or result.objective >= known.objective


@pytest.mark.parametrize("solver", ["milp", "hybrid"])
def test_one_huge_slot_does_not_hide_the_others(solver, shared):
    files = list(shared.glob(f"faults/0.2.0/bounds/{solver}-*.json"))
    assert files
    for file in files:
        optimum = satqkd.evaluate(file, read_schedule(file.with_suffix(".csv"))).objective
        result = satqkd.solve(file, solver, gap=0, threads=1)
        assert result.bound >= optimum == pytest.approx(result.objective)


@pytest.mark.parametrize("share", [1 - 1e-7, -1])
def test_no_bound_is_raised_to_meet_a_schedule(share):
    def search(run, params):
        run.offer(np.array([0, 0, satqkd.IDLE, 1, 1]) if share > 0 else run.grid.idle())
        run.prove_gain(6 * share)

    with pytest.raises(WrongBoundError):
        satqkd.solve(make_instance([[3.0] * 5] * 2), satqkd.Solver("wrong", "", satqkd.Params, search))


@pytest.mark.parametrize("stock", [0, 1e7, 1e13])
def test_a_wrong_bound_is_refused_whatever_the_stock(stock):
    def search(run, params):
        run.offer(np.array([0, 0, satqkd.IDLE, 1, 1]))
        run.prove(run.base + 5)

    instance = make_instance([[3.0] * 5] * 2, initial_keys=[stock] * 2)
    with pytest.raises(WrongBoundError):
        satqkd.solve(instance, satqkd.Solver("wrong", "", satqkd.Params, search))


@pytest.mark.parametrize("stock", [0, 1e7, 1e13])
def test_an_open_gap_stays_open_whatever_the_stock(stock):
    def search(run, params):
        run.offer(np.array([0, satqkd.IDLE, 1, 1, 1]))
        run.prove(run.base + 6)

    instance = make_instance([[3.0] * 5] * 2, initial_keys=[stock] * 2)
    result = satqkd.solve(instance, satqkd.Solver("half", "", satqkd.Params, search))
    assert (result.status, result.gap) == ("converged", 1.0)
