"""The Lagrangian subproblem of an instance, or of what is left of it after fixing and branching."""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...formulation.grid import IDLE, Grid
from .pricing import Pricing, best_sequences, key_values, normalised, price

_FORBIDDEN_KEYS = -1e100


@dataclass(frozen=True, eq=False)
class SubproblemSolution:
    """The best use of the free passes at some prices. It is no `Pricing`, as it may bound only a part."""

    prices: Floats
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
        self._keys: Floats | None = None

    def fix(self, passes: Ints, assignment: Ints) -> None:
        slots = self.grid.pass_of_slot
        chosen = np.zeros_like(self.free)
        chosen[passes] = True
        self.free = self.free & ~chosen
        self.fixed = np.where(chosen[slots], assignment, self.fixed)
        self.fixed_keys = self.grid.received_keys(self.fixed)

    def release(self, passes: Ints) -> None:
        self.fix(passes, np.array(IDLE))
        self.free[passes] = True

    def forbid(self, forbidden: Bools | None) -> None:
        """Keep stations out of slots (slots × stations), in place of any earlier restriction."""
        self._keys = None if forbidden is None else np.where(forbidden, _FORBIDDEN_KEYS, self.grid.keys)

    def with_fixed(self, shares: Floats) -> Floats:
        """Write the fixed passes into `shares` (slots × stations), and return it."""
        shares[~self.free[self.grid.pass_of_slot]] = 0.0
        slots = np.flatnonzero(self.fixed != IDLE)
        shares[slots, self.fixed[slots]] = 1.0
        return shares

    def solve(self, prices: Floats) -> SubproblemSolution:
        grid = self.grid
        if self.free.all() and self._keys is None and (self.index_weights == 1).all():
            pricing = price(grid, prices)
            if self.best is None or pricing.gain_bound < self.best.gain_bound:
                self.best = pricing
            return SubproblemSolution(pricing.prices, pricing.assignment, pricing.gain_bound)
        # The proof in `pricing`, with each checkpoint's inequality multiplied by its c_t ≥ 0.
        prices = normalised(grid, prices) * self.index_weights[:, None]
        assignment, values = best_sequences(grid, key_values(prices), np.flatnonzero(self.free), self._keys)
        stock = self.fixed_keys + grid.lead_keys
        return SubproblemSolution(prices, assignment, float(values.sum() + (prices * stock).sum()))
