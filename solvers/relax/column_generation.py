"""Stabilised column generation to the pass bound.

Subgradient steps find good prices and fill the pool cheaply. Then each round solves the master and
prices at several points between its duals and the best prices so far (Wentges smoothing), which gives
several columns a pass. Bounds come from pricing alone, so the LP's tolerances cannot make one wrong.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.arrays import Floats, Ints
from ...formulation.supply.grid import Grid
from ..backends.interface import ShouldStop, never
from ..passes.paths import Forbidden
from .master import Master
from .pricing import Priced, Pricing
from .subgradient import Subgradient
from .subproblem import Fractional, Subproblem

TOLERANCE = 1e-7
_POOLED_STEPS = 15


@dataclass(frozen=True)
class Generation:
    subgradient_steps: int | None = None
    """None chooses by the size of the master."""
    smoothing: float = 0.9
    """How far from the master's duals, towards the best prices, the first pricing of a round lies."""
    columns_per_pass: int = 3
    max_age: int = 10


class ColumnGeneration:
    """The LP over transfer sequences. Change it with `fix`, `release` or `forbid`, and `solve` again, warm.

    Only `best` bounds the instance. The LP's own value is `master.gain`.
    """

    def __init__(
        self, grid: Grid, generation: Generation | None = None, master: Master | None = None
    ) -> None:
        self.grid, self.generation = grid, generation or Generation()
        self.subproblem = Subproblem(grid)
        if master is not None:
            self.master = master
        self.rounds = 0
        self.descent = Subgradient(self.subproblem)
        """It fills the pool, and may be advanced before that."""
        self._centre = self.descent.best
        self._changed = self._pool_filled = False

    @cached_property
    def master(self) -> Master:
        return Master(self.grid)

    @property
    def best(self) -> Pricing:
        """The lowest bound on the whole instance so far, with its prices. There is one from the start."""
        assert self.subproblem.best is not None
        return self.subproblem.best

    @property
    def priced(self) -> Priced:
        """The best prices for the problem as it now stands. Their bound holds, converged or not."""
        if self._changed:
            self.restart_from(self._centre)
        return self._centre

    def fractional(self) -> Fractional:
        """The LP's solution, with the fixed passes in it."""
        return self.subproblem.with_fixed(self.master.fractional())

    def deliveries(self) -> Floats:
        """Of that solution."""
        return self.grid.by_period(self.fractional().keys)

    def fix(self, passes: Ints, assignment: Ints) -> None:
        """Hold `passes` to what the full-length `assignment` flies in them."""
        self.subproblem.fix(passes, assignment)
        self._changed = True

    def release(self, passes: Ints) -> None:
        self.subproblem.release(passes)
        self._changed = True

    def forbid(self, forbidden: Forbidden) -> None:
        """In place of any earlier restriction."""
        self.subproblem.forbid(forbidden)
        self._changed = True

    def restart_from(self, centre: Priced) -> None:
        """Stabilise about these prices and tolls."""
        self._centre, self._changed = self.subproblem.solve(centre.prices, centre.tolls), False

    def solve(
        self,
        should_stop: ShouldStop = never,
        *,
        tolerance: float = TOLERANCE,
        max_rounds: float = math.inf,
        cutoff: float = -math.inf,
    ) -> bool:
        """Generate columns until the bound exceeds the LP's gain by at most the share `tolerance`, or is at
        most `cutoff`. False if stopped first; the solution is then that of the last round.
        """
        self.master.follow(self.subproblem)
        if not self._pool_filled:
            self._fill_pool(should_stop)
        last_round = self.rounds + max_rounds
        while self.rounds < last_round and not should_stop() and self.master.solve(should_stop):
            self.rounds += 1
            self.master.clean(self.generation.max_age)
            enough = max(cutoff, self.master.gain * (1 + tolerance))
            if (
                self.priced.gain_bound <= enough
                or not self._add_columns()
                or self.priced.gain_bound <= enough
            ):
                return True
        return False

    def solve_pool(self, should_stop: ShouldStop = never) -> bool:
        """Solve over the columns at hand, for a quick gain that is at most the true one."""
        self.master.follow(self.subproblem)
        self.rounds += 1
        return self.master.solve(should_stop)

    def _fill_pool(self, should_stop: ShouldStop) -> None:
        if self._changed:
            self.descent = Subgradient(self.subproblem, start=self.priced)
        descent = self.descent
        count = self.generation.subgradient_steps
        if count is None:
            multipliers = self.grid.num_checkpoints * self.grid.num_stores + self.grid.links.num_rows
            count = int(np.clip(multipliers / 4, 10, 300))
        for left in range(max(count - descent.count, min(count, _POOLED_STEPS)), 0, -1):
            if should_stop():
                break
            solution = descent.step()
            if left <= _POOLED_STEPS:
                self.master.add(solution.assignment, self.subproblem.free)
        else:
            self._pool_filled = True
        self._centre = descent.best

    def _add_columns(self) -> int:
        """The last point is the duals themselves, so a round without columns proves the master optimal."""
        duals, added = self.master.prices, 0
        points = np.linspace(self.generation.smoothing, 0, self.generation.columns_per_pass + 1)
        for smoothing in points:
            if smoothing == 0 and added:
                break
            solution = self.subproblem.solve(
                smoothing * self.priced.prices + (1 - smoothing) * duals,
                smoothing * self._centre.tolls + (1 - smoothing) * self.master.tolls,
            )
            if solution.gain_bound < self.priced.gain_bound:
                self._centre = solution
            added += self.master.add(solution.assignment)
        return added


def lp_seconds(grid: Grid) -> float:
    """A rough guess, from solves of 10 to 100 stations over a week to 20 years. No bound rests on it."""
    balance_s = 0.35 * (grid.num_checkpoints / 52) ** 1.3 * (grid.num_stores / 10) ** 1.7
    return float(balance_s + grid.num_slots * grid.num_stations / 1e6 + (len(grid.resources) / 3000) ** 2)
