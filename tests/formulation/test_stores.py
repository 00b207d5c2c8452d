"""The recursion of a store against a simulation lot by lot in exact arithmetic, and its smooth form."""

from dataclasses import replace
from fractions import Fraction

import numba
import numpy as np
import pytest

import satqkd
from satqkd.formulation.objectives.soft_stock import soft_gain
from support.exact import exact_demand_objective, small_instance, with_demand
from support.tiny import make_instance

OBJECTIVES = ("draw", "served")


def drawn_deliveries(seed, objective):
    """A valuation, and deliveries that are at most its offers."""
    valuation = satqkd.Grid.of(with_demand(small_instance(seed), seed, objective)).valuation
    rng = np.random.default_rng(seed)
    return valuation, valuation.offers * rng.random(valuation.offers.shape) ** 3, rng


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_score_is_that_of_the_oldest_keys_going_first(objective):
    for seed in range(150):
        valuation, deliveries, _ = drawn_deliveries(seed, objective)
        instance = valuation.instance
        of_stations = np.zeros((len(instance.stations), len(instance.checkpoints_s)))
        of_stations[: deliveries.shape[1]] = deliveries[:-1].T
        exact = exact_demand_objective(instance, list(map(Fraction, of_stations.ravel())))
        assert valuation.score(instance, deliveries).objective == pytest.approx(float(exact), rel=1e-9), seed


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_any_prices_bound_any_deliveries(objective):
    for seed in range(150):
        valuation, deliveries, rng = drawn_deliveries(seed, objective)
        prices = valuation.first_prices() * rng.lognormal(0, 1, deliveries[:-1].shape) * rng.integers(4)
        _, key_values, constant = valuation.linearised(prices)
        gain = valuation.score(valuation.instance, deliveries).gain
        assert gain <= (constant + (key_values * deliveries).sum()) * (1 + 1e-12), seed


@numba.njit
def gain_of_first_store(chain, keys):
    """`soft_gain` can be called only from compiled code."""
    return soft_gain(chain, 0, keys, 0, keys.shape[1])


def test_a_move_s_soft_gain_starts_at_the_key_values_and_bends_down():
    """The annealer refuses a move by that slope alone."""
    for seed in range(40):
        valuation, deliveries, rng = drawn_deliveries(seed, "served")
        soft, deliveries = valuation.soft_stock(), deliveries[:-1, valuation.counted]
        stores = deliveries.shape[1]
        values = soft.settle(rng.random(deliveries.shape), np.zeros(stores), np.full(stores, 3.0), deliveries)
        keys = rng.normal(0, 5, deliveries.T.shape)
        small, large = (gain_of_first_store(soft.chain, size * keys) for size in (1e-6, 1.0))
        assert small * 1e6 == pytest.approx(keys[0] @ values[:, 0], abs=1e-2), seed
        assert large <= keys[0] @ values[:, 0] + 1e-2, seed


def test_the_evaluator_names_the_limit_and_the_transfer_that_breaks_it():
    limits = (satqkd.Limit(0, 60, max_transfers=2), satqkd.Limit(0, 60, station="S1", max_s=15))
    instance = replace(make_instance([[1.0] * 6, [1.0] * 6]), limits=limits)
    first, second = satqkd.Transfer("S0", 0, 10), satqkd.Transfer("S1", 20, 30)
    assert satqkd.evaluate(instance, [first, second]).objective == 1
    with pytest.raises(satqkd.ScheduleError, match=r"limit of 2 transfers from .* has 3"):
        satqkd.evaluate(instance, [first, second, satqkd.Transfer("S0", 40, 50)])
    with pytest.raises(satqkd.ScheduleError, match=r"limit of 15 s of transfer to S1 .* has 20"):
        satqkd.evaluate(instance, [first, satqkd.Transfer("S1", 20, 40)])
