"""`served`: the keys given in all, when each store is asked for `weight` keys a day.

A store gives at most what is asked, so by the inequality in `demand` and for any key values v,

    Σ drawn ≤ Σ v·delivered + Σ asked · max(1 − v, 0) + Σ room_t · max(v_t − v_t-1, 0).

The initial stock is the oldest, and so meets the first of the demand. The gain is then the same problem
without it: the demand that it leaves, in the room that it leaves.
"""

import math

import numpy as np

from ...common.arrays import Floats, Ints
from ..instance import Instance
from ..models.linear import LP_RANGE, ModelBuilder
from .demand import ROUNDING, UNITS_A_PERIOD, DemandValuation
from .stores import Stores, served_keys
from .valuation import Form, Linearised, Rows, Score


def _beyond_initial_stock(stores: Stores) -> tuple[float, Floats, Floats]:
    """What the initial stock gives, and the demand and room that it leaves."""
    room, asked = stores.room_keys(stores.demand), np.outer(stores.elapsed_s, stores.demand)
    left = np.maximum(room[0] - asked[:-1], 0.0)
    wanted = np.maximum(np.outer(stores.period_s, stores.demand) - left, 0.0)
    return math.fsum(room[0]), wanted * (asked[1:] > room[0]), np.maximum(room - left, 0.0)


class Served(DemandValuation):
    def __init__(self, instance: Instance, offers: Floats, least_keys: Floats) -> None:
        super().__init__(instance, offers, least_keys)
        _, self._wanted, self._room = _beyond_initial_stock(self.stores)
        self.reach = self.score(instance, self.most_keys).gain
        # The first keys given are a delivery, a full room or all that is asked.
        amounts = np.vstack([least_keys, self._wanted, self._room])
        least = float(amounts.min(initial=np.inf, where=amounts > 0))
        self.least_gain = least * (1 - 1e-9) if self.reach else math.inf

    @staticmethod
    def score(instance: Instance, deliveries: Floats) -> Score:
        base, wanted, room = _beyond_initial_stock(Stores.of(instance))
        gain = math.fsum(served_keys(wanted, room, deliveries[:-1]).sum(axis=0))
        return Score(base + gain, gain)

    def of_stores(self, deliveries: Floats, stores: Ints) -> Floats:
        return np.asarray(served_keys(self._wanted[:, stores], self._room[:, stores], deliveries).sum(axis=0))

    def gains(self, deliveries: Floats, softness: float = 0.0, prices: Floats | None = None) -> Floats:
        return np.asarray(self.by_store(deliveries).sum(axis=1))

    def first_prices(self) -> Floats:
        return 0.7 * self.scarcity()

    def linearised(self, prices: Floats) -> Linearised:
        values, rises = self.allowed(np.minimum(prices, 1.0))
        constant = float((self._wanted * (1 - values[:-1])).sum() + (self._room * rises).sum())
        return Linearised(values[:-1], values, constant * (1 + ROUNDING))

    def checkable(self, prices: Floats) -> list[Floats]:
        """The checker keeps the initial stock in. The bound is the same if no value falls while it lasts."""
        stores, values = self.stores, prices.copy()
        lasts = np.outer(stores.elapsed_s, stores.demand) < stores.room_keys(stores.demand)[0]
        for t in range(len(values) - 1, 0, -1):
            np.minimum(values[t - 1], values[t], out=values[t - 1], where=lasts[t])
        return [values]

    def rows(self, builder: ModelBuilder, form: Form) -> Rows:
        """No more is drawn or carried than all stores gain together, which keeps a MIP in range."""
        reach, counted = min(self.reach, 1.001 * form.gain_bound) or 1.0, self.counted
        unit, origin = reach / (UNITS_A_PERIOD * len(self._wanted)), 0.0
        wanted, room = (
            np.minimum([self._wanted, self._room], reach if form.kind == "integer" else LP_RANGE[1] * unit)
            / unit
        )
        if form.kind == "natural":
            wanted = np.outer(self.stores.period_s, self.stores.demand)
            unit, origin, room = 1.0, -self.base, self.stores.room_keys(self.stores.demand)
        wanted = wanted[:, counted]
        balance, _ = self.recursion(builder, 0 * wanted, room[:, counted])
        drawn = builder.columns(wanted.size, self.names("drawn"), cost=1.0, upper=wanted.ravel())
        builder.put(balance.ravel(), drawn, 1.0)
        most = np.minimum(wanted.sum(axis=0), reach / unit)
        return self.as_rows(form, balance, np.full(len(counted), unit), unit, origin, most)
