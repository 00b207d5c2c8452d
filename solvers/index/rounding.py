"""Rounding for the index: a station's need of a pass is its part in the soft minimum of the levels."""

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.compiled import compiled
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ..core.run import Run
from ..relax.subproblem import Fractional
from ..search.rounding import Rounding, Sweeps, round_pass
from .scales import index_of

_LARGEST_LEAD = 5.0
_SHARPEST = 1.5  # The softness of the last repair sweep, in good slots.


class IndexRounding(Rounding):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self._index = index_of(grid)
        self._slot_level = self.slot_keys / self._index.weights.sum()

    def round(
        self, mixture: Fractional, values: Floats, passes: Ints, softness: float, assignment: Ints
    ) -> None:
        self._round(mixture, self._levels(mixture), values[:-1] - values[1:], passes, softness, assignment)

    def repair(self, run: Run, mixture: Fractional, values: Floats, passes: Ints, sweeps: Sweeps) -> None:
        """Round again and again, each time more sharply."""
        assignment, levels, prices = (
            self.whole(mixture.shares),
            self._levels(mixture),
            values[:-1] - values[1:],
        )
        for softness in np.geomspace(sweeps.softness, min(sweeps.softness, _SHARPEST), sweeps.count):
            if run.should_stop():
                break
            self._round(mixture, levels, prices, run.rng.permutation(passes), softness, assignment)
            if levels.min(axis=1).sum() > run.gain * (1 + 1e-12):
                run.offer(assignment)
            # The update of the multipliers: a station loses price as far as it is ahead of the worst off.
            lead = (levels - levels.min(axis=1, keepdims=True)) / (softness * self._slot_level)
            prices = self._index.normalised(
                prices * np.exp(-sweeps.price_step * np.minimum(lead, _LARGEST_LEAD))
            )

    def _levels(self, mixture: Fractional) -> Floats:
        return self._index.levels(self.grid.by_period(mixture.keys))

    def _round(
        self,
        mixture: Fractional,
        levels: Floats,
        prices: Floats,
        passes: Ints,
        softness: float,
        assignment: Ints,
    ) -> None:
        grid, index, state = self.grid, self._index, (mixture, levels, self.blocked, assignment)
        _round(
            grid.links,
            grid.keys,
            index.per_key,
            index.shares(prices),
            passes,
            softness * self._slot_level,
            *state,
        )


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
    (num_checkpoints, num_stores), period = levels.shape, links.period
    soft_minimum = np.zeros(num_checkpoints)
    for p in passes:
        first, end = links.pass_start[p], links.pass_start[p + 1]
        for t in range(period[first], num_checkpoints):
            lowest, total = levels[t].min(), 0.0
            for n in range(num_stores):
                total += mix[t, n] * np.exp((lowest - levels[t, n]) / softness)
            soft_minimum[t] = lowest - softness * np.log(total)
        _deliver(links, mixture.keys, per_key, first, end, -1.0, levels)
        # All checkpoints after the pass see the same keys from it, so they share the last row.
        penalty = np.zeros((period[end - 1] - period[first] + 1, num_stores))
        for t in range(period[first], num_checkpoints):
            for n in range(num_stores):
                need = min((soft_minimum[t] - levels[t, n]) / softness, 600.0)
                penalty[min(t, period[end - 1]) - period[first], n] += mix[t, n] * np.exp(need)
        round_pass(links, keys, p, per_key, softness, penalty, mixture, blocked, assignment)
        _deliver(links, mixture.keys, per_key, first, end, 1.0, levels)


@compiled
def _deliver(
    links: Links, keys: Floats, per_key: Floats, first: int, end: int, sign: float, levels: Floats
) -> None:
    for station, n in enumerate(links.store):
        k, total = first, 0.0
        for t in range(links.period[first], len(levels)):
            while k < end and links.period[k] <= t:
                total += keys[k, station] * per_key[n]
                k += 1
            levels[t, n] += sign * total
