"""Turning the fractional use of a pass into one sequence that delivers about the same.

Pricing gives a whole pass to whichever station is dearest, and a fractional solution mixes such
extremes. The sequence that shares the pass out in time is seldom among them. It appears once a key's
value falls as a station gets more, so here the prices multiply exp(−level / softness), as in the
exponential method of multipliers. A large softness gives plain pricing, and a small one follows the
fractional solution closely.
"""

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...formulation.supply.grid import IDLE, Grid
from ...formulation.supply.links import Links
from ..core.compiled import compiled
from ..passes.clashes import block_pass, legalised
from ..passes.transfers import add_passes
from ..relax.pricing import normalised
from ..relax.subproblem import Fractional
from ..search.sharing import share_pass

_LARGEST_LEAD = 5.0
_EVEN_SHARE = 0.05
"""Mixed into the prices, as a station without a price can still be made the worst off."""


class Rounding:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        weights = grid.instance.weights
        self._per_key = np.divide(1.0, weights, out=np.zeros_like(weights), where=weights > 0)
        self._blocked = np.zeros(grid.keys.shape, bool)
        self._initial = np.where(weights > 0, grid.lead_keys * self._per_key, np.inf)
        best = grid.keys.max(axis=1, where=weights > 0, initial=0.0)
        self.slot_level = float(best @ best / best.sum() / weights.sum()) if best.any() else 1.0
        """What a good slot adds to the index. It is the unit of softness."""

    def levels(self, mixture: Fractional) -> Floats:
        """Checkpoints × stations: the levels above the initial index, under a fractional solution."""
        return np.asarray(self.grid.by_checkpoint(mixture.keys) * self._per_key + self._initial)

    def round(
        self,
        mixture: Fractional,
        levels: Floats,
        prices: Floats,
        passes: Ints,
        softness: float,
        assignment: Ints,
    ) -> None:
        """Round `passes` in turn, each in view of the rest. Updates `mixture`, `levels` and `assignment`.

        A rounded pass clashes with no other pass of `assignment`.
        """
        grid, weights = self.grid, self.grid.instance.weights
        mix = (1 - _EVEN_SHARE) * normalised(grid, prices) * weights + _EVEN_SHARE * weights / weights.sum()
        state = mixture, levels, self._blocked, assignment
        _round(grid.links, grid.keys, self._per_key, mix, passes, softness * self.slot_level, *state)

    def repriced(self, prices: Floats, levels: Floats, softness: float, step: float) -> Floats:
        """The update of the multipliers: a station loses price as far as it is ahead of the worst off."""
        lead = (levels - levels.min(axis=1, keepdims=True)) / (softness * self.slot_level)
        return normalised(self.grid, prices * np.exp(-step * np.minimum(lead, _LARGEST_LEAD)))

    def whole(self, shares: Floats) -> Ints:
        """A valid assignment that flies as much as it can of the cells with most of a share."""
        return legalised(self.grid, _whole(self.grid.links, shares))


@compiled
def _whole(links: Links, shares: Floats) -> Ints:
    assignment = np.full(len(shares), IDLE)
    for p in range(len(links.first)):
        last = -1
        for k in range(links.pass_start[p], links.pass_start[p + 1]):
            n, gap = _leader(shares[k]), k - last - 1
            if n == IDLE:
                continue
            if (
                last >= 0
                and assignment[last] == n
                and (gap == 0 or (not links.tabled and gap < links.least_gap))
            ):
                assignment[last : k + 1], last = n, k
            elif last < 0 or gap >= links.switch_slots:
                assignment[k], last = n, k
    return assignment


@compiled
def _leader(shares: Floats) -> int:
    for n in range(len(shares)):
        if shares[n] > 0.5:
            return n
    return IDLE


@compiled
def _round(
    links: Links,
    keys: Floats,
    per_key: Floats,
    mix: Floats,
    passes: Ints,
    softness: float,
    mixture: Fractional,
    levels: Floats,
    blocked: Bools,
    assignment: Ints,
) -> None:
    (num_checkpoints, num_stations), period = levels.shape, links.period
    soft_minimum = np.zeros(num_checkpoints)
    for p in passes:
        first, end = links.pass_start[p], links.pass_start[p + 1]
        for t in range(period[first], num_checkpoints):
            lowest, total = levels[t].min(), 0.0
            for n in range(num_stations):
                total += mix[t, n] * np.exp((lowest - levels[t, n]) / softness)
            soft_minimum[t] = lowest - softness * np.log(total)
        _deliver(mixture.keys, per_key, period, first, end, -1.0, levels)
        # All checkpoints after the pass see the same keys from it, so they share the last row.
        penalty = np.zeros((period[end - 1] - period[first] + 1, num_stations))
        for t in range(period[first], num_checkpoints):
            for n in range(num_stations):
                need = min((soft_minimum[t] - levels[t, n]) / softness, 600.0)
                penalty[min(t, period[end - 1]) - period[first], n] += mix[t, n] * np.exp(need)
        for k in range(first, end):
            assignment[k] = _leader(mixture.shares[k])
        block_pass(links, assignment, p, blocked)
        share_pass(links, p, per_key, softness, penalty, blocked, assignment)
        mixture.shares[first:end] = mixture.keys[first:end] = 0.0
        add_passes(links, keys, assignment, p, p + 1, 1.0, mixture.shares, mixture.keys)
        _deliver(mixture.keys, per_key, period, first, end, 1.0, levels)


@compiled
def _deliver(
    keys: Floats, per_key: Floats, period: Ints, first: int, end: int, sign: float, levels: Floats
) -> None:
    for n in range(levels.shape[1]):
        k, total = first, 0.0
        for t in range(period[first], len(levels)):
            while k < end and period[k] <= t:
                total += keys[k, n] * per_key[n]
                k += 1
            levels[t, n] += sign * total
