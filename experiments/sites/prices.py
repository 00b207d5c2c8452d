"""The pass bound of one choice of sites, and what its prices prove of every other choice.

A closed site loses its windows, and the stores stay. So a schedule of any choice is a schedule of the whole
instance that gives no slot to a closed site. Key values, tolls and their constant hold for all schedules of
the whole instance (see `solvers.relax.pricing`), whichever choice they were found for. Letting each pass
choose among the possible sites alone therefore bounds every choice within those sites.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats
from ...formulation.instance import Instance
from ...formulation.supply.grid import Grid
from ...solvers.backends.interface import ShouldStop
from ...solvers.passes.paths import Forbidden
from ...solvers.relax.column_generation import ColumnGeneration
from ...solvers.relax.pricing import best_sequences, toll_income


class Prices(NamedTuple):
    key_values: Floats
    tolls: Floats
    constant: float


class SitePrices:
    """One instance, with every candidate in it. All bounds are on the gain."""

    def __init__(self, instance: Instance) -> None:
        self.grid = Grid.of(instance)
        self.found: list[Prices] = []
        self.offers = np.zeros((self.grid.num_checkpoints + 1, self.grid.num_stations))
        """Periods × stations."""
        np.add.at(self.offers, self.grid.period, self.grid.keys)
        self.offers = self.offers[:-1]
        self._lp = ColumnGeneration(self.grid)

    def bound(self, possible: Bools, number: int) -> float:
        """By one of the prices that were found."""
        values, tolls, constant = self.found[number]
        worth = best_sequences(self.grid, values, None, tolls, self._closing(possible))[1]
        return constant + float(worth.sum())

    def relax(
        self, built: Bools, should_stop: ShouldStop, tolerance: float, cutoff: float = -np.inf
    ) -> tuple[float, bool]:
        """Solve the LP of a choice, and keep its prices. The bound holds even if it did not finish."""
        self._lp.forbid(self._closing(built))
        finished = self._lp.solve(should_stop, tolerance=tolerance, cutoff=cutoff)
        priced = self._lp.priced
        _, values, constant = self.grid.valuation.linearised(priced.prices)
        self.found.append(Prices(values, priced.tolls, constant + toll_income(self.grid, priced.tolls)))
        return priced.gain_bound, finished

    def _closing(self, possible: Bools) -> Forbidden:
        return Forbidden(np.tile(~possible, (self.grid.num_slots, 1)))
