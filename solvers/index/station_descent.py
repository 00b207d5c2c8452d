"""Multiplicative subgradient steps on the station bound's prices and multipliers, within one region."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats
from .station_bound import ROUNDING, Duals, Region, StationBound
from .station_paths import Counts

_MOMENTUM = 0.8  # Paths jump from step to step, so the direction averages about five of them.
_PRICE_STEP_RATIO = 8.0  # A price's subgradient is a share of the cap, and so smaller than a slot's.
_FLOOR_STEP_RATIO = 3.0  # The prices' sum answers to a floor, and settles more slowly than their ratios.
_LARGEST_PRICE_SUM = 100.0  # So that `ROUNDING` of the largest sum stays far below any gap.
_LAST_STRIDE = 0.02  # Of the gap: how far below the bound a probe aims, once all before it have failed.


class Effort(NamedTuple):
    lengths: Floats
    """Of each step, in the logarithm of a multiplier."""
    key_steps: int
    last_key_steps: int
    """Rounded keys steer well enough, but loosen the bound. So it is found once more, with finer counts."""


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
    """Of the paths: a measure of the work done."""


class _Iterate:
    """The duals as they move, and their running average, which scatters less and so bounds better."""

    def __init__(self, bounder: StationBound, duals: Duals) -> None:
        self._weights, self._count = bounder.weights, 0
        self._period = np.minimum(bounder.grid.period, bounder.grid.num_checkpoints - 1)
        self._slot_direction = np.zeros(duals.multipliers.shape)
        self._price_direction = np.zeros(duals.prices.shape)
        self.duals = self.average = Duals(duals.multipliers, self._allowed(duals.prices)[0])

    def step(self, length: float, occupied: Counts, levels: Floats, region: Region) -> None:
        multipliers, prices = self.duals.multipliers, self.duals.prices
        sums = (prices * self._weights).sum(axis=0)
        mean = (levels * prices * self._weights).sum(axis=0) / sums
        aim = np.where(sums > 1 + 1e-3, region.floors, np.maximum(mean, region.floors))
        lead = levels - aim + _FLOOR_STEP_RATIO * (mean - aim)
        lead = np.clip(lead / np.maximum(region.caps, 1e-9 * region.caps.sum() + 1e-300), -1.0, 1.0)
        self._price_direction += (1 - _MOMENTUM) * (lead - self._price_direction)
        overuse = occupied.sum(axis=0, dtype=np.int16) - 1
        self._slot_direction += (1 - _MOMENTUM) * (overuse - self._slot_direction)
        prices, new_sums = self._allowed(prices * np.exp(-length * _PRICE_STEP_RATIO * self._price_direction))
        # A slot is worth the keys that it brings, so it follows the price sums of the later checkpoints.
        growth = (np.cumsum(new_sums[::-1]) / np.cumsum(sums[::-1]))[::-1]
        multipliers = multipliers * np.exp(length * self._slot_direction) * growth[self._period]
        self.duals, self._count = Duals(multipliers, prices), self._count + 1
        fresh, old = min(1.0, 4 / (self._count + 2)), self.average
        self.average = Duals(
            (1 - fresh) * old.multipliers + fresh * multipliers, (1 - fresh) * old.prices + fresh * prices
        )

    def _allowed(self, prices: Floats) -> tuple[Floats, Floats]:
        """Scaled so that each checkpoint's sum is at least 1, as the proof asks; and those sums."""
        sums = (prices * self._weights).sum(axis=0)
        allowed = np.clip(sums, 1.0, _LARGEST_PRICE_SUM)
        return prices * (allowed / sums), allowed


def descend(
    bounder: StationBound,
    duals: Duals,
    region: Region,
    bound: float,
    cutoff: float,
    effort: Effort,
    halt: Bools,
) -> Descent:
    """Lower `bound`, for the schedules of `region` that gain more than `cutoff`."""
    iterate, stride, states = _Iterate(bounder, duals), 1.0, 0
    mean_levels, spread = np.zeros(duals.prices.shape), np.zeros(duals.prices.shape)
    times_occupied, counted = np.zeros((len(duals.prices), len(duals.multipliers)), np.int16), 0
    for step, length in enumerate(effort.lengths):
        region = region.narrowed(cutoff, bound)
        target = max(bound - stride * (bound - cutoff), region.floors.sum())
        probed = region.narrowed(cutoff, target)
        value, occupied, levels, taken = bounder.value(iterate.duals, probed, effort.key_steps)
        # Both tests fail for NaN, should the steps ever overflow.
        if value < target or (value < bound and (probed.caps == region.caps).all()):
            bound = min(bound, value)
        stride = (
            min(1.0, 1.5 * stride) if value < target else stride * _LAST_STRIDE ** (1 / len(effort.lengths))
        )
        states, fresh = states + taken, 2 / (step + 2)
        mean_levels += fresh * (levels - mean_levels)
        spread += fresh * (np.maximum(mean_levels.min(axis=0) - levels, 0.0) - spread)
        if 3 * step >= len(effort.lengths):  # The first steps answer the duals of another region.
            times_occupied += occupied
            counted += 1
        if bound <= max(cutoff, 0.0) or bound < region.floors.sum() or halt[0]:
            break
        iterate.step(length, occupied, levels, region)
    else:
        region = region.narrowed(cutoff, bound)
        value, _, _, taken = bounder.value(iterate.average, region, effort.last_key_steps)
        bound, states = value if value < bound else bound, states + taken
    if bound < region.floors.sum() * (1 - ROUNDING) or (region.floors > region.caps).any():
        bound = min(bound, cutoff)  # The region holds no better schedule.
    shortfall = (spread * iterate.average.prices * bounder.weights).sum(axis=0)
    occupancy = times_occupied / max(1, counted)
    return Descent(bound, iterate.average, occupancy, mean_levels.min(axis=0), shortfall, states)
