"""The station bound: a Lagrangian decomposition by station, in which keys above a cap are worthless.

Take limits L_t ≤ λ_t ≤ U_t, prices π ≥ 0 whose sum s_t = Σ_n weight_n·π[t, n] is at least 1, and a
multiplier u_s ≥ 0 for each slot. λ_t is at most both a station's level and the cap U_t, so

    λ_t ≤ s_t·λ_t − (s_t − 1)·L_t ≤ Σ_n π[t, n]·min(stock[t, n] − reserve, weight_n·U_t) − (s_t − 1)·L_t.

A transfer *occupies* its slots and the switch after them, and no slot is occupied twice, so adding
Σ_s u_s·(1 − occupants of s) ≥ 0 keeps the inequality. The right side is now a constant plus one term for
each station, which a longest path maximises. The path counts keys in steps, rounded down, and uses that
count only to find the excess over the cap. So it never overstates the excess, and the sum is a bound for any
π and u.

The proof needs only that λ_t is at most the levels, so it also holds for any lower point in their place. If a
schedule's Σ λ is above some target, one such point sums to the target exactly, and has tighter caps. So a
bound below the target, found with those caps, holds for all schedules. That is *probing*.

Limits and stock are counted from the initial index, and no stock or delivery counts for more than its cap.
So nothing is added and refunded that is much larger than the bound, and `ROUNDING` covers the arithmetic.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Floats
from ...formulation.objectives.index import key_values
from ...formulation.supply.grid import Grid
from .station_paths import Counts, TransferPaths

ROUNDING = 1e-10
"""A share of the largest sum. A path adds up some ten thousand terms, each good to 1e-16."""
_STATES_A_STEP = 200_000  # The rest of a step takes as long as this many states of a path.


@dataclass(frozen=True, eq=False)
class Duals:
    multipliers: Floats
    prices: Floats
    """Weighted stations × checkpoints."""


@dataclass(frozen=True, eq=False)
class Region:
    """The schedules whose λ lies between `floors` and `caps`, and that pay none of the `penalties`."""

    floors: Floats
    caps: Floats
    penalties: Floats
    """Weighted stations × slots: what is added to the cost of a slot that a branch forbids to a station.
    One row stands for all."""

    def narrowed(self, least: float, most: float) -> "Region":
        """For schedules whose Σ λ lies between `least` and `most`."""
        slack = ROUNDING * self.caps.sum()
        caps = np.minimum(self.caps, np.maximum(most - self.floors.sum() + slack, 0.0) + self.floors)
        return replace(self, caps=caps, floors=np.maximum(self.floors, least - caps.sum() - slack + caps))


class StationBound:
    def __init__(self, grid: Grid) -> None:
        self.stations = np.flatnonzero(grid.instance.weights > 0)
        self.paths = TransferPaths.of(grid, self.stations)
        self.grid = grid
        self.weights = grid.instance.weights[self.stations, None]
        self._lead_keys = grid.lead_keys[self.stations, None]

    def first_duals(self, prices: Floats) -> Duals:
        """From prices of the pass bound: a slot costs most of what its best offer is worth."""
        grid = self.grid
        prices = 0.95 * prices[:, self.stations] + 0.05 / self.weights.sum()
        multipliers = 0.8 * (grid.keys[:, self.stations] * key_values(prices)[grid.period]).max(axis=1)
        multipliers += 1e-3 * multipliers.mean() * (grid.period < grid.num_checkpoints)
        return Duals(multipliers, np.ascontiguousarray(prices.T))

    def warm_up(self) -> None:
        ones = np.ones((self.grid.num_checkpoints, self.grid.num_stations))
        penalties = np.zeros((len(self.stations), self.grid.num_slots))
        self.value(self.first_duals(ones), Region(0 * ones[:, 0], ones[:, 0], penalties), 2)

    def value(self, duals: Duals, region: Region, key_steps: int) -> tuple[float, Counts, Floats, int]:
        """The bound, what each station occupies, its capped levels, and the states that the paths took."""
        prices, limit = duals.prices, self.weights * region.caps
        held, excess = (
            np.minimum(limit, self._lead_keys),
            np.maximum((prices * self.weights).sum(axis=0) - 1, 0.0),
        )
        occupied, useful = np.zeros((len(prices), len(duals.multipliers)), np.int16), np.zeros(prices.shape)
        cost_before = np.zeros((len(region.penalties), len(duals.multipliers) + 1))
        np.cumsum(duals.multipliers + region.penalties, axis=1, out=cost_before[:, 1:])
        value, states = self.paths.best(key_steps, cost_before, prices, limit - held, occupied, useful)
        value += duals.multipliers.sum() + (prices * held).sum()
        value += (
            ROUNDING * (value + (1 + excess) @ region.caps + cost_before[:, -1].max())
            - excess @ region.floors
        )
        return float(value), occupied, (useful + held) / self.weights, states + _STATES_A_STEP
