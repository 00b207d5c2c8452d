"""The station bound: a Lagrangian decomposition by station, in which each buys whole transfers.

Take a floor and a cap L_t ≤ λ_t ≤ U_t, and cut the range between them into *bands*. Share out each band among
the stations, with shares ≥ 0 that sum to 1. A station's *reward* φ[t, n] is its share of each band, times the
part of that band which lies below its level. No level is below λ_t, so

    λ_t ≤ L_t + Σ_n φ[t, n](level[t, n]),   and every level is at least L_t.

A transfer *occupies* its slots and the switch after them, and no slot is occupied twice. So with a multiplier
u_s ≥ 0 for each slot, adding Σ_s u_s·(1 − occupants of s) ≥ 0 keeps the inequality. The right side is now a
constant plus one term for each station, which a longest path maximises. That is a bound for any shares and u.

Limits and stock are counted from the initial index, and no stock or delivery counts for more than its cap.
So nothing is added and refunded that is much larger than the bound, and `ROUNDING` covers the arithmetic.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats
from ...formulation.objectives.index import key_values
from ...formulation.supply.grid import Grid
from .station_paths import Plans, Rewards, best_plans
from .stretches import Stretches

ROUNDING = 1e-10
"""A share of the largest sum. A path adds up some ten thousand terms, each good to 1e-16."""
_BANDS = 8
_MARGIN, _SHORT_ENOUGH = 1.8, 0.35  # A longer shortlist saves less time than the steps lose by what it lacks.
_TABLE_SPARED = 0.35  # In a table each transfer opens a lane, and rounding all up would mislead the steps.
_MOST_STATES = 10_000_000  # Of one station's path, which then takes 80 MB.
_STATES_A_STRETCH, _STATES_A_STEP = 100, 300_000  # The rest of the work takes as long as so many states.


@dataclass(frozen=True, eq=False)
class Duals:
    multipliers: Floats
    shares: Floats
    """Weighted stations × checkpoints × bands."""
    tilts: Floats
    """Weighted stations × checkpoints: the slope that each path is given, over its reward's mean slope."""


class Witness(NamedTuple):
    """All that a certificate needs to find one bound again. Slopes are for each unit of level."""

    key_steps: int
    bands: Floats
    multipliers: NDArray[np.float32]
    shares: NDArray[np.float32]
    slopes: Floats


@dataclass(frozen=True, eq=False)
class Region:
    """The schedules whose λ lies between `floors` and `caps`, and that pay none of the `penalties`."""

    floors: Floats
    caps: Floats
    penalties: Floats
    """Weighted stations × slots: what is added to the cost of a slot that a branch forbids to a station.
    One row stands for all."""

    def narrowed(self, least: float, most: float) -> "Region":
        """For schedules whose Σ λ lies between `least` and `most`. Stock only grows, and so does λ."""
        slack, floors, caps = ROUNDING * self.caps.sum(), self.floors, self.caps
        least, most, count = least - slack, most + slack, np.arange(1, len(caps) + 1)
        for _ in range(2):
            before = np.cumsum(floors) - floors
            caps = np.minimum.reduce([caps, most - floors.sum() + floors, (most - before) / count[::-1]])
            caps = np.minimum.accumulate(caps[::-1])[::-1]
            after = caps.sum() - np.cumsum(caps)
            floors = np.maximum.reduce([floors, least - caps.sum() + caps, (least - after) / count])
            floors = np.maximum.accumulate(floors)
        return replace(self, caps=caps, floors=floors)

    def band_starts(self, bands: int) -> Floats:
        """Checkpoints × bands, and the cap."""
        return np.linspace(self.floors, np.maximum(self.caps, self.floors), bands + 1, axis=1)


class StationBound:
    def __init__(self, grid: Grid) -> None:
        self.stations = np.flatnonzero(grid.instance.weights > 0)
        self.stretches = Stretches.of(grid, self.stations)
        self.grid = grid
        self.weights = grid.instance.weights[self.stations, None]
        self.lead_keys = grid.instance.lead_keys[self.stations, None]
        self._most_key_steps = max(1, _MOST_STATES // int(self.stretches.row.max(initial=1)))

    def first_duals(self, prices: Floats) -> Duals:
        """From prices of the pass bound: a slot costs most of what its best offer is worth."""
        grid = self.grid
        prices = 0.8 * prices[:, self.stations] + 0.2 / self.weights.sum()
        multipliers = 0.8 * (grid.keys[:, self.stations] * key_values(prices)[grid.period]).max(axis=1)
        multipliers += 0.02 * multipliers.mean() * (grid.period < grid.num_checkpoints)
        shares = prices.T * self.weights
        return Duals(multipliers, np.repeat(shares[:, :, None], _BANDS, axis=2), np.ones(shares.shape))

    def shortlist(self, duals: Duals, plans: Plans) -> Stretches:
        """The stretches whose keys cost little more than the plans pay, or than they earn."""
        stretches, paid, held = self.stretches, np.zeros(plans.keys.shape), np.argwhere(plans.occupied)
        period = np.minimum(self.grid.period[held[:, 1]], self.grid.num_checkpoints - 1)
        np.add.at(paid, (held[:, 0], period), duals.multipliers[held[:, 1]])
        paid = np.divide(paid, plans.keys, out=np.zeros_like(paid), where=plans.keys > 0)
        earned = np.cumsum((duals.shares.mean(axis=2) / self.weights)[:, ::-1], axis=1)
        dearest = _MARGIN * np.maximum(np.maximum.accumulate(paid[:, ::-1], axis=1), earned)[:, ::-1]
        cost_before = np.append(0.0, np.cumsum(duals.multipliers))
        cost = cost_before[stretches.end] - cost_before[stretches.first]
        wanted = stretches.keys * dearest[stretches.station, stretches.period] >= cost
        return stretches.only(wanted) if wanted.sum() < _SHORT_ENOUGH * len(wanted) else stretches

    def warm_up(self) -> None:
        ones = np.ones((self.grid.num_checkpoints, self.grid.num_stations))
        region = Region(0 * ones[:, 0], ones[:, 0], np.zeros((1, self.grid.num_slots)))
        self.value(self.first_duals(ones), region, 2)

    def witness(self, duals: Duals, region: Region, key_steps: int) -> tuple[Duals, Witness]:
        """The duals are rounded to single precision, which halves a certificate."""
        small = [np.minimum(own, 1e38).astype(np.float32) for own in (duals.multipliers, duals.shares)]
        duals = Duals(small[0].astype(float), small[1].astype(float), duals.tilts)
        bands, slopes = np.array([region.floors, region.caps]), duals.shares.mean(axis=2) * duals.tilts
        return duals, Witness(min(key_steps, self._most_key_steps), bands, small[0], small[1], slopes)

    def value(
        self, duals: Duals, region: Region, key_steps: int, shortlist: Stretches | None = None
    ) -> tuple[float, Plans, int]:
        """The bound, the plans, and the states that their paths took. A shortlist gives only an estimate."""
        stretches = shortlist or self.stretches
        starts, key_steps = region.band_starts(duals.shares.shape[2]), min(key_steps, self._most_key_steps)
        knots = np.column_stack([region.floors - ROUNDING * region.caps.max(), starts])
        values = np.zeros((*duals.tilts.shape, knots.shape[1]))
        np.cumsum(duals.shares / duals.shares.sum(axis=0) * np.diff(starts), axis=2, out=values[:, :, 2:])
        slopes = duals.shares.mean(axis=2) * duals.tilts / self.weights
        keys = self.weights[:, :, None] * knots - self.lead_keys[:, :, None]
        rewards = Rewards(*map(np.ascontiguousarray, (keys, values, slopes)))  # So it compiles only once.
        cost_before = np.zeros((len(region.penalties), len(duals.multipliers) + 1))
        np.cumsum(duals.multipliers + region.penalties, axis=1, out=cost_before[:, 1:])
        spared = None if shortlist is None else _TABLE_SPARED * (self.grid.table is not None)
        profit, plans = best_plans(stretches, rewards, cost_before, key_steps, spared)
        credits = (1 + (slopes * self.weights).sum()) * region.caps.sum()
        largest = credits + cost_before[:, -1].max() + values.max()
        value = profit + duals.multipliers.sum() + region.floors.sum() + ROUNDING * largest
        states = len(stretches.keys) * (key_steps + _STATES_A_STRETCH) + _STATES_A_STEP
        return float(value) if math.isfinite(largest) else math.inf, plans, states  # The steps may overflow.
