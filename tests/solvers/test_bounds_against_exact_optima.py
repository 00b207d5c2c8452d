"""Every bound against an optimum in exact arithmetic, under every rule and at wild scales.

A search that has found the optimum hides a wrong bound, so each also runs while it may hold only a worse
schedule.
"""

import math
from dataclasses import replace

import pytest

from satqkd.formulation.models.network import flow_model
from satqkd.formulation.models.paper import paper_model
from satqkd.formulation.models.schedule_model import ScheduleModel
from satqkd.formulation.objectives.draw import Draw
from satqkd.formulation.objectives.served import Served
from satqkd.formulation.supply.grid import Grid
from satqkd.solvers.backends.mip_search import solve_whole
from satqkd.solvers.core.run import Run, Stop, WrongBoundError, proofs_of
from satqkd.solvers.core.workers import worker_pool
from satqkd.solvers.index import max_flow, station_bound, station_tree
from satqkd.solvers.methods import hybrid as hybrid
from satqkd.solvers.methods import milp
from satqkd.solvers.relax import pricing, subproblem
from satqkd.solvers.relax.arc_master import ArcMaster
from satqkd.solvers.relax.column_generation import ColumnGeneration
from satqkd.solvers.search import branching
from satqkd.solvers.search.lp_dives import Diver, DivingParams
from support.cases import CASES, assert_confirmed, assert_valid, case, mixed_case
from support.exact import KINDS


class HeldBack(Run):
    """Keeps no schedule that gains more than `most_gain`."""

    most_gain = math.inf

    def offer(self, assignment):
        evaluation = self.grid.evaluate(assignment)
        return super().offer(assignment) if evaluation.gain <= self.most_gain else evaluation.objective


def by_prices(run):
    for master in (None, ArcMaster(run.grid)):
        relaxation = ColumnGeneration(run.grid, master=master)
        relaxation.solve(max_rounds=50)
        run.prove(relaxation.best)


def by_max_flow(run):
    run.prove_gain(max_flow.max_flow_bound(run.grid))


def by_milp(run):
    solve_whole(run, paper_model, "highs")


def by_duals_of_the_lp(run):
    milp.measure_lp(run, milp.MilpParams())


def by_flow_mip(run):
    solve_whole(run, flow_model, "highs")


def by_branch_and_price(run):
    diver = Diver(run, ColumnGeneration(run.grid), DivingParams())
    diver.solve_root()
    branching.Tree(diver).search(150)


def by_station_tree(run):
    relaxation = ColumnGeneration(run.grid)
    relaxation.solve(max_rounds=50)
    run.prove(relaxation.best)
    if run.grid.reach:
        with worker_pool(run) as workers:
            tree = station_tree.StationTree(workers, relaxation.best)
            for _ in range(4):
                tree.step()


def by_capped_mip(run):
    by_station_tree(run)
    hybrid.finish_by_mip(run)


BOUNDS = (
    by_prices,
    by_max_flow,
    by_milp,
    by_duals_of_the_lp,
    by_flow_mip,
    by_branch_and_price,
    by_station_tree,
    by_capped_mip,
)


def check(prove, number, scale="wild", numbered=case):
    instance, optimum, base = numbered(number, scale)
    run = HeldBack(Grid.of(instance), Stop(None, 0.0, 1e4))
    run.most_gain = (0.0, 0.9, 0.999)[number // len(KINDS) % 3] * float(optimum - base)
    # As if a schedule of that worth were known, since pruning and caps lean on it.
    run.offer(run.grid.idle())
    if run.most_gain > 1e3 * math.ulp(run.base):
        run._objective, run._gain = run.base + run.most_gain, run.most_gain
    prove(run)
    assert_valid(run.bound, optimum, base, f"case {number}")
    proofs = proofs_of(run)
    assert_confirmed(instance, optimum, proofs["certificate"], proofs["certified_bound"], f"case {number}")


@pytest.mark.parametrize("prove", BOUNDS)
def test_no_bound_is_below_the_optimum_while_a_worse_schedule_is_held(prove):
    for number in range(CASES):
        check(prove, number)
    for number in range(CASES // 5):
        check(prove, number, "lopsided")


@pytest.mark.parametrize("prove", [by_prices, by_milp, by_duals_of_the_lp, by_flow_mip, by_branch_and_price])
def test_nor_under_demand_and_limits(prove):
    for number in range(CASES):
        check(prove, number, "wild", mixed_case)
    for number in range(CASES // 5):
        check(prove, number, "lopsided", mixed_case)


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


def lower_part(function):
    def price_part(*arguments):
        priced = function(*arguments)
        return replace(priced, gain_bound=0.97 * priced.gain_bound)

    return price_part


def rounded_up_floors(function):
    def narrowed(*arguments):
        region = function(*arguments)
        return replace(region, floors=(region.floors + region.caps) / 2)

    return narrowed


def no_doubt(function):
    return lambda *arguments: function(*arguments[:3], 4, 0.5)


def no_constant(function):
    return lambda *arguments: function(*arguments)._replace(constant=0.0)


PLANTED = {
    "room under draw": (by_prices, Draw, "linearised", no_constant),
    "room under served": (by_prices, Served, "linearised", no_constant),
    "paths": (by_prices, pricing, "best_sequences", shorter_paths),
    "tolls": (by_prices, pricing, "toll_income", lambda function: scaled(function, 0.0)),
    "max flow": (by_max_flow, max_flow, "_limits", lambda function: scaled(function, 0.97)),
    "milp": (by_milp, ScheduleModel, "gain_bound", lambda function: scaled(function, 0.97)),
    "duals": (by_duals_of_the_lp, ScheduleModel, "lp_gain_bound", lambda function: scaled(function, 0.97)),
    "flow": (by_flow_mip, ScheduleModel, "gain_bound", lambda function: scaled(function, 0.97)),
    "node's paths": (by_branch_and_price, subproblem, "price_part", lower_part),
    "lost child": (by_branch_and_price, branching, "split", first_only),
    "station bound": (by_station_tree, station_bound.StationBound, "value", lower_value),
    "counts of keys": (by_station_tree, station_bound, "best_plans", no_doubt),
    "floors": (by_station_tree, station_bound.Region, "narrowed", rounded_up_floors),
    "cap": (by_capped_mip, Run, "gain_bound", lambda _: property(lambda run: 0.8 * run._best.gain_bound)),
    "lost branch": (by_station_tree, station_tree.StationTree, "_children", first_only),
}


@pytest.mark.parametrize("fault", PLANTED)
def test_a_planted_error_is_caught(fault, monkeypatch):
    prove, owner, name, spoil = PLANTED[fault]
    numbered = mixed_case if owner in (Draw, Served) else case
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))
    with pytest.raises((AssertionError, WrongBoundError), match=r"case \d|is below a schedule"):
        for number in range(1000):
            check(prove, number, numbered=numbered)
