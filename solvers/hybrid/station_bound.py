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

from ...common.arrays import Bools, Floats
from ...formulation.grid import Grid
from ..relaxation.pricing import key_values
from .slot_paths import SlotPaths
from .transfer_paths import TransferPaths, count_transfers

ROUNDING = 1e-10
"""A share of the largest sum. A path adds up some ten thousand terms, each good to 1e-16."""
_MOST_TRANSFERS_BY_CHOICE, _MOST_TRANSFERS = 100_000, 500_000
_MOMENTUM = 0.8  # Paths jump from step to step, so the direction averages about five of them.
_PRICE_STEP_RATIO = 3.0  # A price's subgradient is a share of the cap, and so smaller than a slot's.
_LARGEST_PRICE_SUM = 100.0  # So that `ROUNDING` of the largest sum stays far below any gap.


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
    """Weighted stations × slots: what is added to the cost of a slot that a branch forbids to a station."""

    def narrowed(self, least: float, most: float) -> "Region":
        """For schedules whose Σ λ lies between `least` and `most`."""
        slack = ROUNDING * self.caps.sum()
        caps = np.minimum(self.caps, np.maximum(most - self.floors.sum() + slack, 0.0) + self.floors)
        return replace(self, caps=caps, floors=np.maximum(self.floors, least - caps.sum() - slack + caps))


@dataclass(frozen=True, eq=False)
class Descent:
    bound: float
    duals: Duals
    occupied: Floats
    """How often each station occupied each slot."""
    index: Floats
    """The λ that the stations reached, on average."""
    shortfall: Floats
    """At each checkpoint, the mean priced distance of the stations' levels from that λ."""
    states: int
    """Steps taken, times counts of keys."""


def goes_by_slot(grid: Grid) -> bool:
    """Paths over whole transfers round keys less often, but there may be too many of those."""
    return not grid.instance.rules and count_transfers(grid) > _MOST_TRANSFERS_BY_CHOICE


def is_affordable(grid: Grid) -> bool:
    return goes_by_slot(grid) or count_transfers(grid) <= _MOST_TRANSFERS


class StationBound:
    def __init__(self, grid: Grid, by_slot: bool) -> None:
        self.stations = np.flatnonzero(grid.instance.weights > 0)
        self.paths = (SlotPaths if by_slot else TransferPaths).of(grid, self.stations)
        self._grid = grid
        self._weights = grid.instance.weights[self.stations, None]
        self._lead_keys = grid.lead_keys[self.stations, None]

    def first_duals(self, prices: Floats) -> Duals:
        """From prices of the pass bound: a slot costs most of what its best offer is worth."""
        grid = self._grid
        prices = 0.95 * prices[:, self.stations] + 0.05 / self._weights.sum()
        multipliers = 0.8 * (grid.keys[:, self.stations] * key_values(prices)[grid.period]).max(axis=1)
        multipliers += 1e-3 * multipliers.mean() * (grid.period < grid.num_checkpoints)
        return Duals(multipliers, np.ascontiguousarray(prices.T))

    def warm_up(self) -> None:
        ones = np.ones((self._grid.num_checkpoints, self._grid.num_stations))
        penalties = np.zeros((len(self.stations), self._grid.num_slots))
        self.value(self.first_duals(ones), Region(0 * ones[:, 0], ones[:, 0], penalties), 2)

    def value(self, duals: Duals, region: Region, key_steps: int) -> tuple[float, Floats, Floats]:
        """The bound, what each station occupies, and its capped level at each checkpoint."""
        prices, limit = duals.prices, self._weights * region.caps
        held, excess = (
            np.minimum(limit, self._lead_keys),
            np.maximum((prices * self._weights).sum(axis=0) - 1, 0.0),
        )
        occupied, useful = np.zeros(region.penalties.shape), np.zeros(prices.shape)
        cost_before = np.zeros((len(prices), len(duals.multipliers) + 1))
        np.cumsum(duals.multipliers + region.penalties, axis=1, out=cost_before[:, 1:])
        value = self.paths.best(key_steps, cost_before, prices, limit - held, occupied, useful)
        value += duals.multipliers.sum() + (prices * held).sum()
        value += (
            ROUNDING * (value + (1 + excess) @ region.caps + cost_before[:, -1].max())
            - excess @ region.floors
        )
        return float(value), occupied, (useful + held) / self._weights

    def descend(
        self,
        duals: Duals,
        region: Region,
        bound: float,
        cutoff: float,
        key_steps: int,
        lengths: Floats,
        halt: Bools,
    ) -> Descent:
        """Lower `bound`, for schedules above `cutoff`, by multiplicative subgradient steps."""
        multipliers, prices, stride = duals.multipliers, duals.prices, 1.0
        slot_direction, price_direction = np.zeros(multipliers.shape), np.zeros(prices.shape)
        mean_occupied, mean_levels, spread = (
            np.zeros(region.penalties.shape),
            np.zeros(prices.shape),
            np.zeros(prices.shape),
        )
        for step, length in enumerate(lengths):
            sums = (prices * self._weights).sum(axis=0)
            prices = prices * np.clip(sums, 1.0, _LARGEST_PRICE_SUM) / sums
            region = region.narrowed(cutoff, bound)
            target = max(bound - stride * (bound - cutoff), region.floors.sum())
            probed = region.narrowed(cutoff, target)
            value, occupied, levels = self.value(Duals(multipliers, prices), probed, key_steps)
            # Both tests fail for NaN, should the steps ever overflow.
            if value < target or (value < bound and (probed.caps == region.caps).all()):
                bound = min(bound, value)
            stride = min(1.0, 1.5 * stride) if value < target else stride * 0.02 ** (1 / len(lengths))
            fresh = 2 / (step + 2)
            mean_occupied += fresh * (occupied - mean_occupied)
            mean_levels += fresh * (levels - mean_levels)
            spread += fresh * (np.maximum(mean_levels.min(axis=0) - levels, 0.0) - spread)
            if bound <= max(cutoff, 0.0) or bound < region.floors.sum() or halt[0]:
                break
            slot_direction += (1 - _MOMENTUM) * (occupied.sum(axis=0) - 1 - slot_direction)
            multipliers = multipliers * np.exp(length * slot_direction)
            mean = (levels * prices * self._weights).sum(axis=0) / np.clip(sums, 1.0, _LARGEST_PRICE_SUM)
            aim = np.where(sums > 1 + 1e-3, region.floors, np.maximum(mean, region.floors))
            lead = (levels - aim) / np.maximum(region.caps, 1e-9 * bound)
            price_direction += (1 - _MOMENTUM) * (np.clip(lead, -1.0, 1.0) - price_direction)
            prices = prices * np.exp(-length * _PRICE_STEP_RATIO * price_direction)
        if bound < region.floors.sum() * (1 - ROUNDING) or (region.floors > region.caps).any():
            bound = min(bound, cutoff)  # The region holds no better schedule.
        shortfall = (spread * prices * self._weights).sum(axis=0)
        return Descent(
            bound,
            Duals(multipliers, prices),
            mean_occupied,
            mean_levels.min(axis=0),
            shortfall,
            (step + 1) * key_steps,
        )
