"""Every bound against an optimum in exact arithmetic, under every rule and at wild scales.

A search that has found the optimum hides a wrong bound, so each also runs while it may hold only a worse
schedule. `SATQKD_EXACT_CASES=1000` runs that many instances, in place of the few that keep the suite quick.
"""

import math
import os
from dataclasses import replace
from fractions import Fraction
from functools import cache

import pytest

import satqkd
from satqkd.formulation.grid import Grid
from satqkd.formulation.models.index import ScheduleModel
from satqkd.formulation.models.network import flow_model
from satqkd.formulation.models.paper import paper_model
from satqkd.formulation.models.units import Units
from satqkd.solvers.backends.mip_search import solve_whole
from satqkd.solvers.colgen import branching
from satqkd.solvers.flow import max_flow
from satqkd.solvers.flow.arc_master import ArcMaster
from satqkd.solvers.hybrid import solver as hybrid
from satqkd.solvers.hybrid import station_bound, station_tree
from satqkd.solvers.hybrid.workers import worker_pool
from satqkd.solvers.relaxation import pricing, subproblem
from satqkd.solvers.relaxation.column_generation import Relaxation
from satqkd.solvers.rounding.diving import Diver, DivingParams
from satqkd.solvers.run import Run, Stop, WrongBoundError
from support.exact import KINDS, exact_objective, exact_optimum, small_instance, wild_instance

CASES = int(os.environ.get("SATQKD_EXACT_CASES", 35))


@cache
def case(number, wild=True):
    instance = (wild_instance if wild else small_instance)(number // len(KINDS), KINDS[number % len(KINDS)])
    return instance, exact_optimum(instance)[0], exact_objective(instance)


class HeldBack(Run):
    """Keeps no schedule that gains more than `most_gain`."""

    most_gain = math.inf

    def offer(self, assignment):
        evaluation = self.grid.evaluate(assignment)
        return super().offer(assignment) if evaluation.gain <= self.most_gain else evaluation.objective


def by_prices(run):
    for master in (None, ArcMaster(run.grid)):
        relaxation = Relaxation(run.grid, master=master)
        relaxation.solve(max_rounds=50)
        run.prove(relaxation.best)


def by_max_flow(run):
    run.prove_gain(max_flow.max_flow_bound(run.grid))


def by_milp(run):
    solve_whole(run, paper_model(run.grid, Units.scaled(run.grid, integer=True)), "highs", marks_root=True)


def by_flow_mip(run):
    solve_whole(run, flow_model(run.grid, Units.scaled(run.grid, integer=True)), "highs", marks_root=True)


def by_branch_and_price(run):
    diver = Diver(run, Relaxation(run.grid), DivingParams())
    diver.solve_root()
    branching.Tree(diver).search(150)


def by_station_tree(run, by_slot=False):
    relaxation = Relaxation(run.grid)
    relaxation.solve(max_rounds=50)
    run.prove(relaxation.best)
    if run.grid.reach and not (by_slot and run.grid.instance.rules):
        with worker_pool(run) as workers:
            tree = station_tree.StationTree(workers, relaxation.best, by_slot=by_slot)
            for _ in range(3):
                tree.step()


def by_station_tree_over_slots(run):
    by_station_tree(run, by_slot=True)


def by_capped_mip(run):
    by_station_tree(run)
    hybrid.finish_by_mip(run)


BOUNDS = (
    by_prices,
    by_max_flow,
    by_milp,
    by_flow_mip,
    by_branch_and_price,
    by_station_tree,
    by_station_tree_over_slots,
    by_capped_mip,
)


def assert_valid(bound, optimum, base, label):
    last_places = 8 * math.ulp(float(max(abs(base), abs(optimum))))
    assert bound is None or Fraction(bound) >= optimum - (optimum - base) / 10**6 - Fraction(last_places), (
        label
    )


def check(prove, number, wild=True):
    instance, optimum, base = case(number, wild)
    run = HeldBack(Grid.of(instance), Stop(None, 0.0, 1e4))
    run.most_gain = (0.0, 0.9, 0.999)[number // len(KINDS) % 3] * float(optimum - base)
    # As if a schedule of that worth were known, since pruning and caps lean on it.
    run.offer(run.grid.idle())
    if run.most_gain > 1e3 * math.ulp(run.base):
        run.objective, run.gain = run.base + run.most_gain, run.most_gain
    prove(run)
    assert_valid(run.bound, optimum, base, f"case {number}")


@pytest.mark.parametrize("prove", BOUNDS)
def test_no_bound_is_below_the_optimum_while_a_worse_schedule_is_held(prove):
    for number in range(CASES):
        check(prove, number)


@pytest.mark.parametrize(
    ("solver", "work"), [("hybrid", 0.05), ("milp", 1e4), ("lagrangian", 60), ("colgen", 100), ("flow", 60)]
)
def test_no_solver_claims_a_false_optimum(solver, work):
    for number in range(CASES):
        instance, optimum, base = case(number)
        result = satqkd.solve(instance, solver, gap=0, work_limit=work, threads=1)
        assert result.status != "optimal" or result.bound <= result.objective + 1.1e-6 * (
            result.objective - result.base
        )
        for bound in (result.bound, result.root_bound, *(point.bound for point in result.trace)):
            assert_valid(bound, optimum, base, f"case {number}")


@pytest.mark.parametrize("solver", ["hybrid", "milp", "colgen", "flow"])
def test_exact_methods_reach_the_optimum_under_every_rule(solver):
    quick = {"colgen": {"dives_per_cycle": 0, "master_nodes": 0}, "flow": {"patience": 0}}.get(solver)
    for number in range(CASES):
        instance, optimum, _ = case(number, wild=False)
        result = satqkd.solve(instance, solver, params=quick, gap=0, work_limit=1e5, threads=1)
        assert (result.status, result.objective) == ("optimal", pytest.approx(float(optimum), rel=2e-6)), (
            number
        )
        assert all(transfer.keys > 0 for transfer in result.schedule)


def scaled(function, factor):
    return lambda *arguments: factor * function(*arguments)


def lower_value(function):
    def value(*arguments):
        bound, *rest = function(*arguments)
        return 0.97 * bound, *rest

    return value


def first_only(function):
    return lambda *arguments: function(*arguments)[:1]


def shorter_paths(function):
    def best_sequences(*arguments):
        assignment, values = function(*arguments)
        return assignment, 0.97 * values

    return best_sequences


def rounded_up_floors(function):
    def narrowed(*arguments):
        region = function(*arguments)
        return replace(region, floors=(region.floors + region.caps) / 2)

    return narrowed


PLANTED = {
    "paths": (by_prices, pricing, "best_sequences", shorter_paths),
    "tolls": (by_prices, pricing, "toll_income", lambda function: scaled(function, 0.0)),
    "max flow": (by_max_flow, max_flow, "_limits", lambda function: scaled(function, 0.97)),
    "milp": (by_milp, ScheduleModel, "gain_bound", lambda function: scaled(function, 0.97)),
    "flow": (by_flow_mip, ScheduleModel, "gain_bound", lambda function: scaled(function, 0.97)),
    "node's paths": (by_branch_and_price, subproblem, "best_sequences", shorter_paths),
    "lost child": (by_branch_and_price, branching, "split", first_only),
    "station bound": (by_station_tree, station_bound.StationBound, "value", lower_value),
    "over slots": (by_station_tree_over_slots, station_bound.StationBound, "value", lower_value),
    "floors": (by_station_tree, station_bound.Region, "narrowed", rounded_up_floors),
    "cap": (by_capped_mip, Run, "gain_bound", lambda _: property(lambda run: 0.8 * run._proven_gain)),
    "lost branch": (by_station_tree, station_tree.StationTree, "_children", first_only),
}


@pytest.mark.parametrize("fault", PLANTED)
def test_a_planted_error_is_caught(fault, monkeypatch):
    prove, owner, name, spoil = PLANTED[fault]
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))
    with pytest.raises((AssertionError, WrongBoundError), match=r"case \d|is below a schedule"):
        for number in range(1000):
            check(prove, number)
