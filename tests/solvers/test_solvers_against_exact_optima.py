"""Whole solvers against optima in exact arithmetic, through public names only."""

import pytest

import satqkd
from satqkd.formulation import checker
from support.cases import CASES, assert_confirmed, assert_valid, case, mixed_case, problem_of


@pytest.mark.parametrize(
    ("solver", "work"), [("hybrid", 0.05), ("milp", 1e4), ("lagrangian", 60), ("colgen", 100), ("flow", 60)]
)
@pytest.mark.parametrize("scale", ["wild", "lopsided"])
@pytest.mark.parametrize("numbered", [case, mixed_case])
def test_no_solver_claims_a_false_optimum(solver, work, scale, numbered):
    for number in range(CASES if numbered is case else CASES // 3):
        instance, optimum, base = numbered(number, scale)
        result = satqkd.solve(instance, solver, gap=0, work_limit=work, threads=1)
        assert result.status != "optimal" or result.bound <= result.objective + 1.1e-6 * (
            result.objective - result.base
        )
        for bound in (result.bound, result.root_bound, *(point.bound for point in result.trace)):
            assert_valid(bound, optimum, base, f"case {number}")
        assert_confirmed(instance, optimum, result.certificate, result.certified_bound, f"case {number}")
        if result.bound_argument == "pass bound":
            proven = checker.proven_bound(problem_of(instance), result.certificate)
            assert proven == pytest.approx(
                result.certified_bound,
                rel=1e-6,
                abs=1e-9 * abs(result.base) + 1e-9 * satqkd.Grid.of(instance).reach,
            )
        assert result.certificate is not None or solver == "milp"


@pytest.mark.parametrize("solver", ["hybrid", "milp", "colgen", "flow"])
def test_exact_methods_reach_the_optimum_under_every_rule(solver):
    quick = {"colgen": {"dives_per_cycle": 0, "master_nodes": 0}, "flow": {"patience": 0}}.get(solver)
    for number in range(CASES):
        instance, optimum, _ = case(number, "ordinary")
        result = satqkd.solve(instance, solver, params=quick, gap=0, work_limit=1e5, threads=1)
        assert (result.status, result.objective) == ("optimal", pytest.approx(float(optimum), rel=2e-6)), (
            number
        )
        assert all(transfer.keys > 0 for transfer in result.schedule)
