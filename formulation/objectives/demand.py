"""What `draw` and `served` share: their prices are the key values themselves, and their rows one recursion.

Put a value v[t, n] ≥ 0 on each row  stock_t+1 + drawn_t ≤ stock_t + delivered_t  (see `stores`), and sum.
Stock lies between 0 and the room, so all that is left of it is the room wherever the value rises:

    Σ v·drawn ≤ Σ v·delivered + Σ room_t · max(v_t − v_t-1, 0).
"""

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ...common.arrays import Floats, Ints
from ..instance import Instance
from ..models.labels import store_labels, time_labels
from ..models.linear import LEAST_COEFFICIENT, LP_RANGE, WIDEST_RANGE, ModelBuilder, Names
from .stores import Stores
from .valuation import Form, Rows, Standing, Stepper, Valuation

if TYPE_CHECKING:
    from .soft_stock import SoftStock

UNITS_A_PERIOD = 1000.0
ROUNDING = 1e-13
"""A share of the sums in a bound, whose terms are never negative."""


class DemandValuation(Valuation):
    seeks_draw: ClassVar[bool] = False
    likely_draw = 1.0
    """A guess, as a multiple of the weights."""

    def __init__(self, instance: Instance, offers: Floats, least_keys: Floats) -> None:
        super().__init__(instance, offers, least_keys)
        self.stores, self.counted = Stores.of(instance), instance.weights > 0

    @abstractmethod
    def of_stores(self, deliveries: Floats, stores: Ints) -> Floats:
        """What each column of `deliveries` is worth to its store."""

    def by_store(self, deliveries: Floats) -> Floats:
        """`of_stores` for a stack. Those of a search differ in few stores, and only these are worked out."""
        values = np.tile(
            self.of_stores(deliveries[0, :-1], np.arange(len(self.counted))), (len(deliveries), 1)
        )
        which, stores = np.nonzero((deliveries != deliveries[0]).any(axis=1))
        if len(which):
            values[which, stores] = self.of_stores(deliveries[which, :-1, stores].T, stores)
        return values

    def scarcity(self) -> Floats:
        """Periods × stores: first prices, at most 1. Keys are dear where they are scarce."""
        offered = np.where(self.counted, np.maximum(self.offers[:-1].sum(axis=0), 1.0), np.inf)
        return np.tile(np.sqrt(offered.min() / offered), (len(self.offers) - 1, 1))

    def allowed(self, prices: Floats) -> tuple[Floats, Floats]:
        """Key values that the proof allows, and by how much each has risen from the one before."""
        values = np.zeros(self.offers.shape)
        values[:-1] = np.where((prices > 0) & (prices < 1e100) & self.counted, prices, 0.0)
        return values, np.maximum(np.diff(values[:-1], axis=0, prepend=0.0), 0.0)

    def normalised(self, prices: Floats, draw: float) -> Floats:
        return prices

    def soft_stock(self) -> "SoftStock":
        """Of the stores that count."""
        from .soft_stock import SoftStock

        stores = self.stores.of_some(self.counted)
        ones = np.ones(len(stores.demand))
        return SoftStock(stores, ones * self.seeks_draw > 0, ones, ones, self.likely_draw)

    def stepper(self) -> Stepper:
        from .stock_steps import StockStepper

        return StockStepper(self.soft_stock(), self.counted, self.normalised)

    def standing(self) -> Standing:
        """A level is the days of cover, counted from the start of the draw."""
        stores, standing = self.stores, super().standing()
        demand = self.likely_draw * stores.demand
        used, room = np.outer(stores.elapsed_s, demand), stores.room_keys(demand)
        ceilings = np.vstack([(used[1:-1] + room[1:]) * standing.per_key, np.full((2, len(demand)), np.inf)])
        floors = standing.floors if self.seeks_draw else used * standing.per_key
        return Standing(standing.per_key, room[0] * standing.per_key, floors, ceilings)

    def names(self, prefix: str, periods: Ints | slice = slice(None)) -> Names:
        def listed() -> list[str]:
            stores = np.array(store_labels(self.instance))[self.counted]
            times = time_labels(np.array(self.instance.checkpoints_s)[periods])
            return [f"{prefix}_{store}_{time}" for time in times for store in stores]

        return listed

    def recursion(self, builder: ModelBuilder, given: Floats, room: Floats) -> tuple[Ints, Ints]:
        """For the counted stores: the rows, without what is drawn, and the stock that opens each period."""
        balance = builder.rows(given.size, self.names("balance"), upper=given.ravel()).reshape(given.shape)
        stock = builder.columns(room.size, self.names("stock"), upper=room.ravel()).reshape(room.shape)
        builder.put(balance, stock, -1.0)
        builder.put(balance[:-1], stock[1:], 1.0)
        return balance, stock

    def as_rows(
        self, form: Form, rows: Ints, key_units: Floats, unit: float, origin: float, most: Floats
    ) -> Rows:
        """No store can use more than `most` of its key units."""
        balance, largest = np.full(self.offers.shape, -1), np.full(len(self.counted), np.inf)
        balance[:-1, self.counted], smallest = rows, 0.0
        if form.kind in ("linear", "master"):
            smallest, largest[:] = LP_RANGE
        elif form.kind == "integer":
            largest[self.counted] = np.maximum(most, 1.0)
            smallest = max(LEAST_COEFFICIENT, 1.001 * max(most.max(), 1.0) / WIDEST_RANGE)

        def prices(duals: Floats) -> Floats:
            return np.asarray(np.where(balance >= 0, duals[balance], 0.0)[:-1] * unit / key_units)

        return Rows(balance, key_units, unit, origin, prices, smallest, largest)
