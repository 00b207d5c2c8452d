"""The station bound against enumeration, at any multipliers and without a good schedule to lean on."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from satqkd.formulation.grid import IDLE, Grid
from satqkd.solvers.hybrid.station_bound import descend, station_subproblems
from satqkd.solvers.hybrid.station_tree import StationTree
from satqkd.solvers.hybrid.workers import worker_pool
from satqkd.solvers.relaxation.column_generation import Relaxation
from satqkd.solvers.run import Run, Stop
from support.tiny import all_schedules, enumerated_optimum, make_instance, tiny_instances, usable_stock

with_keys = tiny_instances.filter(lambda instance: Grid.of(instance).offered_keys[-1] @ instance.weights > 0)


def occupied_slots(grid, schedule, name):
    """What a station's transfers and the switches after them cover, within their pass."""
    own = tuple(transfer for transfer in schedule if transfer.station == name)
    slots = np.flatnonzero(grid.assignment(own) != IDLE)
    ends = np.minimum(slots + 1 + grid.switch_slots, grid.pass_start[1:][grid.pass_of_slot[slots]])
    return sorted({k for slot, end in zip(slots, ends, strict=True) for k in range(slot, end)})


@given(with_keys, st.integers(0, 1000), st.sampled_from([1, 3, 20, 20_000]))
def test_each_station_earns_at_least_its_best_enumerated_profit(instance, seed, key_steps):
    grid, rng = Grid.of(instance), np.random.default_rng(seed)
    stations = np.flatnonzero(instance.weights > 0)
    multipliers = rng.uniform(0, 12, grid.num_slots) * (rng.random(grid.num_slots) < 0.8)
    prices = rng.uniform(0.01, 1, (len(stations), grid.num_checkpoints))
    prices /= instance.weights[stations] @ prices
    caps = rng.uniform(0, 80, grid.num_checkpoints)

    def leads(schedule):
        received = np.array(usable_stock(instance, schedule)) - instance.usable_initial_keys
        return received + grid.lead_keys

    exact = multipliers.sum()
    for n, price in zip(stations, prices, strict=True):
        name = instance.station_names[n]
        alone = (s for s in all_schedules(instance) if all(transfer.station == name for transfer in s))
        exact += max(
            price @ np.minimum(leads(schedule)[:, n], instance.weights[n] * caps)
            - multipliers[occupied_slots(grid, schedule, name)].sum()
            for schedule in alone
        )
    problems, penalties = (
        station_subproblems(grid, stations, key_steps),
        np.zeros((len(stations), grid.num_slots)),
    )
    bound, _ = descend(
        problems, multipliers, prices, caps, penalties, np.inf, -np.inf, np.zeros(1), np.zeros(1, bool)
    )
    assert bound >= exact - 1e-9
    if key_steps == 20_000:
        assert bound == pytest.approx(exact, abs=0.2)


def grown_tree(instance, known_gain=0.0):
    run = Run(Grid.of(instance), Stop(None, 0.0, None))
    run.objective, run.gain = run.base + known_gain, known_gain
    relaxation = Relaxation(run.grid)
    relaxation.solve()
    with worker_pool(run) as workers:
        StationTree(workers, relaxation).grow(6e4)
    return run, relaxation.best.bound


@settings(max_examples=80)
@given(with_keys, st.sampled_from([0.0, 0.9, 0.999]))
def test_branching_never_cuts_off_the_optimum(instance, known_share):
    optimum, base = enumerated_optimum(instance), Run(Grid.of(instance), Stop(None, 0.0, None)).base
    run, _ = grown_tree(instance, known_share * (optimum - base))
    assert run.bound >= optimum - 1e-7


def test_it_sees_the_switch_that_the_pass_bound_avoids():
    instance = make_instance([[10.0] * 7, [10.0] * 7], switch_s=30)
    run, pass_bound = grown_tree(instance)
    assert pass_bound == pytest.approx(35)
    assert enumerated_optimum(instance) == 20 <= run.bound < 20.5
