"""Multiplicative subgradient steps on the station bound's shares and multipliers, within one region."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats
from .station_bound import Duals, Region, StationBound, Witness
from .station_paths import Plans

_MOMENTUM = 0.8  # Paths jump from step to step, so the direction averages about five of them.
_SHARE_STEP_RATIO = 4.0  # Few stations miss a band at a time, so shares have small subgradients.
_LEAST_SHARE = 1e-4  # Of a station's weight. A share of 0 could never grow again.
_TILTS = (0.2, 5.0)
_MISCOUNT_STEPS = 3  # A path that miscounts so many steps of keys turns its slope by a whole step.
_SHORTLIST_STEPS = 10
_MARGIN = 0.3  # Of the gap: how much lower an estimate must be, after each proof that has failed.


class Effort(NamedTuple):
    lengths: Floats
    """Of each step, in the logarithm of a multiplier."""
    key_steps: int
    last_key_steps: int
    """An estimate from coarse counts steers well enough. The bound is found at the end, with finer ones."""


@dataclass(frozen=True, eq=False)
class Descent:
    bound: float
    witness: Witness | None
    """None if the bound is no lower than it was."""
    duals: Duals
    occupied: Floats
    """How often each station occupied each slot."""
    reached: Floats
    """Checkpoints × bands: how much of each band the stations reached, on average."""
    states: int
    """Of the paths: a measure of the work done."""


class _Iterate:
    """The duals as they move, and their running average, which scatters less and so bounds better."""

    def __init__(self, bounder: StationBound, duals: Duals, region: Region, key_steps: int) -> None:
        self._bounder, self._count = bounder, 0
        self._slot_direction = np.zeros(duals.multipliers.shape)
        self._share_direction = np.zeros(duals.shares.shape)
        starts = region.band_starts(duals.shares.shape[2])
        self._key_step = max(region.caps.max() / key_steps, 1e-290)
        self._starts, self._widths = starts[:, :-1], np.maximum(np.diff(starts), 1e-9 * self._key_step)
        self._least_shares = _LEAST_SHARE * bounder.weights[:, :, None] / bounder.weights.sum()
        self.duals = self.average = duals
        self.reached = np.zeros(duals.shares.shape[1:])

    def step(self, length: float, plans: Plans) -> None:
        duals, weights = self.duals, self._bounder.weights
        keys, miscount = plans.keys.cumsum(axis=1), plans.miscount_keys.cumsum(axis=1) / weights
        miscount -= self._key_step / 2 * (keys > 0)  # To the middle of what the count stands for.
        levels = (keys + self._bounder.lead_keys) / weights + miscount
        reached = np.clip(levels[:, :, None] - self._starts, 0.0, self._widths) / self._widths
        mean = (reached * duals.shares).sum(axis=0)
        self._share_direction += (1 - _MOMENTUM) * (reached - mean - self._share_direction)
        self._slot_direction += (1 - _MOMENTUM) * (
            plans.occupied.sum(axis=0, dtype=np.int16) - 1 - self._slot_direction
        )
        shares = (
            duals.shares * np.exp(-length * _SHARE_STEP_RATIO * self._share_direction) + self._least_shares
        )
        tilts = duals.tilts * np.exp(length * np.clip(miscount / (_MISCOUNT_STEPS * self._key_step), -1, 1))
        multipliers = duals.multipliers * np.exp(length * self._slot_direction)
        self.duals = Duals(multipliers, shares / shares.sum(axis=0), tilts.clip(*_TILTS))
        self._count += 1
        self.reached += 2 / (self._count + 1) * (mean - self.reached)
        fresh, old, new = min(1.0, 4 / (self._count + 2)), vars(self.average), vars(self.duals)
        self.average = Duals(**{name: old[name] + fresh * (new[name] - old[name]) for name in old})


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
    iterate, states = _Iterate(bounder, duals, region, effort.key_steps), 0
    least = max(cutoff, region.floors.sum())
    times_occupied, counted = np.zeros((len(duals.shares), len(duals.multipliers)), np.int16), 0
    worth_proving, bound = least, -np.inf if (region.floors > region.caps).any() else bound
    shortlist, witness = bounder.stretches, None

    def prove(duals: Duals, key_steps: int) -> Plans:
        nonlocal bound, witness, states
        duals, own = bounder.witness(duals, region, key_steps)
        value, plans, taken = bounder.value(duals, region, key_steps)
        bound, witness, states = min(bound, value), own if value < bound else witness, states + taken
        return plans

    for step, length in enumerate(effort.lengths):
        if bound < least or halt[0]:
            break
        value, plans, taken = bounder.value(iterate.duals, region, effort.key_steps, shortlist)
        states += taken
        if value < worth_proving:
            plans = prove(iterate.duals, 2 * effort.key_steps)
            worth_proving -= _MARGIN * (bound - least)
        if 3 * step >= len(effort.lengths):  # The first steps answer the duals of another region.
            times_occupied += plans.occupied
            counted += 1
        iterate.step(length, plans)
        if step % _SHORTLIST_STEPS == 0:
            shortlist = bounder.shortlist(iterate.duals, plans)
    else:
        prove(iterate.average, effort.last_key_steps)
    bound = min(bound, cutoff) if bound < least else bound  # The region holds no better schedule.
    return Descent(bound, witness, iterate.average, times_occupied / max(1, counted), iterate.reached, states)
