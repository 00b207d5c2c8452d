"""Rounding for `draw` and `served`: a store's need of a pass is what its next key is worth in `SoftStock`."""

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.compiled import compiled
from ...formulation.objectives.soft_stock import Chain, propagate
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ..core.run import Run
from ..relax.subproblem import Fractional
from ..search.rounding import Rounding, Sweeps, round_pass
from .aims import Aim

_SHARPEST = 1.5  # The softness of the last repair sweep, in good slots.
_PRICE_FLOOR = 0.01  # Of the highest price.
_LEAST_STEP = 0.2  # Prices that never move leave a store dry wherever the LP only just supplied it.


class StockRounding(Rounding):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self._aim = Aim(grid)
        self._soft, demand = self._aim.soft_stock(), self._aim.stores.demand
        self._slot_keys = self.slot_keys * demand / demand.sum()

    def round(
        self, mixture: Fractional, values: Floats, passes: Ints, softness: float, assignment: Ints
    ) -> None:
        self._round(mixture, self._aim.counted(values), passes, softness, assignment)

    def repair(self, run: Run, mixture: Fractional, values: Floats, passes: Ints, sweeps: Sweeps) -> None:
        """Round again and again, each time more sharply, and move the prices in between."""
        assignment, prices = self.whole(mixture.shares), self._aim.counted(values)
        for softness in np.geomspace(sweeps.softness, min(sweeps.softness, _SHARPEST), sweeps.count):
            if run.should_stop():
                break
            values = self._round(mixture, prices, passes, softness, assignment)
            prices = prices + max(sweeps.price_step, _LEAST_STEP) * (values - prices)
            if self._aim.score(self._aim.counted(self.grid.by_period(mixture.keys))) > run.gain * (1 + 1e-12):
                run.offer(assignment)

    def _round(
        self, mixture: Fractional, prices: Floats, passes: Ints, softness: float, assignment: Ints
    ) -> Floats:
        """Returns the key values from before it."""
        grid, aim = self.grid, self._aim
        floors = np.full(prices.shape[1], _PRICE_FLOOR * (prices.max() or 1.0))
        deliveries = aim.counted(grid.by_period(mixture.keys))
        values = self._soft.settle(prices, floors, softness * self._slot_keys, deliveries)
        position, state = (
            np.cumsum(aim.valuation.counted) * aim.valuation.counted - 1,
            (mixture, self.blocked, assignment),
        )
        _round(grid.links, grid.keys, self._soft.chain, position, np.sort(passes), *state)
        return values


@compiled
def _round(
    links: Links,
    keys: Floats,
    chain: Chain,
    position: Ints,
    passes: Ints,
    mixture: Fractional,
    blocked: Bools,
    assignment: Ints,
) -> None:
    """In order of time, so that only the pass's own periods need to be brought up to date."""
    periods, known, per_key = chain.value.shape[1], 0, np.zeros(len(position))
    for p in passes:
        opens, closes = links.pass_start[p], links.pass_start[p + 1]
        first, end = links.period[opens], min(links.period[closes - 1] + 1, periods)
        penalty = np.zeros((links.period[closes - 1] - first + 1, len(position)))
        before = _arrivals(links, mixture.keys, opens, closes, position)
        for store, n in enumerate(position):
            if n >= 0 and first < end:
                propagate(chain, n, first, end, min(known, first), 0)
                # A key is worth its value at the present deliveries, and less as it gets more.
                per_key[store] = 1 / chain.softness[n]
                rise = min(before[:, store].sum() * per_key[store], 300.0)
                value = chain.value[n, first] + 1e-9 * chain.worth[n]
                penalty[end - first - 1, store] = value * chain.softness[n] * np.exp(rise)
        round_pass(links, keys, p, per_key, 1.0, penalty, mixture, blocked, assignment)
        change, known = _arrivals(links, mixture.keys, opens, closes, position) - before, first
        for store, n in enumerate(position):
            for t in range(first, end if n >= 0 else 0):
                chain.shortfall[n, t] -= change[t - first, store]


@compiled
def _arrivals(links: Links, keys: Floats, opens: int, closes: int, position: Ints) -> Floats:
    arrived = np.zeros((links.period[closes - 1] - links.period[opens] + 1, len(position)))
    for k in range(opens, closes):
        for station, store in enumerate(links.store):
            arrived[links.period[k] - links.period[opens], store] += keys[k, station]
    return arrived
