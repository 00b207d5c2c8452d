"""The pricing kernel, and the bound that any prices give.

Put a price π[t, n] ≥ 0 on each row of equation 14, with Σ_n weight_n·π[t, n] = 1. A minimum is at
most any weighted mean, so every schedule has λ_t ≤ Σ_n π[t, n]·(stock[t, n] − reserve). Summed over
t, the right side is the priced initial stock plus a value for each slot flown, and each pass can
maximise its share alone. That maximum bounds the objective whatever π is. Its least value over π is
the *pass bound*.

Stock is counted from the initial index, so the sum bounds the gain and has no negative term to cancel.
"""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...formulation.evaluator import base_objective
from ...formulation.grid import IDLE, Grid
from ..compiled import compiled


@dataclass(frozen=True, eq=False)
class Pricing:
    """The best use of every pass at given prices."""

    prices: Floats
    """Checkpoints × stations, normalised."""
    assignment: Ints
    pass_values: Floats
    gain_bound: float
    """Valid for the whole instance."""
    base: float

    @property
    def bound(self) -> float:
        return self.base + self.gain_bound


def price(grid: Grid, prices: Floats) -> Pricing:
    """Price all passes. `prices` are normalised first, so the bound is valid whatever is passed."""
    prices = normalised(grid, prices)
    assignment, pass_values = best_sequences(grid, key_values(prices))
    gain_bound = pass_values.sum() + prices.sum(axis=0) @ grid.lead_keys
    return Pricing(prices, assignment, pass_values, float(gain_bound), base_objective(grid.instance))


def normalised(grid: Grid, prices: Floats) -> Floats:
    """The nearest thing to `prices` that the proof allows. A row with no price at all becomes even."""
    weights = grid.instance.weights
    prices = np.where((prices > 0) & np.isfinite(prices) & (weights > 0), prices, 0.0)
    prices[prices @ weights < 1e-200] = weights > 0
    return np.asarray(prices / (prices @ weights)[:, None])


def key_values(prices: Floats) -> Floats:
    """Periods × stations: a key earns the prices of all later checkpoints, and none after the last."""
    return np.vstack([np.cumsum(prices[::-1], axis=0)[::-1], np.zeros(prices.shape[1])])


def best_sequences(
    grid: Grid, values: Floats, passes: Ints | None = None, keys: Floats | None = None
) -> tuple[Ints, Floats]:
    """The most valuable transfer sequence of each pass: an assignment, and a value for each of `passes`.

    `values` is as from `key_values`. `keys` stands in for `grid.keys`, for a caller that restricts or
    perturbs slots; a large negative entry keeps a station out of a slot wherever its value is positive.
    """
    passes = np.arange(grid.num_passes) if passes is None else passes
    assignment = grid.idle()
    pass_values = _longest_paths(
        grid.keys if keys is None else keys,
        np.ascontiguousarray(values),
        grid.period,
        grid.pass_start,
        passes,
        grid.switch_slots,
        assignment,
    )
    return assignment, pass_values


@compiled
def _longest_paths(
    keys: Floats,
    values: Floats,
    period: Ints,
    pass_start: Ints,
    passes: Ints,
    switch_slots: int,
    assignment: Ints,
) -> Floats:
    """In each slot a station either continues its transfer or starts from the best of a switch ago."""
    num_stations = keys.shape[1]
    longest = 0
    for p in passes:
        longest = max(longest, pass_start[p + 1] - pass_start[p])
    best = np.zeros(longest + 1)  # best[k]: the value of the first k slots
    last_station, last_start = np.empty(longest + 1, np.int64), np.empty(longest + 1, np.int64)
    running, running_start = np.empty(num_stations), np.empty(num_stations, np.int64)
    pass_values = np.empty(len(passes))
    for i, p in enumerate(passes):
        first, length = pass_start[p], pass_start[p + 1] - pass_start[p]
        running[:] = -np.inf
        for k in range(length):
            fresh = best[max(0, k - switch_slots)]
            top, top_station = best[k], IDLE
            for n in range(num_stations):
                if fresh >= running[n]:
                    running[n], running_start[n] = fresh, k
                running[n] += keys[first + k, n] * values[period[first + k], n]
                if running[n] > top:
                    top, top_station = running[n], n
            best[k + 1], last_station[k + 1] = top, top_station
            last_start[k + 1] = running_start[top_station]
        pass_values[i] = best[length]
        k = length
        while k > 0:
            if last_station[k] == IDLE:
                k -= 1
            else:
                assignment[first + last_start[k] : first + k] = last_station[k]
                k = last_start[k] - switch_slots
    return pass_values
