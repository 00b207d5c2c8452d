import csv

import numpy as np
import pytest
from hypothesis import given

import satqkd
from satqkd.formulation.supply.grid import Grid
from satqkd.solvers.core.compiled import on_first_compile
from satqkd.solvers.core.registry import find_solver
from satqkd.solvers.core.run import Run, Stop
from satqkd.solvers.core.warm_up import warm_up
from satqkd.solvers.core.workers import worker_pool
from satqkd.solvers.index import anneal
from satqkd.solvers.index.guide import Guide
from satqkd.solvers.index.params import HybridParams
from satqkd.solvers.index.scales import Scales
from satqkd.solvers.index.span import Span
from satqkd.solvers.index.sweeps import RollingAnnealer
from satqkd.solvers.passes.transfers import arrivals
from satqkd.solvers.relax.pricing import normalised
from support.exact import KINDS, small_instance
from support.tiny import enumerated_optimum, make_instance, tiny_instance, tiny_instances


def reference(shared, name):
    with (shared / "benchmark/reference.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["instance"] == name)
    instance = satqkd.load_instance(shared / f"benchmark/{name}.json.gz")
    return instance, float(row["pass_bound"]), float(row["best_known"])


@given(tiny_instances)
def test_it_finds_the_enumerated_optimum_and_bounds_it(instance):
    optimum = enumerated_optimum(instance)
    result = satqkd.solve(instance, gap=0, work_limit=0.1)
    assert result.objective == pytest.approx(optimum)
    assert all(bound >= optimum - 1e-7 for _, _, bound in result.trace if bound is not None)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("heat", [0.0, 0.3, 1.0])
def test_the_annealer_keeps_true_accounts_of_a_valid_schedule(kind, heat):
    for seed in range(30):
        grid = Grid.of(small_instance(seed, kind))
        prices = normalised(grid, np.ones((grid.num_checkpoints, grid.num_stations)))
        if grid.num_slots:
            whole = range(grid.num_passes), range(grid.num_checkpoints)
            span = Span(Scales.of(grid, prices), grid.idle(), arrivals(grid, grid.idle()), *whole, prices)
            value, found = span.attempt(HybridParams(), 300, heat, seed, np.zeros(1, bool))
            assert value == pytest.approx(grid.evaluate(span.assignment(found)).gain, abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_a_sweep_of_several_spans_copes_with_odd_instances(seed):
    """Checkpoints fall inside passes and between them, and one station has no weight."""
    rng = np.random.default_rng(seed)
    keys = rng.uniform(1, 20, (4, 120)) * (rng.random(120) < 0.7) * (np.arange(120) % 40 < 25)
    instance = make_instance(
        keys,
        weights=[0.5, 0.0, 0.3, 0.1],
        initial_keys=rng.integers(0, 30, 4),
        reserve_keys=10.0,
        switch_s=[0, 10, 25][seed % 3],
        checkpoints_s=sorted({int(t) for t in rng.integers(1, 1200, 8 + 4 * seed)}),
    )
    rolled, whole = (
        satqkd.solve(instance, params={"span_pieces": pieces, "bound_share": 0}, gap=0, work_limit=0.3)
        for pieces in (1, 600)
    )
    assert rolled.objective > satqkd.solve(instance, "greedy").objective
    assert rolled.objective > 0.8 * whole.objective


def test_the_threads_change_nothing_under_a_work_limit():
    instance = satqkd.load_instance("uk-month")
    one, three = (satqkd.solve(instance, gap=0, work_limit=1.5, seed=4, threads=n) for n in (1, 3))
    assert one.stats["nodes"] > 0
    assert (one.schedule, one.bound) == (three.schedule, three.bound)
    assert satqkd.solve(instance, gap=0, work_limit=1.5, seed=5).schedule != one.schedule


def test_it_proves_tiny_cases_optimal():
    assert {satqkd.solve(tiny_instance(seed), gap=0, time_limit_s=600).status for seed in range(12)} == {
        "optimal"
    }


def test_a_long_horizon_is_covered_without_the_lp(monkeypatch):
    monkeypatch.setattr("satqkd.solvers.index.guide.lp_seconds", lambda grid: 1e9)
    result = satqkd.solve("uk-year", gap=0, work_limit=2)
    assert result.stats["pass_bound"] is None
    assert result.gap < 0.015


def test_a_year_gets_within_one_percent(shared):
    instance, pass_bound, best_known = reference(shared, "uk-2022")
    result = satqkd.solve(instance, gap=0, work_limit=8)
    assert result.bound == result.root_bound == pytest.approx(pass_bound, rel=1e-6)
    assert result.objective > best_known
    assert result.gap < 0.01


@pytest.mark.parametrize("name", ["uk-2days", "uk-week-blackout", "uk-week-overcast"])
def test_trivial_instances_are_proven_optimal(shared, name):
    instance, _, best_known = reference(shared, name)
    result = satqkd.solve(instance, gap=0, work_limit=5)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best_known, abs=0.05))


def test_the_station_bound_closes_most_of_a_hard_week(shared):
    instance, pass_bound, best_known = reference(shared, "uk-week-spring")
    result = satqkd.solve(instance, gap=0, work_limit=4)
    assert best_known <= result.bound <= result.stats["station_bound"] < 0.9 * pass_bound


def test_the_warm_up_loads_every_kernel_that_a_real_solve_needs():
    for name in ("uk-month", "uk-week-finite"):
        instance, compiled = satqkd.load_instance(name), []
        warm_up(find_solver("hybrid"), Grid.of(instance))
        with on_first_compile(lambda compiled=compiled: compiled.append(True)):
            satqkd.solve(instance, gap=0, work_limit=1, params={"span_pieces": 1})
        assert not compiled
    assert len(anneal.anneal.signatures) == 1


def test_polishing_lifts_another_method():
    instance = satqkd.load_instance("uk-week")
    plain = satqkd.solve(instance, "greedy")
    polished = satqkd.solve(instance, "greedy", params={"polish": True}, work_limit=1)
    assert polished.objective > 1.5 * plain.objective
    assert polished.bound is None


def test_a_later_sweep_is_as_good_as_the_first():
    """Fixing passes costs the master its columns, which must not spoil the prices of the next sweep."""
    run = Run(Grid.of(satqkd.load_instance("uk-year")), Stop(None, 0.0, None))
    objectives = []
    with worker_pool(run) as workers:
        annealer = RollingAnnealer(workers, HybridParams(), Guide(run))
        for _ in range(2):
            run._assignment, run.rng = None, np.random.default_rng(0)
            run.offer(run.grid.idle())
            annealer.sweep(2e6, reprice=True)
            objectives.append(run.objective)
    assert objectives[1] == pytest.approx(objectives[0], rel=0.004)


def test_a_station_that_is_cut_off_for_a_week_does_not_heat_the_annealer():
    """Its price in that week has no limit, and says nothing of what its later keys are worth."""
    grid = Grid.of(
        make_instance([[9.0] * 8, [0.0] * 4 + [9.0] * 4], weights=[1.0, 0.01], checkpoints_s=[40, 80])
    )
    even = normalised(grid, np.ones((2, 2)))
    starved = normalised(grid, np.array([[0.0, 1.0], [1.0, 1.0]]))
    assert Scales.of(grid, starved).good_slot <= Scales.of(grid, even).good_slot


def test_a_slow_lp_waits_for_the_first_sweep(monkeypatch):
    monkeypatch.setattr("satqkd.solvers.index.guide.lp_seconds", lambda grid: 1.0)
    result = satqkd.solve("uk-year", gap=0, work_limit=1)
    first_good = next(point for point in result.trace if point.objective > 0.98 * result.bound)
    assert first_good.bound > result.root_bound == pytest.approx(result.stats["pass_bound"])
