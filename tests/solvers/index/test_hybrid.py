import csv

import numba
import numpy as np
import pytest

import satqkd
from satqkd.common.compiled import on_first_compile
from satqkd.formulation.supply.grid import Grid
from satqkd.solvers.core.registry import find_solver
from satqkd.solvers.core.run import Run, Stop
from satqkd.solvers.core.warm_up import warm_up
from satqkd.solvers.core.workers import worker_pool
from satqkd.solvers.index import anneal, station_paths
from satqkd.solvers.index.guide import Guide
from satqkd.solvers.index.scales import Scales
from satqkd.solvers.index.soft_min import refresh, soft_gain, soft_min_state
from satqkd.solvers.index.span import Span
from satqkd.solvers.index.sweeps import RollingAnnealer
from satqkd.solvers.methods.hybrid import HybridParams
from satqkd.solvers.passes.transfers import arrivals
from satqkd.solvers.search.drafting import Change
from support.exact import KINDS, small_instance
from support.tiny import make_instance, tiny_instance


def reference(shared, name):
    with (shared / "benchmark/reference.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["instance"] == name)
    instance = satqkd.load_instance(shared / f"benchmark/{name}.json.gz")
    return instance, float(row["pass_bound"]), float(row["best_known"])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("heat", [0.0, 0.3, 1.0])
def test_the_annealer_keeps_true_accounts_of_a_valid_schedule(kind, heat):
    for seed in range(30):
        grid = Grid.of(small_instance(seed, kind))
        prices = grid.valuation.normalised(np.ones((grid.num_checkpoints, grid.num_stations)))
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
    for name in ("uk-month", "uk-week", "uk-week-finite"):
        instance, compiled = satqkd.load_instance(name), []
        warm_up(find_solver("hybrid"), Grid.of(instance))
        with on_first_compile(lambda compiled=compiled: compiled.append(True)):
            result = satqkd.solve(instance, gap=0, work_limit=2, params={"span_pieces": 1})
        assert not compiled and (result.status == "optimal" or result.stats["nodes"])
    assert len(station_paths._best_paths.signatures) == 1
    assert sum(numba.types.none in links.types for links, *_ in anneal.anneal.signatures) == 1  # No limits.


def test_a_satellite_that_never_sets_is_shared_out_in_long_turns():
    rng = np.random.default_rng(0)
    hours = rng.uniform(0, 30, (6, 48))
    stations = tuple(satqkd.Station(f"S{n}", n + 1.0, 0.0) for n in range(6))
    windows = tuple(satqkd.Window(f"S{n}", 0, np.repeat(hours[n], 240)) for n in range(6))
    instance = satqkd.Instance(0, 172_800, 15, 30, 0.0, (172_800,), stations, windows)
    assert satqkd.solve(instance, gap=0, work_limit=2, params={"bound_share": 0}).gap < 0.02


def test_polishing_lifts_another_method():
    instance = satqkd.load_instance("uk-week")
    plain = satqkd.solve(instance, "greedy")
    polished = satqkd.solve(instance, "greedy", params={"polish": True}, work_limit=1)
    assert polished.objective > max(plain.objective, 0.9 * satqkd.solve(instance, work_limit=1).objective)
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
            annealer.sweep(2e6)
            objectives.append(run.objective)
    assert objectives[1] == pytest.approx(objectives[0], rel=0.004)


def test_a_station_that_is_cut_off_for_a_week_does_not_heat_the_annealer():
    """Its price in that week has no limit, and says nothing of what its later keys are worth."""
    grid = Grid.of(
        make_instance([[9.0] * 8, [0.0] * 4 + [9.0] * 4], weights=[1.0, 0.01], checkpoints_s=[40, 80])
    )
    even = grid.valuation.normalised(np.ones((2, 2)))
    starved = grid.valuation.normalised(np.array([[0.0, 1.0], [1.0, 1.0]]))
    assert Scales.of(grid, starved).good_slot <= Scales.of(grid, even).good_slot


def test_a_slow_lp_waits_for_the_first_sweep(monkeypatch):
    monkeypatch.setattr("satqkd.solvers.index.guide.lp_seconds", lambda grid: 1.0)
    result = satqkd.solve("uk-year", gap=0, work_limit=1)
    first_good = next(point for point in result.trace if point.objective > 0.98 * result.bound)
    assert first_good.bound > result.root_bound == pytest.approx(result.stats["pass_bound"])


@pytest.mark.parametrize("softness", [1e-3, 0.3, 30.0])
def test_the_soft_gain_of_a_change_is_that_of_the_soft_minimum_written_out(softness):
    gain_of = numba.njit(
        lambda state, change, first, width: (
            refresh(state, width),
            soft_gain(state, change, 2, first, width),
        )[1]
    )
    rng = np.random.default_rng(0)
    for _ in range(50):
        levels, shares, first = (
            rng.uniform(0, 5 * softness, (4, 6)),
            rng.uniform(0.05, 1, (4, 5)),
            rng.integers(5),
        )
        state = soft_min_state(np.ones(4), levels, shares, np.zeros((4, 2, 2)), np.zeros(4))
        change = Change.none(4, 6)
        change.touched[:2] = rng.choice(4, 2, replace=False)
        change.keys[change.touched[:2], first:] = rng.normal(0, softness, (2, 6 - first))
        before, after = (
            -softness * np.log((shares * np.exp(-each[:, :5] / softness)).sum(axis=0)).sum()
            for each in (levels, levels + np.cumsum(change.keys, axis=1))
        )
        assert gain_of(state, change, first, softness) == pytest.approx(after - before, abs=1e-9 * softness)
