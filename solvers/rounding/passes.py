"""Turning the fractional use of a pass into one sequence that delivers about the same.

Pricing gives a whole pass to whichever station is dearest, and a fractional solution mixes such
extremes. The sequence that shares the pass out in time is seldom among them. It appears once a key's
value falls as a station gets more, so here the prices multiply exp(−level / softness), as in the
exponential method of multipliers. A large softness gives plain pricing, and a small one follows the
fractional solution closely.
"""

import numpy as np

from ...common.arrays import Floats, Ints
from ...formulation.grid import IDLE, Grid
from ..compiled import compiled
from ..relaxation.pricing import best_sequences, normalised
from .sharing import share_pass

_LARGEST_LEAD = 5.0
_EVEN_SHARE = 0.05
"""Mixed into the prices, as a station without a price can still be made the worst off."""


class Rounding:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        weights = grid.instance.weights
        self._per_key = np.divide(1.0, weights, out=np.zeros_like(weights), where=weights > 0)
        self._gains = grid.keys * self._per_key
        self._initial = np.where(weights > 0, grid.lead_keys * self._per_key, np.inf)
        best = (grid.keys * (weights > 0)).max(axis=1)
        self.slot_level = float(best @ best / best.sum() / weights.sum()) if best.any() else 1.0
        """What a good slot adds to the index. It is the unit of softness."""

    def levels(self, shares: Floats) -> Floats:
        """Checkpoints × stations: the levels above the initial index, under a fractional solution."""
        return _levels(self._gains, shares, self.grid.period, self._initial, self.grid.num_checkpoints)

    def round(
        self, shares: Floats, levels: Floats, prices: Floats, passes: Ints, softness: float, assignment: Ints
    ) -> None:
        """Round `passes` in turn, each in view of the rest. Updates `shares`, `levels` and `assignment`."""
        grid, weights = self.grid, self.grid.instance.weights
        mix = (1 - _EVEN_SHARE) * normalised(grid, prices) * weights + _EVEN_SHARE * weights / weights.sum()
        layout = grid.period, grid.pass_start, grid.switch_slots
        _round(self._gains, *layout, shares, levels, mix, passes, softness * self.slot_level, assignment)

    def repriced(self, prices: Floats, levels: Floats, softness: float, step: float) -> Floats:
        """The update of the multipliers: a station loses price as far as it is ahead of the worst off."""
        lead = (levels - levels.min(axis=1, keepdims=True)) / (softness * self.slot_level)
        return normalised(self.grid, prices * np.exp(-step * np.minimum(lead, _LARGEST_LEAD)))

    def whole(self, shares: Floats) -> Ints:
        """A valid assignment that flies as much as it can of the cells with most of a share."""
        values = np.ones((self.grid.num_checkpoints + 1, self.grid.num_stations))
        return best_sequences(self.grid, values, keys=self._gains * (shares > 0.5))[0]


@compiled
def _levels(gains: Floats, shares: Floats, period: Ints, initial: Floats, num_checkpoints: int) -> Floats:
    levels = np.zeros((num_checkpoints + 1, len(initial)))
    for k in range(len(gains)):
        for n in range(len(initial)):
            levels[period[k], n] += gains[k, n] * shares[k, n]
    for t in range(num_checkpoints):
        for n in range(len(initial)):
            levels[t, n] += levels[t - 1, n] if t else initial[n]
    return levels[:-1]


@compiled
def _round(
    gains: Floats,
    period: Ints,
    pass_start: Ints,
    switch_slots: int,
    shares: Floats,
    levels: Floats,
    mix: Floats,
    passes: Ints,
    softness: float,
    assignment: Ints,
) -> None:
    num_checkpoints, num_stations = levels.shape
    soft_minimum = np.zeros(num_checkpoints)
    for p in passes:
        first, end = pass_start[p], pass_start[p + 1]
        for t in range(period[first], num_checkpoints):
            lowest, total = levels[t].min(), 0.0
            for n in range(num_stations):
                total += mix[t, n] * np.exp((lowest - levels[t, n]) / softness)
            soft_minimum[t] = lowest - softness * np.log(total)
        _deliver(gains, shares, period, first, end, -1.0, levels)
        # All checkpoints after the pass see the same keys from it, so they share the last row.
        penalty = np.zeros((period[end - 1] - period[first] + 1, num_stations))
        for t in range(period[first], num_checkpoints):
            for n in range(num_stations):
                need = min((soft_minimum[t] - levels[t, n]) / softness, 600.0)
                penalty[min(t, period[end - 1]) - period[first], n] += mix[t, n] * np.exp(need)
        for k in range(first, end):
            assignment[k] = shares[k].argmax() if shares[k].max() > 0.5 else IDLE
        decay = np.exp(-gains[first:end] / softness)
        share_pass(decay, period[first:end] - period[first], penalty, switch_slots, assignment[first:end])
        for k in range(first, end):
            for n in range(num_stations):
                shares[k, n] = assignment[k] == n
        _deliver(gains, shares, period, first, end, 1.0, levels)


@compiled
def _deliver(
    gains: Floats, shares: Floats, period: Ints, first: int, end: int, sign: float, levels: Floats
) -> None:
    for n in range(levels.shape[1]):
        k, total = first, 0.0
        for t in range(period[first], len(levels)):
            while k < end and period[k] <= t:
                total += gains[k, n] * shares[k, n]
                k += 1
            levels[t, n] += sign * total
