"""The Lagrangian subproblem of an instance, or of what is left of it after fixing and branching."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints, ranges
from ...formulation.objectives.valuation import Valuation
from ...formulation.supply.grid import Grid
from ...formulation.supply.slots import IDLE, Runs
from ..passes.clashes import blocked_cells
from ..passes.paths import NO_TOLLS, NOTHING, Forbidden
from ..passes.transfers import add_passes, arrivals
from .pricing import Priced, Pricing, price, price_part


class Fractional(NamedTuple):
    """A mixture of schedules. Both arrays are slots × stations."""

    shares: Floats
    keys: Floats
    """What arrives at the end of each slot."""

    @classmethod
    def zero(cls, grid: Grid) -> "Fractional":
        return cls(np.zeros(grid.keys.shape), np.zeros(grid.keys.shape))

    @classmethod
    def of(cls, grid: Grid, runs: Runs, shares: Floats) -> "Fractional":
        mixture = cls.zero(grid)
        (slots, run), deliveries = ranges(runs.first, runs.end), grid.deliveries(runs)
        np.add.at(mixture.shares.ravel(), slots * grid.num_stations + runs.station[run], shares[run])
        cells = deliveries.slot * grid.num_stations + deliveries.station
        np.add.at(mixture.keys.ravel(), cells, deliveries.keys * shares[deliveries.run])
        return mixture

    def add(self, grid: Grid, assignment: Ints, share: float) -> None:
        add_passes(grid.links, grid.keys, assignment, 0, grid.num_passes, share, self.shares, self.keys)

    def copy(self) -> "Fractional":
        return Fractional(self.shares.copy(), self.keys.copy())


class Subproblem:
    """Under the instance's objective, unless given another `valuation`."""

    def __init__(self, grid: Grid, valuation: Valuation | None = None) -> None:
        self.grid, self.valuation = grid, valuation or grid.valuation
        self.free: Bools = np.ones(grid.num_passes, dtype=bool)
        self.fixed = grid.idle()
        """The assignment of the passes that are not free."""
        self.fixed_keys = np.zeros(self.valuation.offers.shape)
        """Their deliveries."""
        self.fixed_use = np.zeros(len(grid.limits.capacity))
        """What they take of each limit."""
        self.best: Pricing | None = None
        """The lowest bound seen for the whole instance, with nothing fixed or forbidden."""
        self._open: Bools | None = None
        self._ruled_out = self.forbidden = NOTHING
        """What branching rules out, and with it what the fixed passes do."""

    def fix(self, passes: Ints, assignment: Ints) -> None:
        slots = self.grid.pass_of_slot
        chosen = np.zeros_like(self.free)
        chosen[passes] = True
        self.free = self.free & ~chosen
        self.fixed = np.where(chosen[slots], assignment, self.fixed)
        self.fixed_keys = arrivals(self.grid, self.fixed)
        if len(self.fixed_use):
            self.fixed_use = self.grid.occupants(self.grid.runs(self.fixed))[self.grid.resources.limit_rows]
        self._open = None
        self.forbid(self._ruled_out)

    def release(self, passes: Ints) -> None:
        self.fix(passes, np.array(IDLE))
        self.free[passes] = True

    def forbid(self, forbidden: Forbidden) -> None:
        """In place of any earlier restriction."""
        self._ruled_out = self.forbidden = forbidden
        if self.grid.contested and (self.fixed != IDLE).any():
            cells = blocked_cells(self.grid, self.fixed)
            self.forbidden = forbidden._replace(
                cells=cells | forbidden.cells if forbidden.cells.size else cells
            )

    def with_fixed(self, mixture: Fractional) -> Fractional:
        """Write the fixed passes into `mixture`, and return it."""
        if not self.free.all():
            slots = ~self.free[self.grid.pass_of_slot]
            mixture.shares[slots] = mixture.keys[slots] = 0.0
            mixture.add(self.grid, self.fixed, 1.0)
        return mixture

    def solve(self, prices: Floats, tolls: Floats = NO_TOLLS) -> Priced:
        """The assignment is idle in the fixed passes."""
        grid, tolls = self.grid, tolls if len(tolls) else np.zeros(len(self.grid.resources))
        if self.free.all() and self.forbidden is NOTHING and self.valuation is grid.valuation:
            pricing = price(grid, prices, tolls)
            if self.best is None or pricing.gain_bound < self.best.gain_bound:
                self.best = pricing
            return pricing
        if grid.contested and not self.free.all():
            tolls = tolls * self._open_rows()
        passes = np.flatnonzero(self.free)
        part = price_part(grid, self.valuation, prices, tolls, passes, self.forbidden, self.fixed_keys)
        paid = float(part.tolls[grid.resources.limit_rows] @ self.fixed_use)
        return replace(part, gain_bound=part.gain_bound - paid)

    def _open_rows(self) -> Bools:
        """Those that a free pass could occupy. A toll on any other would only raise the bound."""
        if self._open is None:
            grid, links, load = self.grid, self.grid.links, self.grid.resources.load
            passes, station = np.nonzero((links.end > links.first) & self.free[:, None])
            reach = Runs.of(station, links.first[passes, station], links.end[passes, station])
            self._open = (load(reach) > 0) & (load(grid.runs(self.fixed)) == 0)
            self._open[grid.resources.limit_rows] = True
        return self._open
