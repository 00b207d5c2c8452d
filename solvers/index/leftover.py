"""What a rolling window knows of later times: the mean offers, and how fast the mean level rises."""

from dataclasses import replace

import numpy as np

from ...common.arrays import Floats
from ...formulation.instance import with_stores
from ...formulation.supply.grid import Grid
from ..search.greedy import greedy_assignment


def usual_rise(grid: Grid) -> float:
    return float(grid.received_keys(greedy_assignment(grid))[-1].sum() / grid.instance.weights.sum())


def with_leftover_value(grid: Grid, value: float, usual_keys: Floats, usual_rise: float) -> Grid:
    """Ask a station that is offered more than usual to end the window ahead, and let the others lag.

    The index alone gives stock above the least level no worth, and so spends the satellite on stations under
    cloud. At a `value` of 1, a station that is offered twice its `usual_keys` must rise by twice the
    `usual_rise` to keep up. Only the stations change, so any solver can take the result. One that is offered
    nothing is set aside, as it would make all schedules equal.
    """
    instance, offered_keys = grid.instance, grid.offered_keys[-1]
    served = (instance.weights > 0) & (offered_keys > 0)
    if not served.any():
        return grid
    levels = np.zeros(len(served))
    levels[served] = instance.usable_initial_keys[served] / instance.weights[served]
    levels[served] -= value * usual_rise * offered_keys[served] / usual_keys[served]
    weights = instance.weights * served
    stocks = zip(instance.all_stores, weights, weights * (levels - levels[served].min()).clip(0), strict=True)
    stores = (replace(store, weight=weight, initial_keys=keys) for store, weight, keys in stocks)
    return replace(grid, instance=with_stores(instance, stores))
