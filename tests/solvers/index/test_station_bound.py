"""The station bound against enumeration, at any multipliers and without a good schedule to lean on."""

from functools import partial

import numpy as np
import pytest

import satqkd
from satqkd.formulation.objectives.index import level_gains
from satqkd.formulation.supply.grid import Grid
from satqkd.formulation.supply.slots import IDLE
from satqkd.solvers.core.run import Run, Stop
from satqkd.solvers.core.workers import worker_pool
from satqkd.solvers.index.station_bound import Duals, Region, StationBound
from satqkd.solvers.index.station_descent import Descent
from satqkd.solvers.index.station_tree import StationTree
from satqkd.solvers.relax.column_generation import ColumnGeneration
from satqkd.solvers.search.pace import Pace
from support.exact import KINDS, possible_transfers, small_instance
from support.tiny import enumerated_optimum, make_instance


def own_schedules(instance, name):
    """Every choice of one station's transfers that keeps its pause, with its keys by checkpoint."""
    found = [((), np.zeros(len(instance.checkpoints_s)))]
    for transfer, keys in possible_transfers(instance):
        if transfer.station == name and any(keys):
            found += [
                ((*chosen, transfer), total + np.array(keys, float))
                for chosen, total in found
                if not chosen or chosen[-1].end_s + instance.station_switch_s <= transfer.start_s
            ]
    return found


def cost(grid, multipliers, transfer):
    """Of the transfer's slots and the switch after them, within its pass."""
    slots = np.flatnonzero(grid.assignment((transfer,)) != IDLE)
    end = min(slots[-1] + 1 + grid.switch_slots, grid.pass_start[grid.pass_of_slot[slots[-1]] + 1])
    return multipliers[slots[0] : end].sum()


def reward(levels, shares, floors, caps):
    """Each band's share of the part of it that a level covers."""
    width = (caps - floors)[:, None] / shares.shape[1]
    covered = np.clip((levels - floors)[:, None] - width * np.arange(shares.shape[1]), 0, width)
    return (shares * covered).sum() if (levels >= floors).all() else -np.inf


@pytest.mark.parametrize("kind", KINDS)
def test_each_station_earns_at_least_its_best_enumerated_profit(kind):
    tight = 0
    for seed in range(30):
        instance, rng = small_instance(seed, kind), np.random.default_rng(seed)
        grid = Grid.of(instance)
        if not grid.reach:
            continue
        bounder = StationBound(grid)
        multipliers = rng.uniform(0, 12, grid.num_slots) * (rng.random(grid.num_slots) < 0.8)
        shares = rng.random((len(bounder.stations), grid.num_checkpoints, 1 + seed % 4)) ** 3
        duals = Duals(multipliers, shares / shares.sum(axis=0), rng.uniform(0, 3, shares.shape[:2]))
        caps = rng.uniform(0, 80, grid.num_checkpoints)
        floors = np.minimum(
            caps, rng.uniform(-1, 0.7, len(caps)).clip(0) * level_gains(instance, grid.offered_keys).min(1)
        )
        exact = multipliers.sum() + floors.sum()
        for n, own in zip(bounder.stations, duals.shares, strict=True):
            exact += max(
                reward((keys + instance.lead_keys[n]) / instance.weights[n], own, floors, caps)
                - sum(cost(grid, multipliers, transfer) for transfer in chosen)
                for chosen, keys in own_schedules(instance, instance.station_names[n])
            )
        region = Region(floors, caps, np.zeros((len(shares), grid.num_slots)))
        bounds = [bounder.value(duals, region, steps)[0] for steps in (1, 2, 3, 7, 20, 20_000)]
        assert min(bounds) >= exact - 1e-9
        # Only a transfer that runs past the last checkpoint pays too little.
        if grid.table is None or (grid.period < grid.num_checkpoints).all():
            assert bounds[-1] == pytest.approx(exact, abs=0.2)
            tight += exact > -np.inf
    assert tight >= 5


def test_narrowing_keeps_every_rising_index_whose_sum_is_in_range():
    rng, narrower = np.random.default_rng(0), 0
    for _ in range(300):
        index = np.sort(rng.exponential(size=rng.integers(1, 6)))
        region = Region(index * rng.random(len(index)), index * (1 + rng.exponential(size=len(index))), None)
        narrowed = region.narrowed(index.sum() * rng.uniform(0.9, 1), index.sum() * rng.uniform(1, 1.1))
        assert (narrowed.floors <= index).all() and (index <= narrowed.caps).all()
        narrower += (narrowed.caps - narrowed.floors).sum() < 0.8 * (region.caps - region.floors).sum()
    assert narrower > 100


@pytest.mark.parametrize("kind", KINDS)
def test_a_shortlist_is_a_choice_among_the_same_transfers(kind):
    for seed in range(20):
        grid, rng = Grid.of(small_instance(seed, kind)), np.random.default_rng(seed)
        if not grid.reach:
            continue
        bounder, ones = StationBound(grid), np.ones((grid.num_checkpoints, grid.num_stations))
        duals, stretches = bounder.first_duals(ones), bounder.stretches
        region = Region(0 * ones[:, 0], 50 * ones[:, 0], np.zeros((1, grid.num_slots)))
        whole = stretches.only(np.ones(len(stretches.keys), bool))
        assert all((a == b).all() for a, b in zip(whole, stretches, strict=True))
        some = stretches.only(rng.random(len(stretches.keys)) < 0.6)
        assert bounder.value(duals, region, 20_000, some)[0] <= bounder.value(duals, region, 20_000)[0] + 0.1


@pytest.mark.filterwarnings("error")
def test_no_stretches_give_an_empty_shortlist_and_no_warning():
    bounder = StationBound(Grid.of(make_instance([[5.0, 5.0]])))
    duals, region = bounder.first_duals(np.ones((1, 1))), Region(np.zeros(1), np.ones(1), np.zeros((1, 2)))
    bounder.stretches = bounder.stretches.only(np.zeros(2, bool))
    assert not len(bounder.shortlist(duals, bounder.value(duals, region, 4)[1]).keys)


def test_splitting_the_index_closes_a_month_with_a_long_switch():
    """Each pass then serves one station, and the pass bound is a third too high."""
    scenario = satqkd.load_scenario("uk-month").with_values({"horizon.switch_s": 300})
    result = satqkd.solve(scenario, gap=0, work_limit=12)
    assert result.gap < (result.root_bound / result.objective - 1) / 3


def test_the_steps_are_not_misled_by_a_table_of_many_transfers():
    result = satqkd.solve("uk10-quarter-min60", gap=0, work_limit=8, params={"bound_share": 0.9})
    assert result.stats["station_bound"] < 0.995 * result.root_bound


def test_it_sees_the_switch_that_the_pass_bound_avoids():
    instance = make_instance([[10.0] * 7, [10.0] * 7], switch_s=30)
    run = Run(Grid.of(instance), Stop(None, 0.0, None))
    relaxation = ColumnGeneration(run.grid)
    relaxation.solve()
    with worker_pool(run) as workers:
        tree = StationTree(workers, relaxation.best)
        for _ in range(10):
            tree.step()
    assert relaxation.best.bound == pytest.approx(35)
    assert enumerated_optimum(instance) == 20 <= run.bound < 20.5


def test_a_node_whose_plans_never_change_is_still_split():
    run = Run(Grid.of(make_instance([[10.0] * 7, [10.0] * 7], switch_s=30)), Stop(None, 0.0, None))
    with worker_pool(run) as workers:
        tree = StationTree(workers, satqkd.Relaxation(run.grid).solve())
        tree._plant()
        node, region = tree._open[0], tree._region(tree._open[0])
        still = Descent(node.bound, None, node.duals, np.ones((2, 7)), np.ones((1, 8)), 0)
        below, above = tree._children(node, region, still)
    assert 0 < below.caps == above.floors < node.caps


def test_methods_start_level_again_once_all_have_stalled():
    run, turns = Run(Grid.of(make_instance([[10.0] * 7])), Stop(None, 0.0, None)), []
    run.prove_gain(1000)

    def method(moves, bound=1000):
        run.work += 1
        run.prove_gain(bound)
        turns.append(moves)

    pace = Pace(run, {partial(method, bound=500): 1.0, method: 1.0})
    for _ in range(3):
        pace.take_turns(14)
    assert turns == pytest.approx([7, 7, 12, 2, 7, 7])
