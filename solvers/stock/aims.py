"""What a search on the stores is after: the objective itself, or a higher draw for some stores."""

import numpy as np

from ...common.arrays import Floats
from ...formulation.objectives.demand import DemandValuation
from ...formulation.objectives.soft_stock import SoftStock
from ...formulation.supply.grid import Grid
from ..search.packing import Marks


def demand_of(grid: Grid) -> DemandValuation:
    assert isinstance(grid.valuation, DemandValuation)
    return grid.valuation


def _keys_for_draw(grid: Grid, draw: Floats) -> Floats:
    """They are enough only if none expire or spill."""
    stores = demand_of(grid).stores
    demand = draw * stores.demand
    return np.asarray(np.outer(stores.elapsed_s[1:], demand) - stores.room_keys(demand)[0])


DRAW_MARKS = Marks(
    lambda grid, deliveries: grid.valuation.base + grid.valuation.gains(deliveries[None]), _keys_for_draw
)


class Aim:
    """The instance's objective. Arrays of stores hold only those that count."""

    def __init__(self, grid: Grid) -> None:
        self.valuation = demand_of(grid)
        self.stores = self.valuation.stores.of_some(self.valuation.counted)
        self.seeks_draw = self.valuation.seeks_draw

    def counted(self, values: Floats) -> Floats:
        return values[: len(self.stores.life_s), self.valuation.counted]

    def key_values(self, prices: Floats) -> Floats:
        """For all stores and periods."""
        values = np.zeros(self.valuation.offers.shape)
        values[:-1, self.valuation.counted] = prices
        return values

    def soft_stock(self) -> SoftStock:
        return self.valuation.soft_stock()

    def softness(self, keys: Floats) -> Floats:
        return keys

    def steering(self, values: Floats) -> Floats:
        return values

    def score(self, deliveries: Floats) -> float:
        return float(self.valuation.gains(self.key_values(deliveries)[None])[0])
