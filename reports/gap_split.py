"""Where the gap of the traffic index lies.

At prices π the bound is the priced initial stock plus each pass's best value (see `relax/pricing`).
A schedule's priced stock is the same initial stock plus the value that it takes from each pass. So

    bound − objective = Σ_passes (best value − value taken) + Σ_t (priced stock_t − λ_t),

and no term is negative.
"""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, Ints
from ..formulation.objectives.index import level_gains
from ..formulation.supply.grid import Grid
from ..solvers.relax.pricing import price


@dataclass(frozen=True, eq=False)
class GapSplit:
    bound: float
    """The bound that these prices give."""
    reduced_costs: Floats
    """By pass: the value lost by not flying its best sequence."""
    priced_surplus: Floats
    """By checkpoint: the value of the keys that stations hold beyond what the index counts."""


def split_gap(grid: Grid, assignment: Ints, prices: Floats) -> GapSplit:
    pricing = price(grid, prices)
    slots, stations, keys, _ = grid.deliveries(grid.runs(assignment))
    earned = keys * pricing.key_values[grid.period[slots], grid.instance.store_of[stations]]
    taken = np.bincount(grid.pass_of_slot[slots], earned, grid.num_passes)
    received = grid.received_keys(assignment)
    priced_stock = (pricing.prices * (received + grid.lead_keys)).sum(axis=1)
    surplus = priced_stock - level_gains(grid.instance, received).min(axis=1)
    return GapSplit(pricing.bound, pricing.pass_values - taken, surplus)
