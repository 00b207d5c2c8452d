"""Negotiation gives valid schedules that meet what was asked, and beats the annealer on lumpy weeks."""

from dataclasses import replace

import numpy as np
import pytest

import satqkd
from satqkd.formulation.supply.grid import Grid
from satqkd.solvers.core.run import Run, Stop
from satqkd.solvers.methods import hybrid
from satqkd.solvers.search.greedy import greedy_assignment
from satqkd.solvers.search.negotiation import Negotiation, Rates
from satqkd.solvers.search.pace import Pace
from satqkd.solvers.search.packing import can_pack
from support.exact import lopsided_instance, pooled, small_instance, wild_instance
from support.tiny import make_instance

RATES, GO = Rates(0.7, 1.1, 0.99), np.zeros(1, bool)


def negotiate(grid, needs):
    negotiation = Negotiation(grid, np.ones(grid.num_slots), np.random.default_rng(0))
    return negotiation.meet(np.array(needs, float, order="C"), RATES, 300, GO).assignment


@pytest.mark.parametrize("draw", [small_instance, wild_instance, lopsided_instance])
@pytest.mark.parametrize("kind", ["plain", "table", "least"])
def test_a_settled_negotiation_is_a_valid_schedule_that_meets_the_needs(kind, draw):
    settled = 0
    for seed in range(60):
        instance = draw(seed, kind)
        grid = Grid.of(pooled(instance) if seed % 3 == 0 and draw is small_instance else instance)
        if not grid.reach or not can_pack(grid):
            continue
        needs = 0.6 * grid.received_keys(greedy_assignment(grid))
        if (assignment := negotiate(grid, needs.T)) is not None:
            grid.evaluate(assignment)
            assert (grid.received_keys(assignment) >= needs * (1 - 1e-9)).all()
            settled += needs.any()
    assert settled >= 8


def test_the_store_with_a_choice_gives_way_and_too_much_is_not_met():
    grid = Grid.of(make_instance([[9.0, 0, 0, 0, 0, 5], [8.0, 0, 0, 0, 0, 0]], switch_s=30))
    assert grid.received_keys(negotiate(grid, [[4], [4]])).tolist() == [[5, 8]]
    assert negotiate(grid, [[6], [4]]) is None and negotiate(grid, [[20], [0]]) is None


@pytest.mark.parametrize("objective", ["index", "draw"])
def test_packing_beats_the_annealer_on_a_week_of_many_stations(objective, monkeypatch):
    instance = replace(satqkd.load_instance("eu100-week"), objective=objective)
    options = {"gap": 0, "work_limit": 5, "params": {"bound_share": 0, "levelling": False}}
    packed = satqkd.solve(instance, **options)
    monkeypatch.setattr(hybrid, "can_pack", lambda grid: False)
    assert packed.objective > 1.03 * satqkd.solve(instance, **options).objective


def test_work_goes_to_the_method_that_closes_the_gap_but_none_is_given_up():
    run, given = Run(Grid.of(make_instance([[9.0]])), Stop(None, 0.0, None)), {}
    run.prove_gain(1000.0)

    def method(name, closed):
        def spend(moves):
            given[name], run.work = moves, run.work + moves
            run.prove_gain(run.gain_bound - closed * moves)

        return spend

    pace = Pace(run, {method("quick", 4): 1, method("slow", 1): 1, method("idle", 0): 1, method("off", 9): 0})
    pace.take_turns(3)
    assert given == pytest.approx({"quick": 1, "slow": 1, "idle": 1})
    pace.take_turns(10)
    assert given == pytest.approx({"quick": 6, "slow": 3, "idle": 1})
