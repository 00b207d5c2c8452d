"""The matrices, the back ends that solve them, and the pieces of the methods."""

import itertools
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest
from hypothesis import given

import satqkd
from satqkd.formulation.models.linear import LEAST_COEFFICIENT
from satqkd.formulation.models.network import flow_model
from satqkd.formulation.models.paper import paper_model
from satqkd.formulation.models.pool import pool_model
from satqkd.formulation.objectives.valuation import INTEGER, LINEAR, NATURAL
from satqkd.formulation.supply.grid import Grid
from satqkd.formulation.supply.slots import IDLE
from satqkd.solvers.backends import load_backend, mip
from satqkd.solvers.backends.interface import never
from satqkd.solvers.core.run import Run, Stop
from satqkd.solvers.relax.column_generation import ColumnGeneration
from satqkd.solvers.search.branching import Tree
from satqkd.solvers.search.lp_dives import Diver, DivingParams
from satqkd.solvers.search.sharing import share_pass
from support.bounds import pass_bound
from support.tiny import all_schedules, enumerated_optimum, make_instance, tiny_instance, tiny_instances


@given(tiny_instances)
def test_warm_starts_satisfy_each_model_and_score_as_the_evaluator_does(instance):
    grid, rng = Grid.of(instance), np.random.default_rng(0)
    schedules = list(all_schedules(instance))
    assignment = grid.assignment(schedules[rng.integers(len(schedules))])
    some = rng.random(grid.num_passes) < 0.6
    pool = {p: [assignment[slice(*grid.pass_start[p : p + 2])]] for p in np.flatnonzero(some)}
    objective = pytest.approx(grid.evaluate(assignment).objective, abs=1e-6)
    for model in (
        paper_model(grid, NATURAL),
        paper_model(grid, LINEAR),
        flow_model(grid, LINEAR),
        flow_model(grid, LINEAR, some, assignment),
        pool_model(grid, pool, assignment),
    ):
        start, lower, upper = model.start(assignment), model.linear.lower.copy(), model.linear.upper.copy()
        lower[: len(start)] = upper[: len(start)] = start
        solution = (
            load_backend("highs").Lp(replace(model.linear.relaxed(), lower=lower, upper=upper)).solve(never)
        )
        assert grid.valuation.base + model.gain(solution.objective) == objective
        assert grid.evaluate(model.assignment(solution.values)).objective == objective


@pytest.mark.parametrize("solver", ["milp", "flow", "colgen"])
def test_bounds_survive_keys_and_weights_of_any_size(solver):
    for seed in range(15):
        instance, rng = tiny_instance(seed), np.random.default_rng(seed)
        instance = replace(
            instance,
            stations=tuple(
                replace(s, weight=s.weight * 10.0 ** rng.integers(-7, 0)) for s in instance.stations
            ),
            windows=tuple(
                replace(w, keys=w.keys * 10.0 ** rng.integers(-9, 4, len(w.keys))) for w in instance.windows
            ),
        )
        optimum = enumerated_optimum(instance)
        result = satqkd.solve(instance, solver, gap=0, work_limit=300)
        assert result.bound >= optimum - 1e-9 * max(1, abs(optimum))


def test_keys_too_small_for_a_back_end_are_rounded_up_not_dropped():
    grid = Grid.of(make_instance([[1e6, 1e-9]]))
    matrix = paper_model(grid, INTEGER).linear.matrix
    assert np.abs(matrix.value).min() == LEAST_COEFFICIENT


def test_a_mip_with_a_tiny_coefficient_proves_nothing():
    grid = Grid.of(make_instance([[1e6, 1e-9]]))
    assert paper_model(grid, INTEGER).gain_bound(100.0) < np.inf
    assert paper_model(grid, LINEAR).gain_bound(100.0) == np.inf


@given(tiny_instances)
def test_any_duals_bound_the_optimum(instance):
    grid = Grid.of(instance)
    model = paper_model(grid, LINEAR)
    duals = np.random.default_rng(0).normal(0.5, 1, model.builder.num_rows)
    assert grid.evaluate(grid.idle()).objective + model.lp_gain_bound(duals) >= enumerated_optimum(instance)


def test_milp_records_its_bounds_in_order():
    weaker = 0
    for instance in map(tiny_instance, range(40)):
        result = satqkd.solve(instance, "milp", gap=0)
        lp_bound, root_bound = result.stats["lp_bound"], result.stats["root_bound_after_cuts"]
        assert lp_bound + 1e-4 >= root_bound == result.root_bound >= result.bound
        assert lp_bound + 1e-4 >= pass_bound(instance)
        weaker += lp_bound > pass_bound(instance) + 0.01
    assert weaker


def test_highs_works_after_the_caller_has_used_it_with_other_threads():
    def work():  # HiGHS keeps its number of threads for each calling thread.
        theirs = highspy.Highs()
        theirs.setOptionValue("output_flag", False)
        theirs.setOptionValue("threads", 2)
        theirs.maximize(theirs.addVariable(0, 1) + 0)
        return ColumnGeneration(Grid.of(make_instance([[4, 4], [4, 4]]))).solve()

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(work).result()


def test_a_child_process_gives_the_same_answer(monkeypatch, tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit('the working folder is on the path')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(mip, "ENTRIES_FOR_A_PROCESS", 0)
    instance = make_instance([[5, 6, 7, 1, 2], [1, 3, 9, 8, 4]])
    result = satqkd.solve(instance, "milp", params={"lp_share": 0}, gap=0)
    assert (result.status, result.fallback) == ("optimal", False)
    assert result.objective == pytest.approx(enumerated_optimum(instance))


def test_branch_and_price_alone_proves_the_optimum():
    nodes = 0
    for instance in map(tiny_instance, range(100, 130)):
        run = Run(Grid.of(instance), Stop(None, 0.0, 1e5))
        diver = Diver(run, ColumnGeneration(run.grid), DivingParams())
        diver.solve_root()
        tree = Tree(diver)
        tree.search(1e5)
        nodes += tree.nodes
        assert run.status == "optimal"
        assert run.objective == pytest.approx(enumerated_optimum(instance))
    assert nodes > 100


@pytest.mark.parametrize("seed", range(20))
def test_sharing_a_pass_between_two_stations_is_exact(seed):
    rng, switch_slots = np.random.default_rng(seed), 1 + seed % 2
    keys, penalty, cut_s = rng.uniform(0.1, 1.2, (2, 7)), rng.random((2, 2)), 10 * (seed % 6 + 1)
    grid = Grid.of(make_instance(keys, switch_s=10 * switch_slots, checkpoints_s=[cut_s, 70]))
    decay, period = np.exp(-keys.T), grid.period

    def left(sequence):
        flown = np.where(sequence[:, None] == np.arange(2), decay, 1.0)
        return sum(penalty[t] @ flown[period <= t].prod(axis=0) for t in range(2))

    least = np.inf
    for (a, b), cut in itertools.product([(0, 1), (1, 0)], range(8)):
        least = min(least, left(np.array(([a] * cut + [IDLE] * switch_slots * (cut > 0) + [b] * 7)[:7])))
    sequence = np.full(7, IDLE)
    share_pass(grid.links, 0, np.ones(2), 1.0, penalty, np.zeros((7, 2), bool), sequence)
    assert left(sequence) == pytest.approx(least)


@pytest.mark.parametrize(("solver", "work"), [("lagrangian", 800), ("colgen", 300), ("flow", 300)])
def test_methods_come_near_the_bound_on_a_month(solver, work, shared):
    result = satqkd.solve(
        satqkd.load_instance(shared / "benchmark" / "uk-month-winter.json.gz"), solver, work_limit=work
    )
    assert result.root_objective <= result.objective
    assert result.objective > 0.9 * result.root_bound


def test_lagrangian_needs_no_back_end(monkeypatch):
    for module in ("highspy", "gurobipy", "satqkd.solvers.backends.highs", "satqkd.solvers.backends.gurobi"):
        monkeypatch.setitem(sys.modules, module, None)
    assert satqkd.solve(satqkd.load_instance("uk-week"), "lagrangian", work_limit=700).gap < 0.5


@pytest.mark.parametrize("solver", ["milp", "colgen", "flow"])
def test_missing_gurobipy_is_one_sentence(solver, monkeypatch, cli):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "satqkd.solvers.backends.gurobi", raising=False)
    status, _, error = cli("solve", "uk-week", "--solver", solver, "--set", "backend=gurobi")
    assert status == 2
    assert "needs gurobipy" in error.splitlines()[-1]


@pytest.mark.parametrize("solver", ["milp", "colgen"])
def test_a_solve_opens_one_gurobi_environment_and_closes_it(solver, monkeypatch):
    gurobipy, events = pytest.importorskip("gurobipy"), []

    class Env(gurobipy.Env):
        def __init__(self, **options):
            super().__init__(**options)
            events.append("open")

        def dispose(self):
            events.append("close")
            super().dispose()

    monkeypatch.setattr(gurobipy, "Env", Env)
    instance = make_instance([[5, 6, 7, 1, 2], [1, 3, 9, 8, 4]])
    satqkd.solve(instance, solver, params={"backend": "gurobi"}, gap=0)
    assert events == ["open", "close"]


def test_any_refusal_of_gurobi_is_one_sentence(monkeypatch):
    gurobipy = pytest.importorskip("gurobipy")

    def busy(**options):
        raise gurobipy.GurobiError(10022, "the token server is busy")

    monkeypatch.setattr(gurobipy, "Env", busy)
    with pytest.raises(satqkd.InputError, match="token server is busy"):
        satqkd.solve(make_instance([[5, 6], [1, 3]]), "milp", params={"backend": "gurobi"})


@pytest.mark.parametrize(("solver", "source"), [("milp", "uk-month"), ("flow", "uk-year")])
def test_model_beyond_the_gurobi_licence_is_one_sentence(solver, source, cli):
    gurobipy = pytest.importorskip("gurobipy")
    model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
    model.addVars(3000)
    try:
        model.optimize()
        pytest.skip("this Gurobi licence has no size limit")
    except gurobipy.GurobiError:
        status, _, error = cli("solve", source, "--solver", solver, "--set", "backend=gurobi")
    assert status == 2
    assert "too large for your size-limited Gurobi licence" in error.splitlines()[-1]
