"""A bound that is a sum over the sites built, and so holds for all choices at once.

At any key values, let w[k, n] be what slot k is worth at site n, and pick any level λ[k] ≥ 0. The slot goes
to at most one site, so under the choice S it yields at most λ[k] + Σ_{n in S} max(w[k, n] − λ[k], 0). Hence

    gain(S) ≤ constant + Σ_k λ[k] + Σ_{n in S} rent[n],   where rent[n] = Σ_k max(w[k, n] − λ[k], 0),

and a knapsack over the rents bounds every choice. This is the Lagrangian bound of the p-median problem. It
ignores switches, limits and rival satellites, but unlike the pass bound it knows that few sites are built.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.compiled import compiled
from ...formulation.instance import by_store
from ...formulation.supply.grid import Grid
from ...solvers.backends.interface import ShouldStop
from .question import Question

_STEP, _PATIENCE, _FRESH = 0.2, 30, 0.6  # As for the pass bound's subgradient steps.
_WARM_STEPS = 25  # A warm start counts as so many steps taken.
_ROUNDING = 1e-12


class Rents(NamedTuple):
    """The bound on the mean gain of some years, and the point from which to lower it further."""

    constant: float
    rents: Floats
    shares: Floats
    """How much of each site the relaxation builds."""
    prices: Sequence[Floats]

    def bound(self, question: Question, built: Bools, possible: Bools) -> float:
        return self.constant + float(self.rents @ question.best_shares(self.rents, built, possible))


def find_rents(
    grids: Sequence[Grid],
    question: Question,
    built: Bools,
    possible: Bools,
    steps: int,
    should_stop: ShouldStop,
    start: Rents | None = None,
) -> Rents:
    """Prices take subgradient steps, while the shares average the knapsack's answers to the rents."""
    prices = list(start.prices if start else [grid.valuation.first_prices() for grid in grids])
    shares = np.clip(start.shares if start else 1 / len(built), built, possible).astype(np.float64)
    steppers = [grid.valuation.stepper() for grid in grids]
    best, least = start, start.bound(question, built, possible) if start else np.inf
    for step in range(steps):
        constant, rents, count = 0.0, np.zeros(len(built)), step + _WARM_STEPS * (start is not None)
        for y, (grid, stepper) in enumerate(zip(grids, steppers, strict=True)):
            prices[y], values, own = grid.valuation.linearised(prices[y])
            keys = np.zeros((len(values), len(built)))
            constant += own + _share_slots(grid.keys, *_slot_values(grid, values), shares, rents, keys)
            stepper.aim(prices[y], by_store(grid.instance, keys), _FRESH if step else 1.0)
            prices[y] = stepper.moved(_STEP / (1 + count / _PATIENCE))
        rents *= (1 + _ROUNDING) / len(grids)
        found = Rents((constant + _ROUNDING * abs(constant)) / len(grids), rents, shares, prices)
        if best is None or found.bound(question, built, possible) < least:
            best, least = found, found.bound(question, built, possible)
        shares = shares + 2 / (count + 3) * (question.best_shares(rents, built, possible) - shares)
        if should_stop():
            break
    assert best is not None
    return best._replace(shares=shares, prices=prices)


def _slot_values(grid: Grid, key_values: Floats) -> tuple[Floats, Ints, Ints]:
    """Values by station, each slot's row of them, and its period. A table's keys may arrive later."""
    values = np.ascontiguousarray(key_values[:, grid.instance.store_of])
    if "transfer_keys" not in grid.instance.rules or not grid.num_slots:
        return values, grid.period, grid.period
    spans = zip(grid.period[grid.pass_start[:-1]], grid.period[grid.pass_start[1:] - 1], strict=True)
    return (
        np.array([values[first : last + 1].max(axis=0) for first, last in spans]),
        grid.pass_of_slot,
        grid.period,
    )


@compiled
def _share_slots(
    keys: Floats, values: Floats, row: Ints, period: Ints, shares: Floats, rents: Floats, delivered: Floats
) -> float:
    """Sites take their shares of a slot, best first, and λ is the worth of the one that fills it."""
    total, worth, sites = 0.0, np.empty(keys.shape[1]), np.empty(keys.shape[1], np.int64)
    for k in range(len(keys)):
        count = 0
        for n in range(keys.shape[1]):
            if keys[k, n] > 0:
                worth[count], sites[count] = keys[k, n] * values[row[k], n], n
                count += 1
        left, level, taken = 1.0, 0.0, 0
        while left > 0 and taken < count:
            top = taken + np.argmax(worth[taken:count])
            worth[top], worth[taken] = worth[taken], worth[top]
            sites[top], sites[taken] = sites[taken], sites[top]
            delivered[period[k], sites[taken]] += min(left, shares[sites[taken]]) * keys[k, sites[taken]]
            left -= shares[sites[taken]]
            level = worth[taken] if left <= 0 else 0.0
            taken += 1
        total += level
        for i in range(taken):
            rents[sites[i]] += worth[i] - level
    return total
