"""The relaxation, as plug-ins see it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Floats, Ints
from ...common.errors import InputError
from ...formulation.supply.grid import Grid
from ..backends.interface import never
from ..core.run import checked_assignment
from ..parts import parts_of
from ..relax.column_generation import ColumnGeneration
from ..relax.pricing import Pricing
from .rounding import split_passes


class Relaxation:
    """The LP in which each pass may mix its transfer sequences. It keeps its solution between calls."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._lp = grid, ColumnGeneration(grid)

    def solve(self, should_stop: Callable[[], bool] = never) -> Pricing:
        """Solve it, or as far as time allows. Returns the best prices so far for the whole instance.

        Their bound therefore holds even if passes are fixed, which `key_values` take into account.
        """
        self._lp.solve(should_stop)
        return self._lp.best

    @property
    def key_values(self) -> Floats:
        """Periods × stores: what a further key is worth, with the passes fixed as they are now."""
        return self._lp.priced.key_values

    def fix(self, passes: ArrayLike, assignment: ArrayLike) -> None:
        """Hold `passes` to what `assignment` flies in them, and free all others. Then solve again."""
        grid, assignment = self._grid, checked_assignment(self._grid, assignment)
        every = np.arange(grid.num_passes)
        if np.asarray(passes).dtype == bool or not np.isin(passes, every).all():
            raise InputError(f"passes are given by their numbers, from 0 to {grid.num_passes - 1}")
        self._lp.release(every)
        self._lp.fix(np.intersect1d(passes, every).astype(np.int64), assignment)

    def rounded(self, softness: float = 15.0) -> Ints:
        """A valid assignment near the last solution. It may stray by about `softness` good slots."""
        mixture, rounding = self._lp.fractional(), parts_of(self._grid).rounding(self._grid)
        assignment = rounding.whole(mixture.shares)
        rounding.round(mixture, self.key_values, split_passes(self._grid, mixture), softness, assignment)
        return assignment
