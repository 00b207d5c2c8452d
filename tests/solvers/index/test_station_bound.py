"""The station bound against enumeration, at any multipliers and without a good schedule to lean on."""

import numpy as np
import pytest

from satqkd.formulation.supply.grid import Grid
from satqkd.formulation.supply.slots import IDLE
from satqkd.solvers.core.run import Run, Stop
from satqkd.solvers.core.workers import worker_pool
from satqkd.solvers.index.station_bound import Duals, Region, StationBound
from satqkd.solvers.index.station_tree import StationTree
from satqkd.solvers.relax.column_generation import ColumnGeneration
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


@pytest.mark.parametrize("kind", KINDS)
def test_each_station_earns_at_least_its_best_enumerated_profit(kind):
    tight = 0
    for seed in range(25):
        instance, rng = small_instance(seed, kind), np.random.default_rng(seed)
        grid = Grid.of(instance)
        if not grid.reach:
            continue
        bounder = StationBound(grid)
        multipliers = rng.uniform(0, 12, grid.num_slots) * (rng.random(grid.num_slots) < 0.8)
        prices = rng.uniform(0.01, 1, (len(bounder.stations), grid.num_checkpoints))
        prices /= instance.weights[bounder.stations] @ prices
        caps, exact = rng.uniform(0, 80, grid.num_checkpoints), multipliers.sum()
        for n, price in zip(bounder.stations, prices, strict=True):
            exact += max(
                price @ np.minimum(keys + grid.lead_keys[n], instance.weights[n] * caps)
                - sum(cost(grid, multipliers, transfer) for transfer in chosen)
                for chosen, keys in own_schedules(instance, instance.station_names[n])
            )
        region = Region(0 * caps, caps, np.zeros((len(prices), grid.num_slots)))
        bounds = [bounder.value(Duals(multipliers, prices), region, steps)[0] for steps in (1, 3, 20, 20_000)]
        assert min(bounds) >= exact - 1e-9
        # Only keys that arrive before a checkpoint, from a transfer that ends after it, are counted loosely.
        if not bounder.paths.early_keys.any():
            assert bounds[-1] == pytest.approx(exact, abs=0.2)
            tight += 1
    assert tight >= 5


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
