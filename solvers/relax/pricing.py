"""The pricing kernel, and the bound that any prices give.

Put a price π[t, n] ≥ 0 on each row of equation 14, with Σ_n weight_n·π[t, n] = 1. A minimum is at
most any weighted mean, so every schedule has λ_t ≤ Σ_n π[t, n]·(stock[t, n] − reserve). Summed over
t, the right side is the priced initial stock plus a value for each transfer flown, and each pass can
maximise its share alone. That maximum bounds the objective whatever π is. Its least value over π is
the *pass bound*.

Where transfers can clash at a station, put a *toll* u_r ≥ 0 on each of its rows (see `Links`). No schedule
occupies a row twice, so adding Σ_r u_r·(1 − occupants of r) ≥ 0 keeps the inequality. Each transfer then
pays for its rows, and each pass still maximises alone.

Stock is counted from the initial index, so the sum bounds the gain and has no negative term to cancel.
"""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...formulation.evaluator import base_objective
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ..core.compiled import compiled
from ..passes.paths import NO_TOLLS, NOTHING, Forbidden, longest_path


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
    tolls: Floats

    @property
    def bound(self) -> float:
        return self.base + self.gain_bound


def price(grid: Grid, prices: Floats, tolls: Floats = NO_TOLLS) -> Pricing:
    """Price all passes. `prices` are normalised first, so the bound is valid whatever is passed."""
    prices, tolls = normalised(grid, prices), np.fmax(tolls, 0.0)
    assignment, pass_values = best_sequences(grid, key_values(prices), None, tolls)
    gain_bound = pass_values.sum() + prices.sum(axis=0) @ grid.lead_keys + toll_income(grid, tolls)
    return Pricing(prices, assignment, pass_values, float(gain_bound), base_objective(grid.instance), tolls)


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
    grid: Grid,
    values: Floats,
    passes: Ints | None = None,
    tolls: Floats = NO_TOLLS,
    forbidden: Forbidden = NOTHING,
) -> tuple[Ints, Floats]:
    """The most valuable transfer sequence of each pass: an assignment, and a value for each of `passes`.

    `values` is as from `key_values`. Each pass chooses alone, so sequences may clash at a station.
    """
    passes, assignment = np.arange(grid.num_passes) if passes is None else passes, grid.idle()
    pass_values = _longest_paths(
        grid.links, grid.keys, passes, np.ascontiguousarray(values), sums_before(tolls), forbidden, assignment
    )
    return assignment, pass_values


def sums_before(tolls: Floats) -> Floats:
    sums = np.zeros(len(tolls) + bool(len(tolls)))
    np.cumsum(tolls, out=sums[1:])
    return sums


def toll_income(grid: Grid, tolls: Floats) -> float:
    """Σ tolls, and enough more to cover the paths' rounding: each slot costs a running sum its last place."""
    return float(tolls.sum() * (1 + 4 * np.finfo(float).eps * (len(tolls) + grid.num_slots)))


@compiled
def _longest_paths(
    links: Links,
    keys: Floats,
    passes: Ints,
    values: Floats,
    tolls: Floats,
    forbidden: Forbidden,
    assignment: Ints,
) -> Floats:
    pass_values = np.empty(len(passes))
    for i, p in enumerate(passes):
        pass_values[i] = longest_path(links, keys, p, values, tolls, forbidden, assignment)
    return pass_values
