"""The Lagrangian subproblem of an instance, or of what is left of it after fixing and branching."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints, ranges
from ...formulation.supply.grid import IDLE, Grid, Runs
from ..passes.clashes import blocked_cells
from ..passes.paths import NO_TOLLS, NOTHING, Forbidden
from ..passes.transfers import add_passes
from .pricing import Pricing, best_sequences, key_values, normalised, price, toll_income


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


@dataclass(frozen=True, eq=False)
class SubproblemSolution:
    """The best use of the free passes at some prices. It is no `Pricing`, as it may bound only a part."""

    prices: Floats
    tolls: Floats
    assignment: Ints
    """Idle in the fixed passes."""
    gain_bound: float
    """On the gain in Σ c_t·λ_t, of schedules that keep the fixed passes and use nothing forbidden."""


class Subproblem:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.free: Bools = np.ones(grid.num_passes, dtype=bool)
        self.fixed = grid.idle()
        """The assignment of the passes that are not free."""
        self.fixed_keys = grid.received_keys(self.fixed)
        self.index_weights = np.ones(grid.num_checkpoints)
        """The c_t of the objective Σ c_t·λ_t."""
        self.best: Pricing | None = None
        """The lowest bound seen while nothing was fixed, forbidden or weighted. It holds for the instance."""
        self._open: Bools | None = None
        self._ruled_out = self.forbidden = NOTHING
        """What branching rules out, and with it what the fixed passes do."""

    def fix(self, passes: Ints, assignment: Ints) -> None:
        slots = self.grid.pass_of_slot
        chosen = np.zeros_like(self.free)
        chosen[passes] = True
        self.free = self.free & ~chosen
        self.fixed = np.where(chosen[slots], assignment, self.fixed)
        self.fixed_keys = self.grid.received_keys(self.fixed)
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

    def solve(self, prices: Floats, tolls: Floats = NO_TOLLS) -> SubproblemSolution:
        grid = self.grid
        if grid.contested and not len(tolls):
            tolls = np.zeros(grid.links.num_rows)
        if self.free.all() and self.forbidden is NOTHING and (self.index_weights == 1).all():
            pricing = price(grid, prices, tolls)
            if self.best is None or pricing.gain_bound < self.best.gain_bound:
                self.best = pricing
            return SubproblemSolution(pricing.prices, pricing.tolls, pricing.assignment, pricing.gain_bound)
        # The proof in `pricing`, with each checkpoint's inequality multiplied by its c_t ≥ 0.
        prices, tolls = normalised(grid, prices) * self.index_weights[:, None], np.fmax(tolls, 0.0)
        if len(tolls) and not self.free.all():
            tolls *= self._open_rows()
        passes = np.flatnonzero(self.free)
        assignment, values = best_sequences(grid, key_values(prices), passes, tolls, self.forbidden)
        stock = self.fixed_keys + grid.lead_keys
        gain_bound = values.sum() + (prices * stock).sum() + toll_income(grid, tolls)
        return SubproblemSolution(prices, tolls, assignment, float(gain_bound))

    def _open_rows(self) -> Bools:
        """Those that a free pass could occupy. A toll on any other would only raise the bound."""
        if self._open is None:
            grid, links = self.grid, self.grid.links
            passes, station = np.nonzero((links.end > links.first) & self.free[:, None])
            reach = Runs.of(station, links.first[passes, station], links.end[passes, station])
            self._open = (grid.occupants(reach) > 0) & (grid.occupants(grid.runs(self.fixed)) == 0)
        return self._open
