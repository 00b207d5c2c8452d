"""The evaluator, the grid and the pricing kernel, against every schedule of tiny instances."""

import numpy as np
import pytest

from satqkd.formulation.evaluator import ScheduleError, evaluate
from satqkd.formulation.schedule import Transfer
from satqkd.formulation.supply.grid import Grid
from satqkd.solvers.relax.pricing import price
from support.tiny import SLOT_S, all_schedules, make_instance, plain_objective, tiny_instance, usable_stock

INSTANCES = [tiny_instance(seed) for seed in range(80)]
each_instance = pytest.mark.parametrize("instance", INSTANCES)


def sampled_schedules(instance):
    schedules = list(all_schedules(instance))
    return [schedules[k] for k in np.random.default_rng(0).permutation(len(schedules))[:25]]


ODDITIES = {
    "a checkpoint inside a transfer": lambda i: any(
        t.start_s < time_s < t.end_s for s in sampled_schedules(i) for t in s for time_s in i.checkpoints_s
    ),
    "a checkpoint inside a slot": lambda i: any(time_s % SLOT_S for time_s in i.checkpoints_s),
    "slots after the last checkpoint": lambda i: i.checkpoints_s[-1] < i.end_s,
    "a switch that is no multiple of the slot": lambda i: i.switch_s % SLOT_S > 0,
    "no switch": lambda i: i.switch_s == 0,
    "uneven stock": lambda i: np.ptp(i.usable_initial_keys) > 0,
    "stock below the reserve": lambda i: i.usable_initial_keys.min() < 0,
    "a weight of 0": lambda i: 0 in i.weights,
    "no windows": lambda i: not i.windows,
    "several passes": lambda i: Grid.of(i).num_passes > 1,
}


@pytest.mark.parametrize("oddity", ODDITIES)
def test_the_cases_include(oddity):
    assert any(map(ODDITIES[oddity], INSTANCES))


@each_instance
def test_the_evaluator_and_the_grid_score_as_plain_sums_do(instance):
    grid = Grid.of(instance)
    for schedule in sampled_schedules(instance):
        stock, objective = np.array(usable_stock(instance, schedule)), plain_objective(instance, schedule)
        evaluation, assignment = evaluate(instance, schedule), grid.assignment(schedule)
        assert evaluation.objective == pytest.approx(objective)
        assert evaluation.stock_keys - instance.reserve_keys == pytest.approx(stock)
        assert grid.received_keys(assignment) + instance.usable_initial_keys == pytest.approx(stock)
        assert evaluate(instance, grid.schedule(assignment)).objective == pytest.approx(objective)


@each_instance
def test_the_kernel_finds_the_best_priced_schedule(instance):
    grid, rng = Grid.of(instance), np.random.default_rng(1)
    stocks = np.array([usable_stock(instance, schedule) for schedule in all_schedules(instance)])
    weighted = instance.weights > 0
    optimum = (stocks[:, :, weighted] / instance.weights[weighted]).min(axis=2).sum(axis=1).max()
    dropped = instance.lead_keys - grid.lead_keys  # Stock that is far out of the index's reach.
    for share_priced in (1, 0.6, 0):
        pricing = price(grid, rng.random(stocks.shape[1:]) * (rng.random(stocks.shape[1:]) < share_priced))
        best = (stocks * pricing.prices).sum(axis=(1, 2)).max()
        found = grid.schedule(pricing.assignment)
        assert pricing.bound == pytest.approx(best - (dropped * pricing.prices).sum())
        assert np.sum(usable_stock(instance, found) * pricing.prices) == pytest.approx(best)
        assert pricing.bound >= optimum - 1e-9


@pytest.mark.parametrize("switch_s", [0, 7, 10, 15])
def test_the_evaluator_accepts_exactly_the_enumerated_schedules(switch_s):
    instance = make_instance([[1, 2, 3, 4]], switch_s=switch_s)
    spans = [Transfer("S0", a, b) for a in (-10, 0, 5, 10, 20, 30) for b in (0, 10, 20, 25, 30, 40, 50)]
    accepted = set()
    for schedule in [(a,) for a in spans] + [(a, b) for a in spans for b in spans]:
        try:
            evaluate(instance, schedule)
        except ScheduleError:
            continue
        accepted.add(schedule)
    assert accepted == {schedule for schedule in all_schedules(instance) if 0 < len(schedule) <= 2}


def test_the_grid_cuts_passes_only_where_a_switch_fits():
    grid = Grid.of(
        make_instance([[1, 0, 2, 0, 0, 0], [0, 0, 4, 0, 0, 3]], switch_s=15, checkpoints_s=[25, 50])
    )
    assert grid.switch_slots == 2
    assert grid.slot_start_s.tolist() == [0, 10, 20, 50]
    assert grid.pass_start.tolist() == [0, 3, 4]
    assert grid.period.tolist() == [0, 0, 1, 2]
    assert grid.offered_keys.tolist() == [[1, 0], [3, 4]]
