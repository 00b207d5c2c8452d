"""Pricing, and the bound that any prices give.

Any prices of the objective give key values and a constant, such that all deliveries gain at most the constant
plus their keys' worth (see `Valuation`). That worth is a sum over the transfers flown, so each pass can
maximise its share alone. The result bounds the objective whatever the prices are, and its least value is the
*pass bound*.

Put a *toll* u_r ≥ 0 on each resource. No schedule exceeds a capacity, so adding Σ_r u_r·(capacity − use) ≥ 0
keeps the inequality. Each transfer then pays for what it uses, and each pass still maximises alone.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Floats, Ints
from ...common.compiled import compiled
from ...common.errors import InputError
from ...formulation.objectives.valuation import Valuation
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ..passes.paths import NO_TOLLS, NOTHING, Forbidden, longest_path


@dataclass(frozen=True, eq=False)
class Priced:
    """The best use of some passes at given prices. It may bound only a part of the instance."""

    prices: Floats
    """The objective's multipliers. Those of a built-in one are checkpoints × stores."""
    key_values: Floats
    """Periods × stores: what a key is worth at these prices."""
    tolls: Floats
    assignment: Ints
    """Each pass chooses alone, so transfers of several satellites may clash."""
    pass_values: Floats
    gain_bound: float


@dataclass(frozen=True, eq=False)
class Pricing(Priced):
    """The best use of every pass at given prices. `Run.prove` takes it as a bound, and stores its prices."""

    grid: Grid = field(repr=False)

    @property
    def bound(self) -> float:
        return self.grid.valuation.base + self.gain_bound


def price(grid: Grid, prices: ArrayLike, tolls: ArrayLike = NO_TOLLS) -> Pricing:
    """Price all passes. `prices` are first moved into the range of the proof, so any of them give a bound."""
    prices, tolls = np.asarray(prices, np.float64), np.asarray(tolls, np.float64)
    if prices.shape != grid.valuation.price_shape:
        raise InputError(f"prices should have the shape {grid.valuation.price_shape}, not {prices.shape}")
    if tolls.shape not in ((0,), (len(grid.resources),)):
        raise InputError(f"tolls should have the shape {(len(grid.resources),)}, not {tolls.shape}")
    return Pricing(**vars(price_part(grid, grid.valuation, prices, tolls)), grid=grid)


def price_part(
    grid: Grid,
    valuation: Valuation,
    prices: Floats,
    tolls: Floats,
    passes: Ints | None = None,
    forbidden: Forbidden = NOTHING,
    given: Floats | float = 0.0,
) -> Priced:
    """For the schedules that get the deliveries `given` from outside `passes`, and use nothing forbidden."""
    prices, values, constant = valuation.linearised(prices)
    tolls = np.where(np.isfinite(tolls) & (tolls > 0), tolls, 0.0)
    assignment, pass_values = best_sequences(grid, values, passes, tolls, forbidden)
    gain_bound = constant + pass_values.sum() + (values * given).sum() + toll_income(grid, tolls)
    return Priced(prices, values, tolls, assignment, pass_values, float(gain_bound))


def best_sequences(
    grid: Grid,
    values: Floats,
    passes: Ints | None = None,
    tolls: Floats = NO_TOLLS,
    forbidden: Forbidden = NOTHING,
) -> tuple[Ints, Floats]:
    """The most valuable transfer sequence of each pass: an assignment, and a value for each of `passes`.

    `values` are key values. Each pass chooses alone, so sequences may clash at a station.
    """
    passes, assignment = np.arange(grid.num_passes) if passes is None else passes, grid.idle()
    of_stations, of_limits = np.split(tolls, [grid.links.num_rows])
    tolls_before = np.concatenate([[0.0], np.cumsum(of_stations), of_limits]) if len(tolls) else NO_TOLLS
    values = np.ascontiguousarray(values[:, grid.instance.store_of])
    pass_values = _longest_paths(grid.links, grid.keys, passes, values, tolls_before, forbidden, assignment)
    return assignment, pass_values


def toll_income(grid: Grid, tolls: Floats) -> float:
    """For all capacity, and more for the paths' rounding: each slot costs a running sum its last place."""
    income = tolls @ grid.resources.capacity[: len(tolls)]
    return float(income * (1 + 4 * np.finfo(float).eps * (len(tolls) + grid.num_slots)))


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
